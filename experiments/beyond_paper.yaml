# @package _global_
# The debiased estimator beside AT-CSR*, on Table 2's designs and on seven other kinds.
dgp:
  N: [30, 100, 200]
  T: [50, 100, 500]
designs:
  - {structure: toeplitz, tau: [0, 0.3, 0.5, 0.7]}
  - {structure: permuted, tau: [-0.5, -0.7]}
  - {structure: block, tau: [0.3, 0.5]}
  - {structure: spatial, tau: [0.1, 0.3]}
  - {structure: toeplitz, tau: [0.3, 0.7], loading_range: [-1, 1]}
  - {structure: toeplitz, tau: [0, 0.5], error_df: 5}
  - {structure: permuted, tau: [0, -0.5, -0.7], r: 2}
  - {structure: toeplitz, tau: [0, 0.5], error_ar: 0.5}
estimators:
  methods: [hr, at_csr, debiased]
  subsampling: true
level: [0.68, 0.9, 0.95]
seed: 7  # The estimator was developed on seeds from 1000 up.
output: results/beyond_paper
