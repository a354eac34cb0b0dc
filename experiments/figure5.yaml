# @package _global_
# The paper's Figure 5: two factors and permuted errors, with and without subsampling.
defaults:
  - override /dgp: permuted
dgp:
  r: 2
  tau: [0, -0.3, -0.5, -0.7, -0.9, -0.95]
  N: [30, 100, 200]
  T: [50, 100, 500]
estimators:
  methods: [hr, av_shac, at_csr]
  subsampling: [false, true]
output: results/figure5
