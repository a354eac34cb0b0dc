# @package _global_
# The debiased estimator beside HR* and AT-CSR*: on Table 2's designs, on other kinds of error, and
# under changing volatility. dgp.N=[30,100,200] dgp.T=[50,100,500] runs each at all nine sizes.
dgp:
  N: [30, 100]
  T: [50, 500]
designs:
  - {structure: toeplitz, tau: [0, 0.3, 0.5, 0.7], N: [30, 100, 200], T: [50, 100, 500]}
  - {structure: permuted, tau: [-0.5, -0.7]}
  - {structure: block, tau: [0.3, 0.5]}
  - {structure: spatial, tau: [0.1, 0.3]}
  # Bai and Ng's errors: weak correlations with many series.
  - {structure: neighbours, tau: 0.05, reach: 10, N: [50, 100, 200], T: 100}
  - {structure: toeplitz, tau: [0.3, 0.7], loading_range: [-1, 1]}
  - {structure: toeplitz, tau: [0, 0.5], error_df: 5}
  - {structure: toeplitz, tau: [0, 0.5], error_ar: 0.5}
  - {structure: permuted, tau: [0, -0.5, -0.7], r: 2}
  # The other two targets, on the same draws.
  - {structure: permuted, tau: -0.5, r: 2, N: 100, T: 50, target: [factors, span]}
  # Errors of unit variance, whose standard deviation rises to 4 in all series,
  - &volatile
    structure: toeplitz
    N: [100, 200]
    T: 200
    tau: [0, 0.5]
    variance_range: [1, 1]
    volatility: [crisis, break, stochastic]
  # or in a quarter of them, or only to 2.
  - {<<: *volatile, N: 100, volatility_share: 0.25}
  - {<<: *volatile, N: 100, volatility_size: 2}
  # The factor shares the errors' crisis.
  - {<<: *volatile, N: 100, volatility_power: 1}
  # With the paper's error variances, a crisis swamps the factor.
  - {structure: toeplitz, N: 100, T: 200, tau: [0, 0.5], volatility: crisis}
estimators:
  methods: [hr, at_csr, debiased]
  subsampling: true
level: [0.68, 0.9, 0.95]
seed: 8  # The estimator was developed on other seeds.
output: results/beyond_paper
