# @package _global_
# The paper's Table 1: AT-CSR at three thresholds, without subsampling.
dgp:
  N: [30, 100, 200]
  T: [50, 100, 500]
designs:
  - {structure: toeplitz, tau: [0, 0.3, 0.5, 0.7]}
  - {structure: permuted, tau: [-0.3, -0.5, -0.7]}
estimators:
  methods: [at_csr]
  delta: [2, 1.7, 1.4]
  subsampling: false
output: results/table1
