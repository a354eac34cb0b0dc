# @package _global_
# One global factor, and one for each block of 20, 50 or 100 series.
dgp:
  structure: toeplitz
  T: [100, 300]
  tau: [0, 0.5]
  loading_range: [-0.37, 1.37]  # A mean of 0.5, and a standard deviation of 0.5.
  variance_range: [0.5, 1.5]
  block_factors: 1
designs:
  - {blocks: 3, N: [60, 150, 300]}
  - {blocks: 6, N: [120, 300, 600]}
estimators:
  methods: [hr, at_csr, debiased]
  subsampling: true
replications: 200
seed: 8  # The estimator was developed on other seeds.
output: results/blocks
