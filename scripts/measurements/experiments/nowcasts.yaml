# @package _global_
# The band for a quarterly outcome, as one, two and three of its months are seen.
dgp:
  _target_: forecasts.with_a_quarterly_outcome
  N: 60
  T: 240
  tau: 0.3
  variance_range: [0.5, 1.5]
  aggregate: [growth, mean]
  ragged: [false, true]
estimators:
  methods: [pc]  # The scores make their own fits, with the default method.
scores:
  custom:
    one_month: {_target_: forecasts.nowcast, months_seen: 1}
    two_months: {_target_: forecasts.nowcast, months_seen: 2}
    three_months: {_target_: forecasts.nowcast, months_seen: 3}
replications: 500
seed: 8
