"""The steps of `fit`: the usable panel, its factors and what is in doubt, then their MSE."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from factorbands._calendar import spoken
from factorbands._errors import (
    Advice,
    Argument,
    DataWarning,
    InferenceWarning,
    InputError,
    Part,
    name_some,
    warn,
)
from factorbands._fit.diagnostics import concerns
from factorbands._fit.events import outliers_in, with_own_bands, within_limits
from factorbands._fit.factor_counts import count_factors
from factorbands._fit.factor_request import BlockRequest, FactorRequest
from factorbands._fit.from_table import with_table_blocks, without_slower_series
from factorbands._fit.gaps import cure_for_gaps, not_converged
from factorbands._fit.history import with_dropped_values
from factorbands._fit.model import AppliedModel, FittedModel, MethodUsed, factor_labels
from factorbands._fit.new_data import applied_to
from factorbands._fit.panel_input import Provenance, usable_part, with_outliers
from factorbands._fit.provisional import warn_if_provisional
from factorbands._fit.result import FitResult
from factorbands._fit.signs import signed_like
from factorbands._fit.specification import Specification
from factorbands._model.em import Decomposition, decompose
from factorbands._model.extraction import Extraction, blocks_of
from factorbands._model.factor_count import FactorCount, most_to_choose, spectrum
from factorbands._model.multilevel import MOST_TURNS
from factorbands._numerics.arrays import Flags
from factorbands._numerics.streams import Streams
from factorbands._reader.cells import count
from factorbands._reader.checked import CheckedPanel
from factorbands._reader.named_dates import within
from factorbands._regression.sampling import trending
from factorbands.estimators._estimator import METHODS, Estimator, Workspace, check_memory

_LEAST_SHARED_DATES = 10


@dataclass(frozen=True, eq=False)
class Extracted:
    """The estimation sample, its factors, and notes on what was done."""

    sample: CheckedPanel
    pc: Extraction
    notes: tuple[str, ...]
    blocks: tuple[str, ...]  # Their names.
    capped: bool  # Whether a criterion chose the most factors that it was allowed.


def fit_panel(panel: CheckedPanel, source: Provenance, asked: Specification) -> FitResult:
    shown = _fitted(panel, source, asked)
    shown = with_dropped_values(shown, replace(panel, values=with_outliers(panel, source.record)))
    if asked.warns:
        warn_if_provisional(shown)
    return FitResult._showing(shown)


def _fitted(panel: CheckedPanel, source: Provenance, asked: Specification) -> AppliedModel:
    estimator = asked.estimator
    found = extract_panel(panel, source, asked, [estimator], _doubles_for_results)
    if caveat := estimator.method.caveat:
        warn(InferenceWarning(caveat, kind="invalid_method"))
    estimate = Workspace(found.pc, Streams((asked.seed,))).estimate(estimator)
    if estimate.mse is None:
        given = {name: value for name, value in estimator.settings.items() if value is not None}
        raise InputError(f"{estimator.method.name} gives no bands with these settings: {given}.")
    sample = found.sample
    model = FittedModel(
        pc=found.pc,
        estimate=estimate,
        method=MethodUsed.of(estimator, estimate, asked.seed),
        values=sample.values.copy(),
        dates=sample.dates.copy(),
        series=sample.series.copy(),
        source=source,
        max_factors=asked.factors.rule.most,
        blocks=found.blocks,
        ignored=asked.ignored,
        signed=asked.sign_like is not None,
        capped=found.capped,
    )
    whole = replace(panel, values=with_outliers(panel, source.record))
    if len(sample.series) < len(panel.series):
        whole = whole.without(np.zeros(len(panel.dates), bool), ~panel.series.isin(sample.series))
    events = outliers_in(whole, source)[1].any(axis=1)
    others = ~np.isin(panel.calendar.kept, sample.calendar.kept) & ~events
    if not (others.any() and (asked.ignored or found.blocks)):
        if not events.any():
            return AppliedModel(model, model.own_dates, model.values, sample.calendar, found.notes)
        if others.any():  # They were dropped.
            whole = whole.without(others)
        if not model.method.goes_on:
            return _with_default_at_events(model, sample, whole, found.notes)
    # Events, and the dates that were left out of the estimation, get factors as new dates do.
    whole, notes = within_limits(whole, model)
    return applied_to(model, whole, (*found.notes, *notes))


def _with_default_at_events(
    model: FittedModel, sample: CheckedPanel, whole: CheckedPanel, notes: tuple[str, ...]
) -> AppliedModel:
    """For a method that has no bands at new dates."""
    default = Estimator.of(METHODS["debiased"], False, {})
    estimate = Workspace(model.pc, Streams(())).estimate(default)
    stand_in = replace(model, estimate=estimate, method=MethodUsed.of(default, estimate, 0))
    whole, more = within_limits(whole, model)
    shown = applied_to(stand_in, whole, (*notes, *more))
    rows = np.isin(sample.calendar.kept, shown.calendar.kept[shown.at.in_sample])
    return replace(shown, model=model, at=with_own_bands(shown.at, model.estimate, rows))


def _doubles_for_results(N: int, T: int, r: int, k: int) -> int:
    """The intervals of loadings and common components, and the tables and archive of a fit."""
    return 6 * (N + T) * (k + 1) ** 2 + 60 * (N + T) * r + 8 * T * N + 6 * T * r * r


def extract_panel(
    panel: CheckedPanel,
    source: Provenance,
    asked: Specification,
    estimators: Sequence[Estimator],
    further: Callable[[int, int, int, int], int] = lambda N, T, r, k: 0,
) -> Extracted:
    """All that comes before the MSE. A panel that the ``estimators`` could not take is refused.

    ``further`` gives the doubles that the caller's other steps hold, if no series loads on more
    than k of the r factors.
    """
    panel, on_slower = without_slower_series(panel, source.record.spec)
    request, on_blocks = with_table_blocks(panel, source.record.spec, asked)
    for estimator in estimators:
        estimator.method.check_way(request.extractor_name)
    (T, N), notes = panel.values.shape, (*source.notes, *on_slower, *on_blocks)

    def check_room(r: int, k: int) -> None:
        r, k, limit = min(r, N, T), min(k, N, T), Argument("max_memory_gb")
        later = further(N, T, r, k) + (asked.forecasts.doubles(N, T, r) if asked.forecasts else 0)
        check_memory(N, T, r, estimators, asked.limit_gb, limit, later)

    request = request.matched_to(panel, source.record.offered)
    check_room(*_factors_foreseen(request, panel))
    ignored = within(Argument("ignore_dates"), asked.ignored, panel.dates, strict=asked.warns)
    if ignored.any():
        listed = name_some(spoken(panel.dates, ignored), most=4)
        notes += (
            f"Left {count(ignored.sum(), 'date')} out of the means, scales and loadings: {listed}.",
        )
    events = outliers_in(replace(panel, values=with_outliers(panel, source.record)), source)[1]
    # What the rule spares at an event, and what EM would fill in, could still set the scales.
    if (left_out := ignored | events.any(axis=1)).any():
        panel = panel.without(left_out)
    found = find_factors(
        panel,
        request,
        standardize=asked.standardize,
        drop=asked.drop,
        target=asked.target,
        source=source if asked.warns else None,
    )
    sample, pc, r = found.sample, found.pc, found.pc.factors.shape[1]
    check_room(r, blocks_of(pc).most_loadings)
    for estimator in estimators:
        estimator.check_size(len(sample.series), len(sample.dates), r)
    labels = factor_labels(pc, found.blocks)
    if asked.sign_like is not None:
        pc = signed_like(pc, asked.sign_like, [str(name) for name in sample.series], labels)
    if asked.warns:
        for concern in concerns(
            pc, sample, source, labels, found.blocks, found.capped, asked.ignored
        ):
            warn(concern)
    return replace(found, pc=pc, notes=notes + request.notes + found.notes)


def _factors_foreseen(request: FactorRequest, panel: CheckedPanel) -> tuple[int, int]:
    """How many there will be, and the most on which one series will load.

    A block whose number is left to a rule counts for one, until the rule has chosen.
    """
    shared = request.rule.most if request.r is None else request.r
    if not isinstance(request, BlockRequest):
        return shared, shared
    labels = [request.labels[str(name)] for name in panel.series]
    counts = {node: 1 if count is None else count for node, count in request.counts.items()}
    if () in counts:
        members = Counter(label for own in labels for label in own)
        counts = {(label,): counts[()] for label, size in members.items() if size < len(labels)}
    loadings = [
        sum(count for node, count in counts.items() if not set(own).isdisjoint(node))
        for own in set(labels)
    ]
    return shared + sum(counts.values()), shared + max(loadings)


def find_factors(
    panel: CheckedPanel,
    request: FactorRequest,
    *,
    standardize: bool,
    drop: bool,
    target: str = "factors",
    source: Provenance | None = None,
) -> Extracted:
    """The usable part of a panel and its factors, by whichever extractor is asked for.

    Warnings advise arguments of `fit` only if there is a ``source``, which a simulation lacks.
    """
    panel, dropped = usable_part(panel, request.sure_factors, drop)
    extractor, notes = request.extractor_for(panel), []
    if (thin := extractor.thinly_seen(~np.isnan(panel.values))).any():
        notes.append(_thin_dates_note(panel, thin, request))
        panel, more = usable_part(panel.without(thin), request.sure_factors, drop)
        extractor, dropped = request.extractor_for(panel), dropped + more
    decomposition = decompose(panel.values, extractor, standardize, target)
    notes += extractor.notes
    if (rule := extractor.criterion) is not None:
        if request.recommended:
            counts = count_factors(decomposition.pc, rule.most)
            r, rule = counts.recommended, None
            notes.append(f"Took the recommended number of factors. {counts}")
        else:
            r = max(decomposition.found, 1)
            notes.append(
                f"{rule.criterion} chose {decomposition.found} of 0 to {rule.most} factors."
            )
        panel, more = usable_part(panel, r, drop)
        dropped += more
        if more or r != decomposition.pc.factors.shape[1]:
            extractor = replace(request, r=r).extractor_for(panel)
            decomposition = decompose(panel.values, extractor, standardize, target)
    _check_rank(decomposition.pc)
    for note in dropped:
        warn(DataWarning(note, kind="dropped"))
    if (observed := decomposition.pc.observed) is not None:
        filled = f"Filled {count((~observed).sum(), 'missing value')} ({(~observed).mean():.1%})"
        notes.insert(
            0, f"{filled} by EM in {decomposition.passes} pass{'es' * (decomposition.passes != 1)}."
        )
    notes = dropped + notes
    _warn_of_the_extraction(panel, decomposition, rule, source, drop)
    if not decomposition.converged:
        message = (
            f"Least squares had not converged after {MOST_TURNS} turns, so the data hardly tell "
            "the global factors from the blocks'. Take fewer factors."
        )
        warn(InferenceWarning(message, kind="not_converged"))
    capped = rule is not None and decomposition.found == request.rule.most
    return Extracted(panel, decomposition.pc, tuple(notes), request.block_names(panel), capped)


def _thin_dates_note(panel: CheckedPanel, thin: Flags, request: FactorRequest) -> str:
    if (left := (~thin).sum()) < _LEAST_SHARED_DATES:
        dates = f"Only {count(left, 'date')}" if left else "No date"
        cause = f"{dates} had enough series of every block"
        simpler = replace(request, r=1).extractor_for(panel)
        if (~simpler.thinly_seen(~np.isnan(panel.values))).sum() >= _LEAST_SHARED_DATES:
            task = "count the global factors" if request.r is None else "find so many factors"
            raise InputError(f"{cause} to {task}. Take one global factor, with ", Advice(r=1), ".")
        raise InputError(
            f"{cause} to find its factors. Leave out the blocks with the shortest histories."
        )
    return (
        f"Left {count(thin.sum(), 'date')} out of the loadings, and took such dates as new ones, "
        f"as some block has too few series there: {name_some(spoken(panel.dates, thin), most=4)}."
    )


def _warn_of_the_extraction(
    panel: CheckedPanel,
    decomposition: Decomposition,
    rule: FactorCount | None,
    source: Provenance | None,
    drop: bool,
) -> None:
    pc, advised_r = decomposition.pc, None
    capped = rule is not None and decomposition.found == rule.most
    postponed: list[Part] = []
    if source is None:
        postponed = ["The design rests on this extraction."]
    elif (capped or decomposition.unsettled is not None) and trending(
        pc.data, pc.observed
    ).mean() >= 0.5:
        # Advice worked out on levels would be wrong for their differences.
        postponed = ["Most series trend, which can cause this: cure that first."]
    if rule is not None and decomposition.found == 0:
        message = (
            f"{rule.criterion} finds no factor. One was extracted anyway, and may be only noise."
        )
        warn(InferenceWarning(message, kind="no_factor"))
    elif rule is not None and capped:
        warning = _at_the_cap(pc, rule, postponed)
        advised_r = warning.advice[0].get("r") if warning.advice else None
        warn(warning)
    if decomposition.unsettled is None:
        return
    if source is not None and not postponed:
        postponed = cure_for_gaps(panel, source, decomposition, advised_r, drop)
    if postponed:  # Otherwise it follows from the number of factors, whose warning is enough.
        warn(not_converged(panel, decomposition.unsettled, postponed))


def _at_the_cap(pc: Extraction, rule: FactorCount, postponed: list[Part]) -> InferenceWarning:
    (T, N), counts = pc.data.shape, count_factors(pc, rule.most)
    size = f"{N} series" if N <= T else f"{T} dates"
    cap = f": the cap is a third of the {size}" if rule.most == most_to_choose(N, T) else ""
    return InferenceWarning(
        f"{rule.criterion} chose the most factors that it could, {rule.most}{cap}. ",
        *(postponed or _number_to_take(pc, rule, counts.recommended)),
        kind="most_factors",
        choices=dict(counts.choices),
        recommended=counts.recommended,
    )


def _number_to_take(pc: Extraction, rule: FactorCount, recommended: int) -> list[Part]:
    if recommended < rule.most:
        cause = "Correlated errors" + " and long gaps" * (pc.observed is not None)
        median = f"The median of three criteria is {recommended}"
        return [f"{cause} lead it to overcount. {median}: give ", Advice(r=recommended), "."]
    agreed = "Other criteria agree, but there may be more."
    size_cap = most_to_choose(*pc.data.shape)
    # With gaps, a higher cap changes the filled values, and so the choice cannot be foretold.
    free = FactorCount(rule.criterion, size_cap).choose(pc.data) if pc.observed is None else 0
    if rule.most <= free < size_cap:
        return [f"{agreed} It would choose {free} with ", Advice(max_factors=free + 1), "."]
    own = "Look at the scree plot and give the number yourself, as in "
    return [f"{agreed} {own}", Advice(r=recommended), "."]


def _check_rank(pc: Extraction) -> None:
    unexplained = float(pc.residuals.ravel() @ pc.residuals.ravel()) / len(pc.data)
    if min(unexplained, pc.eigenvalues[-1]) > 1e-14 * pc.eigenvalues[0]:
        return
    eigenvalues, r = spectrum(pc.data), len(pc.eigenvalues)
    fewer = min(int((eigenvalues > 1e-12 * eigenvalues[0]).sum()), r) - 1
    raise InputError(
        f"{r} factors explain the panel exactly, which leaves no errors to build bands from. "
        "Remove series that combine others",
        *([", or take fewer factors, as in ", Advice(r=fewer), "."] if fewer > 0 else ["."]),
    )
