# @package _global_
# Alessi, Barigozzi and Capasso (2010), Table 2: how many of five factors Bai and Ng's IC_p1 finds.
dgp:
  N: 200
  T: 200
  r: 5
  phi: 0
  tau: 0
  loadings: normal
  orthogonal: false  # Making them orthogonal in the sample would strengthen the weakest factor.
# The errors are √θ ξ, with θ = 15 and 25. `variance_range` is θ times the variance of ξ.
designs:
  # DGP 1: independent errors.
  - {variance_range: [15, 15]}
  - {variance_range: [25, 25]}
  # DGP 2: twice the variance at even dates.
  - &alternating {variance_range: [15, 15], volatility: alternating, volatility_size: 1.414213562373}
  - {<<: *alternating, variance_range: [25, 25]}
  # DGP 3: ten neighbours on each side, which give ξ a variance of 1.8.
  - &neighbours {variance_range: [27, 27], structure: neighbours, tau: 0.2, reach: 10}
  - {<<: *neighbours, variance_range: [45, 45]}
  # DGP 4: an AR(1), which gives ξ a variance of 4/3.
  - {variance_range: [20, 20], error_ar: 0.5}
  - {variance_range: [33.333333333333, 33.333333333333], error_ar: 0.5}
estimators:
  methods: [pc]
  factors: ic_p1
  max_factors: 10
scores:
  methods: [factor_count]
output: results/alessi_barigozzi_capasso
