"""A forecast's path from one vintage to the next, over bars that say what moved it."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from factorbands._calendar import spoken, texts
from factorbands._documents.figures import (
    BAND,
    LATEST,
    LINE,
    NotebookFigure,
    add_legend,
    clipped,
    set_title,
)
from factorbands._errors import Argument, InputError, name_some
from factorbands._forecast.news import Step
from factorbands._forecast.variables import Variables
from factorbands._reader.named_dates import as_ranges, within
from factorbands._regression import Intervals

_COLOURS = [colormaps["tab10"](k) for k in (0, 1, 2, 3, 4, 5, 6, 8, 9)]
_MOST_TICKS = 20


def plot_path(
    path: Sequence[Step],
    variables: Variables,
    headings: Mapping[str, str],
    period: object,
    level: float,
    units: str = "",
) -> Figure:
    """A series that has no heading stands for itself."""
    calendar, row = variables.source.calendar, _row_of(path, variables, period)
    origin, horizon = texts(calendar.origins)[row], variables.asked.horizon
    steps = [step for step in path if origin in step.forecasts.index]
    forecasts = pd.DataFrame([step.forecasts.loc[origin] for step in steps])
    band = Intervals(*forecasts[["mean", "std_error", "dof"]].to_numpy().T)
    impacts = {k: step.impacts[origin] for k, step in enumerate(steps) if origin in step.impacts}
    parts = pd.DataFrame(impacts).groupby(lambda name: headings.get(name, name), sort=False).sum()

    figure = NotebookFigure(figsize=(9, 6.2), layout="constrained")
    above, below = figure.subplots(2, sharex=True)
    x = np.arange(len(steps))
    if len(steps) > 1:
        above.fill_between(x, *band.bounds(level), color=BAND, alpha=0.6, linewidth=0)
    else:
        above.vlines(x, *band.bounds(level), color=BAND, linewidth=8)
    above.plot(x, band.center, "o-", color=LINE, markersize=4)
    if not np.isnan(outcome := _outcome(variables, row)):
        line = above.axhline(outcome, color=LATEST, linestyle="--", linewidth=1)
        above.legend([line], [f"outcome: {outcome:.3g}"], frameon=False, fontsize="small")
    above.set_ylabel("forecast" if horizon else "nowcast")
    below.set_ylabel("what moved it")
    if impacts:
        parts = _largest(parts)
        _draw_bars(below, parts)
        add_legend(figure, below.containers, parts.index.tolist())
    ticks = x[::-1][:: -(-len(x) // _MOST_TICKS)]
    labels = [clipped(steps[k].label, 20) for k in ticks]
    below.set_xticks(ticks, labels, rotation=30, ha="right", parse_math=False)
    below.set_xlim(-0.5, len(x) - 0.5)
    for axis in (above, below):
        axis.spines[["top", "right"]].set_visible(False)
    date = spoken(calendar.origins)[row]
    subject = f"{variables.label} from {date}" if horizon else f"{variables.name} in {date}"
    set_title(figure, f"{subject}, as the data arrived, with its {100 * level:g}% band", units)
    return figure


def _row_of(path: Sequence[Step], variables: Variables, period: object) -> int:
    """By default, of the latest origin that has had news."""
    origins = variables.source.calendar.origins
    names = np.array(texts(origins))
    followed = np.isin(names, [origin for step in path for origin in step.forecasts.index])
    moved = np.isin(names, [origin for step in path for origin in step.impacts.columns])
    if not followed.any():
        raise InputError("Every forecast of this regression is a fitted value, which has no news.")
    if period is None:
        return int(np.flatnonzero(moved if moved.any() else followed)[-1])
    rows = within(name := Argument("period"), as_ranges(name, [period]), origins, strict=True)
    if rows.sum() != 1 or not followed[rows].all():
        known = name_some(names[followed][::-1])
        raise InputError(name, f" must name one of the origins whose path was kept: {known}.")
    return int(rows.argmax())


def _outcome(variables: Variables, row: int) -> float:
    """Also at an event, which has no say in the coefficients."""
    calendar, leads = variables.source.calendar, variables.asked.leads_of_outcome
    return float(np.mean([calendar.shifted(variables.values, lead)[row] for lead in leads]))


def _largest(parts: pd.DataFrame) -> pd.DataFrame:
    """The rows that moved it at all, with the rest as one if there are too few colours."""
    sizes = parts.abs().sum(axis=1).sort_values(ascending=False, kind="stable")
    parts = parts.loc[sizes.index[: max(np.count_nonzero(sizes), 1)]]
    if len(parts) <= len(_COLOURS):
        return parts
    rest = parts.iloc[len(_COLOURS) :]
    return pd.concat([parts.iloc[: len(_COLOURS)], rest.sum().to_frame(f"{len(rest)} more").T])


def _draw_bars(axis: Axes, parts: pd.DataFrame) -> None:
    values = parts.to_numpy()
    rises, falls = (np.cumsum(side(values, 0), axis=0) for side in (np.maximum, np.minimum))
    bottoms = np.where(values > 0, rises, falls) - values
    axis.use_sticky_edges = False
    for heights, bottom, colour in zip(values, bottoms, [*_COLOURS, "0.75"], strict=False):
        axis.bar(parts.columns, heights, 0.6, bottom, color=colour)
    axis.axhline(0, color="0.4", linewidth=0.6)
