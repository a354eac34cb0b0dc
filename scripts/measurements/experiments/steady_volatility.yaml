# @package _global_
# What the default band for an outcome loses where its errors are normal, with one variance.
dgp:
  _target_: forecasts.with_an_outcome
  N: 50
  T: [50, 200]
  tau: 0
  horizon: 1
estimators:
  methods: [debiased]
scores:
  custom:
    recent: {_target_: forecasts.outcome_band, volatility: recent}
    constant: {_target_: forecasts.outcome_band, volatility: constant}
replications: 500
seed: 8
