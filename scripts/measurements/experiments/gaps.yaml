# @package _global_
# The bands where half of the series are missing, and elsewhere.
dgp:
  _target_: bands.with_gaps
  N: 100
  T: 100
  tau: 0
  variance_range: [0.5, 1.5]
estimators:
  methods: [debiased, at_csr]
scores:
  custom:
    band: {_target_: bands.at_gaps}
replications: 400
seed: 8
