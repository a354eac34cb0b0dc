# @package _global_
# The band when a cluster of series shares an error that may outweigh the factor.
dgp:
  _target_: bands.with_a_cluster
  N: 60
  T: 400
  tau: 0
  loading_range: [0, 0.8]
  variance_range: [1, 1]
  members: [8, 12, 16, 20]
  size: [1.5, 2.5]
estimators:
  methods: [debiased]
replications: 200
seed: 8
