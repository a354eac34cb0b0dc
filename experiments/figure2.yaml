# @package _global_
# The paper's Figure 2: the thresholds that CSD's cross-validation chooses, on unscaled series.
dgp:
  tau: [0, 0.1, 0.3, 0.5, 0.7, 0.9, 0.95]
  N: [30, 100, 200]
  T: [50, 100, 500]
  standardize: false
estimators:
  methods: [csd]
  draws: 0  # Choose the threshold, and stop there.
output: results/figure2
