"""What a fit says of itself."""

from typing import TYPE_CHECKING

import numpy as np

from factorbands._documents.summary import Summary
from factorbands._fit.model import FittedModel
from factorbands._fit.regress.dates import extent
from factorbands._fit.remarks import correlations, remarks, verdicts
from factorbands._model.regions import Regions

if TYPE_CHECKING:
    from factorbands._fit.result import FitResult


def summarise(result: "FitResult") -> Summary:
    """The table and the remarks are about the estimation sample, whatever dates are shown."""
    model, shares, dates = result._model, result.variance_explained, result._dates
    pc, estimate, regions = model.pc, model.estimate, Regions(model.pc.factors, model.estimate)
    scaling = "standardised" if pc.standardized else "centred"
    in_blocks = f" in {len(model.blocks)} blocks" if model.blocks else ""
    tuning = ", ".join(f"{name} = {value:.4g}" for name, value in result.tuning.items())
    target = f", for the target {pc.target!r}" if result.r > 1 else ""
    facts = {
        "Panel": (
            f"{len(dates)} dates ({extent(dates)}), {len(model.series)} series{in_blocks}, "
            f"{scaling}"
        ),
        "Factors": f"{result.r}, explaining {shares.sum():.1%} of the variance",
        "Method": result.method + " with subsampling" * result.subsampling + target,
        "Tuning": tuning or "none",
    }
    if not dates.equals(model.dates):
        facts["Sample"] = f"{len(model.dates)} dates ({extent(model.dates)}) gave the loadings"
    columns = {
        "factor": map(str, model.factor_labels),
        "variance explained": map("{:.1%}".format, shares),
        "mean std. error": map("{:.3f}".format, regions.std_errors.mean(axis=0)),
        "largest": map("{:.3f}".format, regions.std_errors.max(axis=0)),
        "correlation with truth": map("{:.2f}".format, correlations(regions.mse)),
        "known": verdicts(pc, estimate, regions.mse),
    }
    sound, notes = result.r, list(result.notes)
    if model.capped:
        sound = min(result.factor_counts.recommended, sound)
    if not model.blocks and not any("criteria choose" in note for note in notes):
        notes.append(str(result.factor_counts))
    meanings = [
        f"Factor {model.factor_labels[k]} loads most on {heaviest_series(model, k)}."
        for k in range(sound)
    ]
    table = [tuple(columns), *zip(*columns.values(), strict=True)]
    return Summary(facts, table, notes, meanings + remarks(model, regions.mse, sound))


def heaviest_series(model: FittedModel, k: int, count: int = 4) -> str:
    """The series that load most on a factor, each with its loading."""
    loadings = model.pc.loadings[:, k]
    order = np.argsort(-np.abs(loadings), kind="stable")[: min(count, np.count_nonzero(loadings))]
    return ", ".join(f"{model.names[i]} ({loadings[i]:+.2f})" for i in order)
