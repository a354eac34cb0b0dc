# Every setting of `factorbands simulate`, with its default. docs/configuration.md shows their use.
# In `dgp`, `target`, `estimators` and `level`, a list stands for a grid of values.
defaults:
  - _self_
  - dgp: toeplitz
  - runner: local
  - experiment: null
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

dgp:                      # The design: how panels are drawn.
  # The manual's reference says what each means. null leaves a setting at its default.
  structure: null         # The group sets it, as in dgp=toeplitz or dgp=resampled.
  N: null                 # Default: 100.
  T: null                 # Default: 100, or the panel's own if there is a file.
  r: null                 # Default: 1, or auto (by IC_p2) if there is a file.
  tau: null               # Default: 0.5; -0.5 if permuted; 0.3 if spatial; 0.2 if neighbours.
  reach: null             # Default: 10.
  phi: null               # Default: diag(0.7, 0.4, 0.4, ...).
  variance_range: null    # Default: [0.5, 10].
  loadings: null          # Default: uniform.
  loading_range: null     # Default: [0, 1].
  orthogonal: null        # Default: true.
  r_squared: null         # Default: whatever the loadings and variances make it.
  strength: null          # Default: 1.
  missing: null           # Default: 0.
  standardize: true
  error_df: null          # Default: Gaussian errors.
  error_ar: 0
  volatility: null        # Default: constant.
  volatility_size: null   # Default: 4.
  volatility_share: null  # Default: 1.
  volatility_dates: null  # Default: 5 in a crisis; T/2 after a break; a memory of 20 if stochastic.
  volatility_power: null  # Default: 0.
  blocks: null            # Default: none.
  block_factors: null     # Default: 1.
  fixed: false
  pool: null              # Default: max(200, N).
  block_size: 5
  file: null
  read: {}
  last_dates: null        # Default: all.
  first_series: null      # Default: all.
  gaps: null              # Default: keep.
  linkage: null           # Default: complete.
  groups: null            # Default: N/5.
  run_length: null        # Default: 6.
  target: null            # Default: the study's.
  outcome:                # A series for the factors to forecast.
    horizon: null                # How many dates ahead the outcome is forecast. Setting any key of dgp.outcome also scores the intervals for regressions, loadings and the common component. Default: 1.
    regressor_correlation: null  # Adds another regressor, with this correlation with the first factor. Default: no other regressor.
    noise_sd: null               # The standard deviation of the shocks to the outcome. Default: 1.
    noise_ar: null               # The first-order autocorrelation of those shocks. Default: 0.

designs: null             # A list of changes to `dgp`, for a study that is not one full grid.

target: null              # What a band should hold: factors, span or unscaled. Default: unscaled, or factors if resampled.
data: data                # The folder that holds the panels of experiment=real_panels.

estimators:              # What is scored on each panel.
  methods: [hr, cs_hac_random, cs_hac_consecutive, av_shac, at_csr, csd, debiased]  # The built-in estimators to score. pc is principal components with no band.
  subsampling: true      # Whether the asymptotic methods, and your own, add the loadings' uncertainty by subsampling.
  custom: {}             # Your own estimators, as `name: {_target_: module.function}`.
  factors: null          # How many factors are fitted: a number, a criterion's name or recommended. Default: the design's r.
  max_factors: null      # The most factors that a criterion may choose, and never over a third of N or T. Default: 8.
  # null leaves a setting at its default, which is given beside it.
  delta: null               # at_csr: 2
  gamma: null               # at_csr: sets delta to sqrt(2 (2 - gamma))
  subsamples: null          # subsampling: 100
  subsample_fraction: null  # subsampling: 0.8 + 0.09 log10(T/N)
  alignment: null           # subsampling and bootstraps: sign; or procrustes
  sets: null                # cs_hac_*: floor(sqrt(min(N, T)))
  set_size: null            # cs_hac_*: the same
  bandwidths: null          # av_shac: [0.5, 1, ..., 20]
  bandwidth_draws: null     # av_shac: 100
  draws: null               # bootstraps: 199
  thresholds: null          # csd: [0, 0.05, ..., 2]
  threshold_splits: null    # csd: 10
  max_nonzeros: null        # csd: no cap

scores:                  # What is measured of each estimator, beside its bands.
  methods: []            # The built-in scores: trace_r2, common_mse and factor_count.
  custom: {}             # Your own scores, as `name: {_target_: module.function}`.

replications: 1000       # How many panels are drawn from each design.
seed: 1                  # Decides every random draw.
level: 0.95              # The nominal coverage of the bands.

precision:               # A precision to reach, in place of a fixed number of replications.
  mcse: null             # Add replications until each design's mcse is at most this.
  max_replications: 100000  # Where adding replications stops, whatever the mcse.

runner:                  # How the work is shared out. None of it changes a result.
  n_jobs: -1             # The number of worker processes; -1 is one for every core.
  chunk_size: null       # How many replications are stored at a time. Default: a few seconds' worth.
  progress: true         # Whether to show a progress bar.
  max_memory_gb: 4       # A design that would need more memory than this in one worker is refused.

output: results/simulation  # The folder for the results. Nothing is written outside it.

hydra:
  # Hydra keeps nothing outside `output`; the resolved config is stored with the results.
  output_subdir: null
  run:
    dir: .
  sweep:
    dir: ${output}/.hydra
    subdir: ${hydra.job.num}
  job:
    name: factorbands
    chdir: false
  help:
    template: |
      Run a Monte Carlo study of the coverage of confidence regions for factors.

        factorbands simulate experiment=quick
        factorbands simulate dgp.N=[30,100] dgp.tau=0.7 estimators.methods=[hr,at_csr] output=DIR
        factorbands simulate dgp=resampled dgp.file=panel.csv dgp.r=2 output=DIR
        factorbands simulate -m dgp=permuted dgp.tau=-0.3,-0.7 output=DIR
        factorbands simulate experiment=path/to/mine.yaml
        factorbands simulate experiment=table1 --dry-run    # what would run, and for how long

      == Groups and experiments (group=option) ==
      $APP_CONFIG_GROUPS
      == Settings (key=value; null leaves a setting at its default) ==
      $CONFIG
      --cfg job prints a command's settings without running it; --hydra-help lists Hydra's flags.
