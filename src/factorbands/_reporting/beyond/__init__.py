"""The debiased estimator against the paper's estimators."""
