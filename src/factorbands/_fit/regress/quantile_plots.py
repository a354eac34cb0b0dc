"""A fan chart, coefficients by quantile, and a density beside its stressed one."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from factorbands._fit.band_plot import (
    BAND,
    LINE,
    NotebookFigure,
    add_legend,
    clipped,
    finish_axis,
    set_title,
)
from factorbands._fit.regress.dates import texts
from factorbands._fit.regress.plot import LATEST, positions
from factorbands._fit.regress.variables import Variables
from factorbands._numerics.arrays import Floats
from factorbands._regression import Intervals

_MOST_TERMS = 20
_FAN = ("#cfe2f3", BAND, "#6fa8dc", "#3f88c5")


def plot_fan(variables: Variables, taus: tuple[float, ...], quantiles: Floats) -> Figure:
    calendar, h = variables.source.calendar, variables.horizon
    targets, dated = positions(calendar, [h])
    figure = NotebookFigure(figsize=(9, 4.4), layout="constrained")
    axis, x, labels = figure.subplots(), targets[h], []
    pairs = range(len(taus) // 2)
    for q, colour in zip(pairs[:: math.ceil(len(pairs) / len(_FAN)) or 1], _FAN, strict=False):
        axis.fill_between(x, quantiles[:, q], quantiles[:, -1 - q], color=colour, lw=0)
        labels.append(f"quantiles {taus[q]:g} to {taus[-1 - q]:g}")
    if len(taus) % 2:
        axis.plot(x, quantiles[:, len(pairs)], color=LINE, linewidth=0.9)
        labels.append(f"quantile {taus[len(pairs)]:g}")
    axis.plot(x, variables.outcome, ".", color=LATEST, markersize=3)
    finish_axis(axis, None if dated else calendar.origins)
    add_legend(figure, [*axis.collections, *axis.lines], [*labels, "outcome"])
    set_title(figure, f"Quantiles of {variables.label}, fitted in sample up to the last outcome")
    return figure


def plot_coefficients(
    variables: Variables, taus: tuple[float, ...], found: Intervals, level: float
) -> Figure:
    terms, (lower, upper) = variables.terms[:_MOST_TERMS], found.bounds(level)
    columns = min(len(terms), 4)
    rows = math.ceil(len(terms) / columns)
    figure = NotebookFigure(figsize=(9, 0.8 + 2.1 * rows), layout="constrained")
    for k, term in enumerate(terms):
        axis = figure.add_subplot(rows, columns, k + 1)
        axis.axhline(0, color="0.6", linewidth=0.6)
        axis.fill_between(taus, lower[k], upper[k], color=BAND, linewidth=0)
        axis.plot(taus, found.center[k], ".-", color=LINE)
        axis.set_title(clipped(term, 26), fontsize="medium", parse_math=False)
        axis.spines[["top", "right"]].set_visible(False)
    figure.supxlabel("Quantile", fontsize="medium")
    set_title(figure, f"Coefficients for {variables.label}, with {100 * level:g}% intervals")
    return figure


def plot_densities(
    variables: Variables, row: int, usual: Any, stressed: Any, quantile: float, level: float
) -> Figure:
    tail = min(0.01, quantile / 2, (1 - quantile) / 2)
    ends = [each.ppf([tail, 1 - tail]) for each in (usual, stressed)]
    x = np.linspace(np.min(ends), np.max(ends), 400)
    figure = NotebookFigure(figsize=(8, 4.2), layout="constrained")
    axis, labels = figure.subplots(), []
    for each, colour, name in ((usual, LINE, "as estimated"), (stressed, LATEST, "stressed")):
        at_risk = each.ppf(quantile)
        beyond = x > at_risk if quantile > 0.5 else x < at_risk
        axis.plot(x, each.pdf(x), color=colour)
        axis.fill_between(x, each.pdf(x), where=beyond.tolist(), color=colour, alpha=0.25, lw=0)
        labels.append(f"{name}: {at_risk:.3g}")
    axis.set_ylim(bottom=0)
    axis.spines[["top", "right"]].set_visible(False)
    add_legend(figure, axis.lines, labels)
    origin = texts(variables.source.calendar.origins)[row]
    stress = (
        f"The {quantile:g} quantile is marked. The stress is the worst point of the "
        f"{100 * level:g}% ellipsoid."
    )
    set_title(figure, f"The density of {variables.label}, from {origin}", stress)
    return figure
