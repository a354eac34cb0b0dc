# @package _global_
# Five real panels, resampled. The files are not ours to publish.
# docs/reference/public-panels.md names their sources,
# and data=FOLDER says where you keep them.
defaults:
  - override /dgp: resampled
dgp:
  r: [1, 3]
  read: {min_share: 0.97}
  last_dates: 400
  first_series: 200
  gaps: mean
designs:
  - file: ${data}/fredmd_2019-09.csv
  - file: ${data}/fredqd_to_2023Q3.csv
  - file: ${data}/europe_inflation.csv
  - file: ${data}/sp500_daily.csv
  - file: ${data}/uk_house_prices.csv
estimators:
  methods: [hr, at_csr, debiased]
  subsampling: true
seed: 8  # The estimator was developed on other seeds.
output: results/real_panels
