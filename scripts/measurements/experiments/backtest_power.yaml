# @package _global_
# How often a backtest's tests find a slow factor that does help.
dgp:
  _target_: backtests.exercise
  N: 5  # The score takes the factor as known, so the panel may be tiny.
  T: 200
  tau: 0
  phi: 0.9
  slope: 0.3
  origins: 100
  horizon: 1
  lags: 1
  rho: 0
estimators:
  methods: [pc]
scores:
  custom:
    rejects: {_target_: backtests.factor_helps}
replications: 1000
seed: 8
