# @package _global_
# Table 1's permuted designs as the paper words them: N series permuted among N positions.
defaults:
  - table1
  - _self_
dgp:
  pool: N
designs:
  - {structure: permuted, tau: [-0.3, -0.5, -0.7]}
output: results/pool_n
