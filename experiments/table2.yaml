# @package _global_
# The paper's Table 2: five estimators with subsampling, and the CSD bootstrap.
dgp:
  tau: [0, 0.3, 0.5, 0.7]
  N: [30, 100, 200]
  T: [50, 100, 500]
estimators:
  methods: [hr, cs_hac_random, cs_hac_consecutive, av_shac, at_csr, csd]
  subsampling: true
output: results/table2
