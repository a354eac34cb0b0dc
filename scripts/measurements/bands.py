"""Designs and scores for the factors' own bands, in the experiments of the same names."""

import numpy as np

import factorbands
from factorbands import Design, FitResult, Truth
from factorbands._simulation.designs.resampled import Resampling
from one_factor import Rng, Scores, draw, holds, sign_of_estimate

NEW_DATES = 24
DATES_WITH_GAPS = 10


def with_new_dates(design: Design, rng: Rng) -> Truth:
    """Two more years follow the sample: in full, and with a random third of the series."""
    panel, factor = draw(design, rng, NEW_DATES)
    T, N = design.T, design.N
    seen = rng.permuted(np.tile(np.arange(N) < N / 3, (NEW_DATES, 1)), axis=1)
    later = {"all_series": panel[T:], "a_third": np.where(seen, panel[T:], np.nan)}
    return Truth(panel[:T], factor[:T, None], extra={"factor": factor, **later})


def at_new_dates(truth: Truth, result: FitResult) -> Scores:
    factor = sign_of_estimate(truth) * truth.extra["factor"][-NEW_DATES:, None]
    return {
        name: holds(*result.apply(truth.extra[name]).conf_int(), factor).mean()
        for name in ("all_series", "a_third")
    }


def with_gaps(design: Design, rng: Rng) -> Truth:
    """Half of the series lack the last dates."""
    panel, factor = draw(design, rng)
    panel[-DATES_WITH_GAPS:, : design.N // 2] = np.nan
    return Truth(panel, factor[:, None])


def at_gaps(truth: Truth, result: FitResult) -> Scores:
    lower, upper = result.conf_int()
    covered, widths = holds(lower, upper, truth.factors), upper - lower
    has_gaps = np.isnan(truth.panel).any(axis=1)
    return {
        "at_gaps": covered[has_gaps].mean(),
        "elsewhere": covered[~has_gaps].mean(),
        "width_ratio": widths[has_gaps].mean() / widths[~has_gaps].mean(),
    }


def with_a_cluster(design: Design, rng: Rng, members: int, size: float) -> Truth:
    """The first ``members`` series share an error whose standard deviation is ``size``."""
    panel, factor = draw(design, rng)
    panel[:, :members] += size * rng.normal(size=(design.T, 1))
    return Truth(panel, factor[:, None])


def checked(truth: Truth, result: FitResult) -> Scores:
    """What each check says of a band, to set beside what the band really does."""
    table = factorbands.check(
        truth.panel, 1, methods=[result.method], replications=2, n_jobs=1, progress=False
    )
    return dict(zip(table["check"], table["coverage"], strict=True))


def resampled_squared_error(truth: Truth, result: FitResult) -> float:
    """The factor's squared error in a panel resampled as `check` does, which does not report it."""
    resampling = Resampling.of(
        factorbands.extract(truth.panel, 1),
        "complete",
        groups=len(result.loadings) // 5,
        run_length=6,
    )
    panel = resampling.fitted.panel + resampling.errors(np.random.default_rng(0))
    estimate, factor = factorbands.extract(panel, 1).factors, resampling.fitted.factors
    return float(np.square(estimate - np.sign(np.vdot(estimate, factor)) * factor).mean())


def right_block_counts(truth: Truth, result: FitResult) -> Scores:
    """Whether the rule finds the global factors' number, and in what share of blocks their own."""
    loads = np.asarray(result.loadings) != 0
    _, first_series, blocks = np.unique(loads, axis=0, return_index=True, return_inverse=True)
    chosen = factorbands.extract(truth.panel, blocks=blocks, block_factors="auto").loadings != 0

    def counts(pattern: np.ndarray) -> tuple[int, np.ndarray]:
        shared = pattern.all(axis=0).sum()
        return int(shared), pattern[first_series].sum(axis=1) - shared

    (true_global, true_own), (found_global, found_own) = counts(loads), counts(chosen)
    return {"global": found_global == true_global, "each_block": np.mean(found_own == true_own)}
