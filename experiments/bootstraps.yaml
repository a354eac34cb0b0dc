# @package _global_
# The iid and wild bootstraps on Table 2's designs, which the paper has "upon request".
defaults:
  - table2
  - _self_
estimators:
  methods: [iid_bootstrap, wild_bootstrap]
output: results/bootstraps
