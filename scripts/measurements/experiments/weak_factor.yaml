# @package _global_
# The intervals of a regression on a factor that is barely there.
dgp:
  _target_: forecasts.with_an_outcome
  N: 100
  T: 200
  tau: 0
  loading_range: [0, 0.3]
  horizon: 0
estimators:
  methods: [debiased]
scores:
  custom:
    regression: {_target_: forecasts.coefficient_and_mean}
replications: 500
seed: 8
