# @package _global_
# The intervals for quantile slopes on a slow factor, of a persistent outcome that ignores it.
dgp:
  _target_: forecasts.with_a_persistent_outcome
  N: 30
  T: 200
  tau: 0
  phi: 0.9
  loading_range: [1, 1]
  variance_range: [1, 1]
  rho: [0, 0.5, 0.7, 0.9]
estimators:
  methods: [hr]
  subsampling: false
scores:
  custom:
    quantiles: {_target_: forecasts.quantile_slopes_hold_zero}
replications: 500
seed: 8
