"""What a fit says of itself: a table, and remarks on its bands that a user can act on."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from factorbands._calendar import Labels, extent, spoken
from factorbands._documents.summary import Summary
from factorbands._errors import Advice, Argument, Message, Part, name_some
from factorbands._fit.contributions import factor_shares
from factorbands._fit.diagnostics import alike_factors, close_to_next, factors_named, local_factors
from factorbands._fit.events import event_remarks
from factorbands._fit.factor_counts import FactorCounts
from factorbands._fit.factor_request import GLOBAL_ONLY
from factorbands._fit.model import AppliedModel, FittedModel
from factorbands._fit.provisional import provisional_remarks
from factorbands._fit.signs import fragile_signs
from factorbands._model.estimate import Estimate
from factorbands._model.extraction import Extraction, blocks_of
from factorbands._numerics.arrays import Flags, Floats, Indices, diagonals
from factorbands._regression.factor_error import span_mse

BY_ITSELF, WITH_OTHERS, BARELY, LOCAL = "by itself", "with others", "barely", "not global"
# Mixing matters once it is a third of a factor's MSE, and turns it by about 13 degrees.
_MIXED_SHARE, _MIXED_MSE = 1 / 3, 0.05
_NOTABLE_WIDENING = 1.5
# Half the variance of a normal series comes from about 12% of its dates.
_FEW_DATES = 0.04
_MOST_NAMED = 5


def summarise(shown: AppliedModel, counts: Callable[[], FactorCounts]) -> Summary:
    """What is said of the bands is about the dates shown, and what was left out is said with it.

    ``counts`` is called only if it is needed, as it decomposes the panel again.
    """
    model, shares, dates = shown.model, factor_shares(shown.model.pc), shown.dates
    method, r = model.method, len(shares)
    pc, estimate, errors = model.pc, model.estimate, shown.regions.std_errors
    mse = np.broadcast_to(np.asarray(estimate.mse, dtype=float), (len(model.dates), r, r))
    scaling = "standardised" if pc.standardized else "centred"
    in_blocks = f" in {len({*model.blocks} - {GLOBAL_ONLY})} blocks" if model.blocks else ""
    tuning = ", ".join(f"{name} = {value:.4g}" for name, value in estimate.tuning.items())
    target = f", for the target {pc.target!r}" if r > 1 else ""
    facts = {
        "Panel": (
            f"{len(dates)} dates ({extent(dates)}), {len(model.series)} series{in_blocks}, "
            f"{scaling}"
        ),
        "Factors": f"{r}, explaining {shares.sum():.1%} of the variance",
        "Method": method.name + " with subsampling" * (method.subsampling is not None) + target,
        "Tuning": tuning or "none",
    }
    if not dates.equals(model.dates):
        facts["Sample"] = (
            f"{len(model.dates)} dates ({extent(model.dates)}) gave the loadings, the shares and "
            "the correlations"
        )
    if left_out := "; ".join(_left_out(shown)):
        facts["Omitted"] = left_out
    columns = {
        "factor": map(str, model.factor_labels),
        "variance explained": map("{:.1%}".format, shares),
        "mean std. error": map("{:.3f}".format, errors.mean(axis=0)),
        "largest": map("{:.3f}".format, errors.max(axis=0)),
        "correlation with truth": map("{:.2f}".format, correlations(mse)),
        "known": verdicts(pc, estimate, mse),
    }
    sound, notes = r, list(shown.notes)
    if model.capped:
        sound = min(counts().recommended, sound)
    if not model.blocks and not any("criteria choose" in note for note in notes):
        notes.append(str(counts()))
    meanings = [
        f"Factor {model.factor_labels[k]} loads most on {heaviest_series(model, k)}."
        for k in range(sound)
    ]
    table = [tuple(columns), *zip(*columns.values(), strict=True)]
    on_dates = [*provisional_remarks(shown), *event_remarks(shown)]
    return Summary(facts, table, notes, [*meanings, *on_dates, *remarks(shown, mse, sound)])


def _left_out(shown: AppliedModel) -> Iterator[str]:
    model, record, calendar = shown.model, shown.model.source.record, shown.calendar
    if series := pd.Index(record.offered).difference(model.names, sort=False).tolist():
        yield f"{len(series)} series ({name_some(series, 4)})"
    if dates := spoken(calendar.dates, np.setdiff1d(range(len(calendar.dates)), calendar.kept)):
        yield f"{len(dates)} date{'s' * (len(dates) > 1)} ({name_some(dates, 4)})"
    if record.outliers is not None and (count := record.outliers.filter(model.names).count().sum()):
        yield f"{count} outlier{'s' * int(count > 1)}, from the loadings"


def heaviest_series(model: FittedModel, k: int, count: int = 4) -> str:
    """The series that load most on a factor, each with its loading."""
    loadings = model.pc.loadings[:, k]
    order = np.argsort(-np.abs(loadings), kind="stable")[: min(count, np.count_nonzero(loadings))]
    return ", ".join(f"{model.names[i]} ({loadings[i]:+.2f})" for i in order)


def correlations(mse: Floats) -> Floats:
    """Of each estimated factor with the true one. Both have unit variance, so MSE = 2(1 - ρ)."""
    return np.asarray(np.maximum(1 - diagonals(mse.mean(axis=0)) / 2, 0))


def verdicts(pc: Extraction, estimate: Estimate, mse: Floats) -> list[str]:
    """How each factor is known: by itself, only with others, or barely, being mostly error."""
    own, together = correlations(mse), correlations(span_mse(estimate, len(mse)))
    mixed = 2 * (together - own) > np.maximum(_MIXED_SHARE * 2 * (1 - own), _MIXED_MSE)
    mixed |= own**2 < 0.5
    tied = close_to_next(pc)  # At a tie, even a method that measures the mixing finds too little.
    mixed |= np.append(tied, False) | np.append(False, tied)
    mixed |= bool(alike_factors(pc))
    known = WITH_OTHERS if pc.target == "span" and len(own) > 1 else BY_ITSELF
    found = np.select([together**2 < 0.5, mixed], [BARELY, WITH_OTHERS], known).tolist()
    local = local_factors(pc)
    return [LOCAL if k in local else verdict for k, verdict in enumerate(found)]


def remarks(shown: AppliedModel, mse: Floats, sound: int) -> list[str]:
    """Those after the first ``sound`` factors are held back, as there should be fewer."""
    model = shown.model
    pc, estimate, dates, labels = model.pc, model.estimate, model.dates, model.factor_labels
    known = np.array(verdicts(pc, estimate, mse))
    if sound < len(labels):
        few = "The criterion hit its cap, so the later factors are probably not real. Fit again"
        return [Message(few, " with ", Advice(r="recommended"), " before you read any of them.")]
    if alike_factors(pc):
        return [
            "Some blocks' factors are nearly the same, so take no factor for what its name says."
        ]
    return [
        *(
            f"Factor {labels[k]} is not global: it explains {most:.0%} of the block "
            f"{model.blocks[block]}, and {usual:.0%} of the median other block."
            for k, (block, most, usual) in local_factors(pc).items()
        ),
        *_on_weak_factors(known == BARELY, pc, labels),
        *_on_mixed_factors(known == WITH_OTHERS, pc, estimate, labels),
        *_on_fragile_signs(model),
        *_on_uncertain_dates(shown, mse, known != BARELY),
        *_on_driving_dates(pc.factors, dates, labels),
    ]


def _on_fragile_signs(model: FittedModel) -> Iterator[str]:
    if model.signed or not (fragile := fragile_signs(model.pc)).any():
        return
    loadings = model.pc.loadings
    # Each factor's largest positive loading, so that the advice keeps today's signs.
    anchors = [model.names[i] for i in loadings.argmax(axis=0)]
    yield Message(
        f"The sign of {factors_named(model.factor_labels[fragile])} is fragile: the loadings sum "
        "to about zero, so one more date could reverse it. Fix it with ",
        Advice(sign_like=anchors),
        ".",
    )


def _on_weak_factors(weak: Flags, pc: Extraction, labels: Labels) -> Iterator[str]:
    if not weak.any():
        return
    several, sound = weak.sum() > 1, int(weak.argmax())
    while sound and close_to_next(pc)[sound - 1]:  # A cut between tied factors would be arbitrary.
        sound -= 1
    can_cut = sound and blocks_of(pc).count == 1
    fewer: list[Part] = [" Or take fewer factors, with ", Advice(r=sound), "."] if can_cut else []
    yield Message(
        f"F{factors_named(labels[weak])[1:]} {'are' if several else 'is'} mostly error, which may "
        "be what a few related series share. Look at the largest loadings before you interpret "
        f"{'them' if several else 'it'}.",
        *fewer,
    )


def _on_mixed_factors(
    mixed: Flags, pc: Extraction, estimate: Estimate, labels: Labels
) -> Iterator[str]:
    if not mixed.any() or pc.target == "span":
        return
    opening = f"F{factors_named(labels[mixed])[1:]} may be mixed with the others, "
    if estimate.span_mse is None or estimate.rotation_variances is None:
        ending = "which these bands do not fully allow for, unlike "
        yield Message(opening, ending, Advice(method="debiased"), ".")
        return
    errors = np.sqrt(diagonals(estimate.span_mse)).mean(axis=0)[mixed]
    yield Message(
        opening,
        "so take care with names. Forecasts and fitted values need only what the factors span. For "
        f"that the mean standard error is {name_some(f'{error:.2f}' for error in errors)}, and ",
        Advice(target="span"),
        " gives its bands.",
    )


def _on_uncertain_dates(shown: AppliedModel, mse: Floats, usable: Flags) -> Iterator[str]:
    """Among the dates shown. What is usual is judged by the sample, whose MSE is ``mse``."""
    ratios, dates = diagonals(shown.regions.mse) / np.median(diagonals(mse), axis=0), shown.dates
    widening = np.sqrt((ratios[:, usable] if usable.any() else ratios).mean(axis=1))
    worst = np.argsort(-widening, kind="stable")[:_MOST_NAMED]
    worst = worst[widening[worst] > _NOTABLE_WIDENING]
    if not len(worst):
        return
    sentence = (
        f"The factors are least certain at {_named(dates, worst)}, where the bands are up to "
        f"{widening.max():.1f} times their usual width. Go by the band there, not the estimate."
    )
    present, usual = ~np.isnan(shown.values), ~np.isnan(shown.model.values)
    if len(sparse := worst[present[worst].sum(axis=1) < 0.75 * np.median(usual.sum(axis=1))]):
        where = "those dates" if len(sparse) == len(worst) else _named(dates, sparse)
        sentence += f" Many series are missing at {where}."
    yield sentence


def _on_driving_dates(factors: Floats, dates: Labels, labels: Labels) -> Iterator[str]:
    driven, found = [], np.zeros(len(dates))
    for k, squares in enumerate(np.square(factors.T)):
        order = np.argsort(-squares, kind="stable")
        driving = order[: np.searchsorted(squares[order].cumsum(), squares.sum() / 2) + 1]
        if len(driving) <= _FEW_DATES * len(dates):
            driven.append(k)
            found[driving] += squares[driving]
    if driven:
        count = int(np.count_nonzero(found))
        largest = np.argsort(-found, kind="stable")[: min(count, _MOST_NAMED)]
        yield Message(
            f"In the sample, half the variance of {factors_named(labels[driven])} comes from "
            f"{count} of the {len(dates)} dates ({'the largest are ' * (count > _MOST_NAMED)}"
            f"{_named(dates, largest)}). To see what holds at other times, leave them out with ",
            Argument("ignore_dates"),
            ".",
        )


def _named(dates: Labels, positions: Indices) -> str:
    return name_some(spoken(dates, np.sort(positions)))
