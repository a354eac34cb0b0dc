# @package _global_
# How often the numbers of global factors and of each block's own are chosen rightly.
dgp:
  structure: toeplitz
  blocks: 3
  N: [60, 150]
  T: [100, 300]
  tau: [0, 0.5]
  r: [1, 2]
  block_factors: [1, 2]
  loading_range: [-0.37, 1.37]
  variance_range: [0.5, 1.5]
estimators:
  methods: [pc]
scores:
  custom:
    right: {_target_: bands.right_block_counts}
replications: 25
seed: 8
