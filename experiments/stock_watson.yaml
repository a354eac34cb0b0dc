# @package _global_
# Stock and Watson (2002), section 4: how well 5 or 15 principal components span five factors.
dgp:
  N: [100, 250]
  T: 100
  r: 5
  phi: 0
  tau: 0
  loadings: normal
  orthogonal: false
  r_squared: [0.1, 0.8]
  variance_range: [1, 1]
estimators:
  methods: [pc]
  factors: [5, 15]
scores:
  methods: [trace_r2]
output: results/stock_watson
