# @package _global_
# factorbands simulate --config-dir examples/own_study experiment=sectors
defaults:
  - override /dgp: custom
dgp:
  _target_: sectors.sector_errors
  count: 20
  tau: [0, 0.3, 0.6]
estimators:
  methods: [hr, at_csr]
  custom:
    clustered:
      _target_: sectors.clustered
      count: ${dgp.count}
replications: 200
output: results/sectors
