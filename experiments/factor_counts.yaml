# @package _global_
# How often each criterion finds the number of factors: five kinds of panel, seven of error.
dgp:
  N: 100
  T: 100
  r: 3
  loadings: normal
  variance_range: [1.5, 4.5]  # The errors are as large as the common component.
designs:
  # Three factors of equal size.
  - &toeplitz {structure: toeplitz, tau: [0, 0.5, 0.8]}
  - &block {structure: block, tau: 0.5}
  - &neighbours {structure: neighbours, tau: [0.05, 0.2], reach: 10}
  - &serial {structure: toeplitz, tau: 0, error_ar: 0.7}
  # The first is about eight times the size of each other one.
  - <<: [*toeplitz, &dominant {loadings: uniform, loading_range: [0.5, 1.5], variance_range: [0.7, 2]}]
  - <<: [*block, *dominant]
  - <<: [*neighbours, *dominant]
  - <<: [*serial, *dominant]
  # They load on 40 of the series.
  - {<<: *toeplitz, strength: 0.8}
  - {<<: *block, strength: 0.8}
  - {<<: *neighbours, strength: 0.8}
  - {<<: *serial, strength: 0.8}
  # There are few series.
  - {<<: *toeplitz, N: 30}
  - {<<: *block, N: 30}
  - {<<: *neighbours, N: 30}
  - {<<: *serial, N: 30}
  # There is no factor.
  - {<<: *toeplitz, r: 0}
  - {<<: *block, r: 0}
  - {<<: *neighbours, r: 0}
  - {<<: *serial, r: 0}
estimators:
  methods: [pc]
  factors: [ic_p1, ic_p2, ic_p3, eigenvalue_ratio, edge_distribution, recommended]
scores:
  methods: [factor_count]
replications: 200
seed: 8
output: results/factor_counts
