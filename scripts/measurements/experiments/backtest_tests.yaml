# @package _global_
# False rejections by a backtest's tests, when a slow factor is unrelated to the outcome.
dgp:
  _target_: backtests.exercise
  N: 5  # The scores take the factor as known, so the panel may be tiny.
  T: 200
  tau: 0
  phi: 0.9
  slope: 0
  origins: [40, 100]
  horizon: [1, 4]
  lags: [0, 1]
  rho: [0, 0.3, 0.5, 0.7, 0.9]
estimators:
  methods: [pc]
scores:
  custom:
    rejects: {_target_: backtests.factor_helps}
    breaches_5: {_target_: backtests.quantile_is_wrong, quantile: 0.05}
    breaches_50: {_target_: backtests.quantile_is_wrong, quantile: 0.5}
replications: 500
seed: 8
