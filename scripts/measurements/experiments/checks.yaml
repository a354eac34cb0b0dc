# @package _global_
# What `check` says of a band, beside the band's true coverage.
dgp:
  N: 100
  T: 200
designs:
  - {structure: toeplitz, tau: [0, 0.5, 0.7]}
  - {structure: permuted, tau: -0.5}
  - {structure: block, tau: 0.3}
  - {structure: spatial, tau: 0.3}
estimators:
  methods: [debiased, hr]
scores:
  custom:
    check: {_target_: bands.checked}
    resampled_squared_error: {_target_: bands.resampled_squared_error}
replications: 40
seed: 8
