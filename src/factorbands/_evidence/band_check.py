"""`check`: do the bands hold on this panel?"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import linalg, special

from factorbands import _checks as checks
from factorbands._errors import (
    Argument,
    FactorbandsWarning,
    InferenceWarning,
    InputError,
    name_some,
    warn,
)
from factorbands._evidence.workers import for_each
from factorbands._fit.fit import specification_of
from factorbands._fit.from_table import with_table_blocks
from factorbands._fit.model import factor_labels
from factorbands._fit.panel_input import Provenance, given_panel, warn_unused
from factorbands._fit.specification import Specification, checked_estimator
from factorbands._fit.steps import Extracted, extract_panel
from factorbands._model.blocks import Blocks
from factorbands._model.em import decompose
from factorbands._model.estimate import Estimate, point_estimate
from factorbands._model.extraction import Extraction, blocks_of
from factorbands._model.extractor import Components, Extractor
from factorbands._model.multilevel import Multilevel
from factorbands._model.regions import Regions
from factorbands._numerics.arrays import Flags, Floats, Indices, diagonals
from factorbands._numerics.streams import Streams
from factorbands._reader.cells import count as counted
from factorbands._reader.checked import CheckedPanel
from factorbands._simulation.designs.resampled import Resampling, related_series
from factorbands._simulation.designs.truth import in_terms_of
from factorbands.estimators._estimator import Estimator, Workspace, known_settings

# The mean number of series in a group: for the halves, for their harder version, and for the
# resampled panels, whose signs also last for so many dates.
_FINE, _COARSE, _RESAMPLED, _RUN_LENGTH = 4, 10, 5, 6
_KINDS = ("halves", "coarse halves", "resampled")
# A coverage that is short of the level by more than this is called too low.
_SHORTFALL = 0.04


def check(
    Y: Any,
    r: int | Literal["auto", "recommended"] = "recommended",
    *,
    methods: Sequence[str | Callable[..., Any]] = ("debiased", "at_csr", "hr"),
    level: float = 0.95,
    seed: int | None = 0,
    replications: int = 20,
    n_jobs: int = -1,
    progress: bool = True,
    **options: Any,
) -> pd.DataFrame:
    """Test each method's bands on your own panel, in two ways.

    "halves" deals groups of related series into two halves, fits each, and counts how often their
    factors differ by no more than their MSEs allow. It cannot see an error that both halves share.
    "resampled" gives the residuals random signs, and scores the bands against the fitted factors.

    Parameters
    ----------
    Y, r
        As in `fit`.
    methods : list of str or function
        The methods, each with the settings that `fit` gives it by default.
    level : float
        The confidence level.
    seed : int or None
        For the splits, the signs and the methods.
    replications : int
        How many splits of each kind, and how many resampled panels.
    n_jobs, progress
        As in `backtest`.
    **options
        Any argument of `fit` that reads or prepares the panel, or that puts its series in blocks.

    Returns
    -------
    pandas.DataFrame
        A row for each check and method, with the ``coverage`` of each factor's own band, its Monte
        Carlo error ``mcse``, and the estimated MSE over the realised one in ``mse_ratio``. For the
        halves, ``coverage_coarse`` is from groups of about ten series rather than four.
        ``failed`` counts the splits of either kind with too few dates or series to give a figure.
        ``attrs["summary"]`` says in a few sentences what they show, and what was left out.

    Examples
    --------
    >>> import numpy as np, factorbands
    >>> rng = np.random.default_rng(0)
    >>> Y = rng.normal(size=(100, 1)) + rng.normal(size=(100, 40))
    >>> table = factorbands.check(Y, r=1, methods=["debiased"], replications=4, n_jobs=1)
    >>> list(table["check"]), bool((table["coverage"] > 0.9).all())
    (['halves', 'resampled'], True)
    """
    for name in options.keys() & {"method", "subsampling"}:
        raise InputError("The check takes ", Argument("methods"), ", not ", Argument(name), ".")
    for name in options.keys() & known_settings():
        raise InputError(
            "The check gives each method its default settings, so it takes no ",
            Argument(name),
            ". Pass a function that calls the method with your own.",
        )
    if r == "recommended" and options.get("blocks") is not None:
        r = "auto"  # No number is recommended for blocks.
    asked = specification_of(r, seed=seed, **options)
    if asked.sign_like is not None:
        warn_unused("sign_like", "no coverage depends on a factor's sign")
    level = checks.number(Argument("level"), level, 0, 1)
    count = checks.whole_number(Argument("replications"), replications, 2)
    chosen: list[Any] = list(dict.fromkeys(checks.as_list(Argument("methods"), methods)))
    estimators = [checked_estimator(method, None, {}) for method in chosen]
    panel, source = given_panel(Y, asked.reading)
    whole = extract_panel(panel, source, asked, estimators, _doubles_for_groups)
    pc, blocks = whole.pc, blocks_of(whole.pc)
    (T, found), N = pc.factors.shape, len(pc.loadings)
    _warn_of_unused_blocks(whole, source, asked)
    _check_halving(whole)

    groups = {
        kind: _groups_by_block(pc, size)
        for kind, size in (("halves", _FINE), ("coarse halves", _COARSE))
    }
    resampling = Resampling.of(pc, "complete", N // _RESAMPLED, min(_RUN_LENGTH, T))
    _warn_of_one_large_group(resampling.group_of_series, whole)
    extractor = pc._extractor if whole.blocks else Components(found)
    trials = _Trials(
        asked, estimators, whole.sample.values, extractor, blocks, groups, resampling, level
    )
    items = [(kind, number) for number in range(count) for kind in _KINDS]
    done = zip(items, for_each(trials.run, items, n_jobs, progress, " fits"), strict=True)
    scores = pd.DataFrame(
        [(kind, j, *score) for (kind, _), trial in done for j, score in enumerate(trial)],
        columns=["kind", "method", "coverage", "estimated", "realised", "dates"],
    ).groupby(["kind", "method"])
    means, errors = scores.mean(), scores["coverage"].sem()
    failed = count - scores["coverage"].count()
    if np.isnan(errors["halves", 0]):
        raise InputError(
            "The halves have too few series, or too few dates in common. Take fewer factors, "
            + "join the smallest blocks, " * bool(whole.blocks)
            + "or raise ",
            Argument("min_share"),
            ".",
        )
    coverage, ratio = means["coverage"], means["estimated"] / means["realised"]
    rows = [
        {
            "check": kind,
            "method": estimator.method.name,
            "coverage": coverage[kind, j],
            "mcse": errors[kind, j],
            "mse_ratio": ratio[kind, j],
            "coverage_coarse": coverage["coarse halves", j] if kind == "halves" else np.nan,
            "failed": failed[kind, j] + (failed["coarse halves", j] if kind == "halves" else 0),
        }
        for kind in ("halves", "resampled")
        for j, estimator in enumerate(estimators)
    ]
    table = pd.DataFrame(rows)
    omissions = [*_omissions(table, 2 * count, panel, whole.sample, means["dates"]["halves", 0])]
    if source.record.outliers is not None and (blanked := source.record.outliers.count().sum()):
        omissions.append(f"Neither check counts the {counted(blanked, 'outlier')}, or any event.")
    table.attrs["summary"] = "\n".join(
        [*_sentences(table, level, found, bool(whole.blocks)), *omissions]
    )
    return table


def _doubles_for_groups(N: int, T: int, r: int, k: int) -> int:
    """Clustering holds the correlation of every pair of series, several times over."""
    return 7 * N * N + 6 * T * N


def _check_halving(whole: Extracted) -> None:
    blocks, N = blocks_of(whole.pc), len(whole.pc.loadings)
    if (least := max(4 * _FINE, 4 * (blocks.most_loadings + 2))) > N:
        raise InputError(
            f"The check halves the panel, so with {counted(whole.pc.factors.shape[1], 'factor')} "
            f"it needs {least} series, not {N}."
        )
    labels, sizes = factor_labels(whole.pc, whole.blocks), blocks.pattern.sum(axis=0)
    small = [
        f"{labels[node[0]]} (it has {sizes[node[0]]} and needs {least})"
        for node in blocks.nodes
        if (least := 2 * blocks.fewest_series(node)) > sizes[node[0]]
    ]
    if small:
        raise InputError(
            f"The check halves each block, and there are too few series for {name_some(small)}. "
            "Join such a block to another, or name only the larger ones in ",
            Argument("block_factors"),
            ".",
        )


def _warn_of_unused_blocks(whole: Extracted, source: Provenance, asked: Specification) -> None:
    """`fit` says in its notes why a table's blocks have no factors, and a check has no notes."""
    if not whole.blocks and asked.factors.extractor_name == Components.name:
        for note in with_table_blocks(whole.sample, source.record.spec, asked)[1]:
            warn(FactorbandsWarning(note, kind="unused_setting", setting="spec"))


def _warn_of_one_large_group(group_of_series: Indices, whole: Extracted) -> None:
    """Residuals are orthogonal to a factor's loadings, and stay nearly so if most share a sign."""
    blocks, labels = blocks_of(whole.pc), factor_labels(whole.pc, whole.blocks)
    found = []
    for node in blocks.nodes:
        groups = group_of_series[blocks.pattern[:, node[0]]]
        if (largest := np.bincount(groups).max()) > len(groups) / 2:
            owner = f" of {labels[node[0]]}" * bool(whole.blocks)
            found.append(f"{largest} of the {len(groups)} series{owner}")
    if found:
        message = (
            f"One group holds {name_some(found, 4)}, so the resampled errors move the factors too "
            "little and their coverage is overstated. Go by the two halves."
        )
        warn(InferenceWarning(message, kind="large_group"))


def _groups_by_block(pc: Extraction, size: int) -> list[Indices]:
    """For each block, its series' groups. Each half must be able to show its own factors."""
    blocks, found = blocks_of(pc), []
    for loads, own in blocks.groups:
        has_own = blocks.count > 1 and (blocks.reach[loads] == 1).any()
        fewest = int(loads.sum()) + 2 if has_own else 0
        found.append(_groups(pc.residual_covariance[np.ix_(own, own)], size, fewest))
    return found


def _groups(covariance: Floats, size: int, fewest: int) -> Indices:
    """At least two, of about ``size`` series, or smaller ones if a half might have too few."""
    n = len(covariance)
    for count in range(max(n // size, 2), n):
        groups = related_series(covariance, "ward", count)
        # Two groups are the halves. With more, those differ by at most the largest group.
        rest = n - np.bincount(groups).max()
        if (rest if count == 2 else math.ceil(rest / 2)) >= fewest:
            return groups
    return np.arange(n)


@dataclass(frozen=True, eq=False)
class _Trials:
    """Each gives every method's coverage and estimated and realised MSE, and the dates used."""

    asked: Specification
    estimators: list[Estimator]
    values: Floats
    extractor: Extractor
    blocks: Blocks
    groups: dict[str, list[Indices]]
    resampling: Resampling
    level: float

    def run(self, item: tuple[str, int]) -> list[tuple[float, ...]]:
        kind, number = item
        streams = Streams((self.asked.seed, _KINDS.index(kind), number))
        if kind == "resampled":
            return list(self._resampled(streams))
        return list(self._halves(self.groups[kind], streams))

    def _halves(self, groups: list[Indices], streams: Streams) -> Iterator[tuple[float, ...]]:
        first, rng = np.empty(self.values.shape[1], dtype=bool), streams("halves")
        for members, own in zip(self.blocks.members, groups, strict=True):
            first[members] = dealt(own, rng)
        if (pcs := self._fitted_apart([first, ~first])) is None:
            yield from [(np.nan,) * 4] * len(self.estimators)
            return
        for estimates in zip(*(self._estimates(pc, streams) for pc in pcs), strict=True):
            factors = [point_estimate(*each) for each in zip(pcs, estimates, strict=True)]
            mse = [np.asarray(each.mse) for each in estimates]
            yield *agreement(factors, mse, self.level, self.blocks.nodes), len(factors[0])

    def _fitted_apart(self, halves: list[Flags]) -> list[Extraction] | None:
        """At the dates that suit both halves, or None if too few dates or series are left."""
        observed, most = ~np.isnan(self.values), self.blocks.most_loadings
        r, dates = self.blocks.pattern.shape[1], np.ones(len(observed), dtype=bool)
        for half in halves:
            if (extractor := self._extractor(half)) is None:
                return None
            dates &= observed[:, half].sum(axis=1) > r + 1
            dates &= ~extractor.thinly_seen(observed[:, half])
        if dates.sum() < max(4 * (most + 2), r + 3):
            return None
        values, pcs = self.values[dates], []
        for half in halves:
            varied = half & (np.fmax.reduce(values) > np.fmin.reduce(values))
            if (extractor := self._extractor(varied)) is None:
                return None
            pcs.append(self._extraction(values[:, varied], extractor))
        return pcs

    def _extractor(self, series: Flags) -> Extractor | None:
        """The whole panel's numbers of factors, for these series if they are enough."""
        if self.blocks.count == 1:
            return self.extractor
        layout = self.blocks.among(series)
        return None if layout is None else Multilevel(layout, covers=layout.loads.T)

    def _resampled(self, streams: Streams) -> Iterator[tuple[float, ...]]:
        fitted = self.resampling.fitted
        panel = fitted.panel + self.resampling.errors(streams("signs"))
        pc = self._extraction(panel, self.extractor)
        truth = in_terms_of(self.asked.target, fitted, pc).factors
        for estimate in self._estimates(pc, streams):
            regions = Regions(pc.factors, estimate)
            covered = np.abs(truth - regions.center) <= regions.half_widths(self.level)
            squares = np.square(truth - point_estimate(pc, estimate))
            yield covered.mean(), np.square(regions.std_errors).mean(), squares.mean(), len(truth)

    def _extraction(self, panel: Floats, extractor: Extractor) -> Extraction:
        return decompose(panel, extractor, self.asked.standardize, self.asked.target).pc

    def _estimates(self, pc: Extraction, streams: Streams) -> list[Estimate]:
        workspace = Workspace(pc, streams)
        found = [workspace.estimate(each) for each in self.estimators]
        if any(estimate.mse is None for estimate in found):
            raise InputError("Each of the ", Argument("methods"), " must give an MSE.")
        return found


def dealt(groups: Indices, rng: np.random.Generator) -> Flags:
    """The series of one half. In random order, each whole group goes to the smaller half."""
    first, lead = np.zeros(len(groups), dtype=bool), 0
    for group in rng.permutation(groups.max() + 1):
        members = groups == group
        first[members] = lead <= 0
        lead += members.sum() if lead <= 0 else -members.sum()
    return first


def agreement(
    factors: Sequence[Floats], mse: Sequence[Floats], level: float, nodes: Sequence[Indices] = ()
) -> tuple[float, float, float]:
    """Turn the second half's factors towards the first's. Their errors' variances then add up.

    Factors can be turned only within each of the ``nodes``, if there are any.
    """
    nodes = nodes or [np.arange(factors[0].shape[1])]
    turn = linalg.block_diag(
        *(linalg.orthogonal_procrustes(factors[1][:, k], factors[0][:, k])[0] for k in nodes)
    )
    squares = np.square(factors[0] - factors[1] @ turn)
    variances = diagonals(mse[0] + turn.T @ mse[1] @ turn)
    return (
        np.mean(squares <= special.chdtri(1, 1 - level) * variances).item(),
        float(variances.mean()),
        float(squares.mean()),
    )


def _omissions(
    table: pd.DataFrame, splits: int, panel: CheckedPanel, sample: CheckedPanel, used: float
) -> Iterator[str]:
    """The mean split ``used`` so many of the sample's dates."""
    T, (dates, series) = len(sample.dates), np.subtract(panel.values.shape, sample.values.shape)
    if failed := table["failed"].max():
        yield (
            f"{failed} of the {splits} splits left the halves too few dates or series, and are not "
            "counted."
        )
    if used < T:
        yield f"The halves were compared at {used:.4g} of the {T} dates on average, as gaps allow."
    for count, what in ((dates, "dates"), (series, "series")):
        if count:
            yield f"Both checks leave out {count} of the panel's {what}."


def _sentences(table: pd.DataFrame, level: float, r: int, in_blocks: bool) -> Iterator[str]:
    """The verdicts come first, and then what to do about them."""
    too_narrow = []
    for method, rows in table.groupby("method", sort=False):
        halves, resampled = rows.iloc[0], rows.iloc[-1]
        if rows["coverage"].min() < level - _SHORTFALL:
            verdict = "are too narrow for this panel"
            too_narrow.append(str(method))
        elif rows["mse_ratio"].min() > 1.3:
            verdict = "hold, and may be wider than they need be"
        else:
            verdict = "hold"
        coarse = halves["coverage_coarse"]
        harder = "" if np.isnan(coarse) else f" ({coarse:.0%} with larger groups)"
        yield (
            f"The bands of {method} {verdict}: two halves agreed at {halves['coverage']:.0%} of "
            f"dates{harder}, and they covered "
            f"{resampled['coverage']:.0%} in resampled panels."
        )
    if not (sound := [method for method in table["method"] if method not in too_narrow]):
        yield "State these coverages beside any of these bands that you report."
    elif too_narrow:
        yield f"For this panel, prefer {sound[0]} to {' and '.join(too_narrow)}."
    yield (
        f"With {r} factor{'s' * (r > 1)}, a {level:.0%} band should hold about {level:.0%} of the "
        "time."
    )
    if in_blocks:
        yield "Each figure is a mean over all the factors, the blocks' and the global ones alike."
    yield (
        "Neither check can see an error that nearly all the series share, as that looks like a "
        "factor."
    )
