# @package _global_
# Quantile regressions of an outcome whose skewed tail depends on the factor.
dgp:
  _target_: forecasts.with_a_skewed_outcome
  N: 50
  T: [200, 500]
  tau: 0
  loading_range: [0.2, 1]
  variance_range: [1, 1]
  horizon: [1, 4]
estimators:
  methods: [hr]
  subsampling: false
scores:
  custom:
    quantiles: {_target_: forecasts.quantiles_out_of_sample}
replications: 200
seed: 8
