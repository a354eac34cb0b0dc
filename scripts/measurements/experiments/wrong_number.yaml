# @package _global_
# The bands when there are three factors, and fewer, more or a criterion's number are fitted.
dgp:
  _target_: wrong_number.falling_factors
  N: 100
  T: 100
  r: 3
  tau: [0, 0.7]
target: factors
estimators:
  methods: [debiased]
  factors: [1, 2, 3, 4, 6, ic_p2, recommended]
scores:
  methods: [factor_count]
  custom:
    common: {_target_: wrong_number.common_band}
    forecast: {_target_: wrong_number.forecast_bands}
replications: 200
seed: 8
