# @package _global_
# The bands at 24 dates after the sample, from all the series and from a third of them.
dgp:
  _target_: bands.with_new_dates
  N: [100, 200]
  T: [100, 500]
  tau: [0, 0.3, 0.5, 0.7]
estimators:
  methods: [debiased]
scores:
  custom:
    new_dates: {_target_: bands.at_new_dates}
replications: 100
seed: 8
