# @package _global_
# Every estimator on a few small designs: a first look, in well under a minute.
dgp:
  N: 50
  T: 100
designs:
  - {structure: toeplitz, tau: [0, 0.5]}
  - {structure: permuted, tau: -0.7, r: 2}
estimators:
  methods:
    - hr
    - cs_hac_random
    - cs_hac_consecutive
    - av_shac
    - at_csr
    - csd
    - iid_bootstrap
    - wild_bootstrap
    - debiased
replications: 100
output: results/quick
