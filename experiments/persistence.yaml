# @package _global_
# Table 2 with a less and a more persistent factor, which the paper has "upon request".
defaults:
  - table2
  - _self_
designs:
  - {phi: 0.2}
  - {phi: 0.95}
output: results/persistence
