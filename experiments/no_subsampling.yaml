# @package _global_
# Table 2's asymptotic estimators without subsampling, which the paper has "upon request".
defaults:
  - table2
  - _self_
estimators:
  methods: [hr, cs_hac_random, cs_hac_consecutive, av_shac, at_csr]
  subsampling: false
output: results/no_subsampling
