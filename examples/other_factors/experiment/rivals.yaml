# @package _global_
# factorbands simulate --config-dir examples/other_factors experiment=rivals
dgp:
  structure: toeplitz
  N: 50
  T: 200
  tau: [0, 0.5, 0.7]
estimators:
  methods: [debiased]
  subsampling: false
  custom:
    weighted: {_target_: rivals.weighted_components}
    kalman: {_target_: rivals.kalman_smoother}
    neighbours: {_target_: rivals.neighbours_test}
replications: 100
seed: 8
output: results/rivals
