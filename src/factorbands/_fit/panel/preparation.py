"""The usable part of a panel and its factors, with warnings of what is in doubt."""

import numpy as np

from factorbands import _checks as check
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
from factorbands._fit.block_layout import BlockLayout, thinly_seen
from factorbands._fit.factor_counts import count_factors
from factorbands._fit.panel.gaps import cure_for_gaps, not_converged
from factorbands._fit.panel.sources import Provenance
from factorbands._fit.panel.trends import trending
from factorbands._fit.panel_input import CheckedPanel, usable_part
from factorbands._model.block_counts import BlockCount
from factorbands._model.em import Decomposition, decompose
from factorbands._model.extraction import Extraction
from factorbands._model.factor_count import CRITERIA, FactorCount, most_to_choose, spectrum
from factorbands._model.multilevel import MOST_TURNS
from factorbands._reader.cells import date_label

_LEAST_SHARED_DATES = 10
_FEWEST_TO_COUNT = 50


def checked_factor_count(r: object, criterion: str, max_factors: int) -> int | FactorCount:
    rule = FactorCount(
        check.one_of(Argument("criterion"), criterion, CRITERIA),
        check.whole_number(Argument("max_factors"), max_factors, 1),
    )
    if isinstance(r, str) and r == "auto":
        return rule
    return check.whole_number('r, if not "auto",', r, 1)


def prepare(
    panel: CheckedPanel,
    rule: int | FactorCount,
    standardize: bool,
    drop: bool,
    target: str = "factors",
    source: Provenance | None = None,
    *,
    recommended: bool = False,
) -> tuple[CheckedPanel, Decomposition, tuple[str, ...]]:
    """The usable panel, its factors, and notes on what was done.

    Warnings advise arguments of `fit` only if there is a ``source``, which a simulation lacks.
    """
    panel, notes = usable_part(panel, rule if isinstance(rule, int) else 1, drop)
    if not isinstance(rule, int):
        rule = FactorCount(rule.criterion, min(rule.most, most_to_choose(*panel.values.shape)))
    decomposition = decompose(panel.values, rule, standardize, target)
    choice = []
    if not isinstance(rule, int):
        r = max(decomposition.found, 1)
        choice = [f"{rule.criterion} chose {decomposition.found} of 0 to {rule.most} factors."]
        if recommended:
            counts = count_factors(decomposition.pc, rule.most)
            rule = r = counts.recommended
            choice = [f"Took the recommended number of factors. {counts}"]
        panel, dropped = usable_part(panel, r, drop)
        notes += dropped
        if dropped or r != decomposition.pc.factors.shape[1]:
            decomposition = decompose(panel.values, r, standardize, target)
    done = _reported(notes, decomposition)
    _warn_of_the_extraction(panel, decomposition, rule, source, drop)
    return panel, decomposition, (*done, *choice)


def prepare_blocks(
    panel: CheckedPanel,
    layout: BlockLayout,
    r: int | None,
    rule: FactorCount,
    standardize: bool,
    drop: bool,
    target: str,
    source: Provenance | None,
) -> tuple[CheckedPanel, Decomposition, tuple[str, ...]]:
    """As `prepare`, for factors of blocks. Dates that show too little of a block are set aside."""
    panel, dropped = usable_part(panel, 1, drop)
    model, notes = layout.model(panel, r, rule), []
    if (thin := thinly_seen(panel.values, model)).any():
        dates = name_some(map(date_label, panel.dates[thin]), most=4)
        if (~thin).sum() < _LEAST_SHARED_DATES:
            raise InputError(
                f"Only {(~thin).sum()} dates show enough series of every block to find its "
                "factors. Leave out the blocks with the shortest histories."
            )
        notes.append(
            f"At {thin.sum()} dates some block has too few series, so they were left out of the "
            f"loadings and taken as new dates: {dates}."
        )
        panel, more = usable_part(panel.without(thin), 1, drop)
        model, dropped = layout.model(panel, r, rule), dropped + more
    decomposition = decompose(panel.values, model, standardize, target)
    if isinstance(model, BlockCount):
        notes.append("The numbers of factors were chosen by the rule of Choi, Lin and Shin (2023).")
        if np.bincount(model.of_series).min() < _FEWEST_TO_COUNT:
            notes.append(
                f"That rule often gives too many to a block of under {_FEWEST_TO_COUNT} series, "
                "since it takes correlated errors for a factor. Compare a fit with fewer."
            )
    done = _reported(dropped, decomposition)
    _warn_of_the_extraction(panel, decomposition, decomposition.found, source, drop)
    if not decomposition.converged:
        message = (
            f"Least squares had not converged after {MOST_TURNS} turns, so the data hardly tell "
            "the global factors from the blocks'. Take fewer factors."
        )
        warn(InferenceWarning(message, kind="not_converged"))
    return panel, decomposition, (*done, *notes)


def _reported(dropped: list[str], decomposition: Decomposition) -> list[str]:
    """Refuse an exact fit, warn of what was dropped, and note that and what was filled."""
    _check_rank(decomposition.pc)
    for note in dropped:
        warn(DataWarning(note, kind="dropped"))
    if (observed := decomposition.pc.observed) is None:
        return dropped
    filled = f"Filled {(~observed).sum()} missing values ({(~observed).mean():.1%})"
    return [*dropped, f"{filled} by EM in {decomposition.passes} passes."]


def _warn_of_the_extraction(
    panel: CheckedPanel,
    decomposition: Decomposition,
    rule: int | FactorCount,
    source: Provenance | None,
    drop: bool,
) -> None:
    pc, capped, advised_r = decomposition.pc, decomposition.hit_the_cap(rule), None
    postponed: list[Part] = []
    if source is None:
        postponed = ["The design rests on this extraction."]
    elif (capped or decomposition.unsettled is not None) and trending(
        pc.data, pc.observed
    ).mean() >= 0.5:
        # Advice worked out on levels would be wrong for their differences.
        postponed = ["Most series trend, which can cause this: cure that first."]
    if not isinstance(rule, int) and decomposition.found == 0:
        message = (
            f"{rule.criterion} finds no factor. One was extracted anyway, and may be only noise."
        )
        warn(InferenceWarning(message, kind="no_factor"))
    elif not isinstance(rule, int) and capped:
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
        cause = (
            "Correlated errors and long gaps" if pc.observed is not None else "Correlated errors"
        )
        median = f"The median of three criteria is {recommended}"
        return [f"{cause} lead it to overcount. {median}: give ", Advice(r=recommended), "."]
    agreed, size_cap = (
        "Other criteria agree, but there may be more.",
        most_to_choose(*pc.data.shape),
    )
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
