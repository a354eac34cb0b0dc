# @package _global_
# The paper's Figure 4: coverage against tau, for one factor. It holds all of Table 2.
dgp:
  tau: [0, 0.1, 0.3, 0.5, 0.7, 0.9, 0.95]
  N: [30, 100, 200]
  T: [50, 100, 500]
estimators:
  methods: [hr, cs_hac_random, cs_hac_consecutive, av_shac, at_csr, csd]
  delta: [2, 1.7, 1.4, 1, 0.5]
  subsampling: true
output: results/figure4
