"""The table and the figure that several reports share: scores by group of results."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from factorbands._documents.parts import Table
from factorbands._reporting import drawing
from factorbands._reporting.drawing import LineStyle
from factorbands._reporting.report import Report
from factorbands._reporting.wording import number, setting_name, with_error
from factorbands._store import left_out
from factorbands._store.format import error_of
from factorbands._store.labels import text_of

MOST_LINES, MOST_COLUMNS = 500, 40
ERRORS = "Monte Carlo standard errors are in brackets."

_MOST_GROUPS, _LONGEST_NAME, _CROWD = 24, 40, 40
_COUNTED = ("design", "design_id", "replications", "values", "mean_count")
_BAND = 0.78  # The share of a group's band that its estimators take.
_LINES = "Lines reach two Monte Carlo standard errors beyond an estimator's outermost points."


@dataclass(frozen=True)
class Statistic:
    """One column of the table: ``how`` is applied to ``column`` of a group's results."""

    heading: str
    column: str
    how: str | Callable[[Any], Any] = "mean"
    form: str = ".3f"

    @property
    def score(self) -> str | None:
        """The mean that it rests on, which is the first word of its column. A count has none."""
        return None if self.column in _COUNTED or self.how == "count" else self.column.split()[0]

    def text(self, value: Any) -> str:
        return value if isinstance(value, str) else number(value, self.form)


def score_table(
    title: str,
    rows: pd.DataFrame,
    by: Sequence[str],
    statistics: Mapping[str, Statistic],
    *,
    across: tuple[str, Sequence[str]] | None = None,
    note: str = "",
    folded: bool = False,
) -> tuple[Table, pd.DataFrame]:
    """A line for each value of ``by`` in the order met, and the same, uncut, for a CSV file.

    ``across`` is a column with its values in order: the statistics stand once under each value.
    """
    line = rows.groupby(list(by), sort=False, dropna=False, observed=True).ngroup()
    labels = rows.loc[~line.duplicated(), list(by)].reset_index(drop=True)
    parts = {name: rows[across[0]] == name for name in across[1]} if across else {"": line >= 0}
    named: dict[str, Any] = {key: (each.column, each.how) for key, each in statistics.items()}
    scores = {
        name: rows[part].groupby(line[part]).agg(**named).reindex(labels.index)
        for name, part in parts.items()
    }
    shown = list(scores)[:MOST_COLUMNS]
    columns: list[Iterable[str]] = [map(text_of, labels[name].head(MOST_LINES)) for name in by]
    for name, (key, statistic) in product(shown, statistics.items()):
        marks = _marks(rows[parts[name]], line[parts[name]], statistic)
        columns.append([statistic.text(x) + marks.get(k, "") for k, x in scores[name][key].items()])
    means = [score for each in statistics.values() if (score := each.score)]
    if explanation := left_out.note(rows, means):
        note += f" {explanation}"
        for name, part in parts.items():
            missing = left_out.left_out(rows[part], means[0])
            scores[name]["left_out"] = missing.groupby(line[part]).sum()
    for noun, most, total in (
        ("lines", MOST_LINES, len(labels)),
        ("columns", MOST_COLUMNS, len(parts)),
    ):
        if total > most:
            note += f" Only the first {most} of {total} {noun} are shown; the CSV has them all."
    headings = [each.heading for each in statistics.values()]
    table = Table(
        title,
        [*map(setting_name, by), *(heading or name for name in shown for heading in headings)],
        list(zip(*columns, strict=False)),
        labels=len(by),
        groups=[(name, len(headings)) for name in shown] if across and any(headings) else (),
        note=note.strip(),
        folded=folded,
    )
    beside = [each.add_prefix(f"{name} " if across else "") for name, each in scores.items()]
    return table, pd.concat([labels, *beside], axis=1)


def _marks(rows: pd.DataFrame, line: pd.Series[int], statistic: Statistic) -> dict[Any, str]:
    """By line, for those that need one. A cell that shows one result gives its count too."""
    if statistic.score is None:
        return {}
    # A result that has values, but none in this column, is no part of the figure.
    is_apart = rows[statistic.column].isna() & (left_out.counts(rows, statistic.score) > 0)
    marks = left_out.marks(rows, statistic.score).mask(is_apart, "")
    due = zip(line[marks != ""], marks[marks != ""], strict=True)
    return {key: text if statistic.how == "first" else left_out.MARK for key, text in due}


def estimator_table(
    title: str, rows: pd.DataFrame, by: Sequence[str], score: str, names: Sequence[str], **look: Any
) -> Table:
    """One score, with a line for each design and a column for each estimator."""
    shown = {score: Statistic("", score, "first")}
    return score_table(title, rows, by, shown, across=("estimator", names), **look)[0]


def with_errors(rows: pd.DataFrame, scores: Sequence[str]) -> pd.DataFrame:
    """Turn each of these coverages into text, with its standard error in brackets."""
    errors = {name: rows[error_of(name)] for name in scores}
    return rows.assign(
        **{name: list(map(with_error, rows[name], errors[name], strict=False)) for name in scores}
    )


def unequal_note(rows: pd.DataFrame) -> str:
    designs = rows[rows["replications"] > 0].drop_duplicates(["estimator", "design_id", "seed"])
    if (designs.groupby(["design_id", "seed"]).size() == rows["estimator"].nunique()).all():
        return ""
    return " Not every estimator has every design, so their means are not all comparable."


def add_dot_plot(
    report: Report,
    name: str,
    caption: str,
    rows: pd.DataFrame,
    styles: Mapping[str, LineStyle],
    *,
    coverages: Mapping[str, str],
    distance: bool = False,
) -> None:
    """A panel for each of the ``coverages``, a column with its title, of rows at one level.

    The column `group` names the bands. With ``distance``, a last panel has that column's means.
    """
    groups = list(rows.groupby("group", sort=False))
    report.note_limit(f"{name}.png shows", _MOST_GROUPS, len(groups), "groups")
    groups, level = groups[:_MOST_GROUPS], rows["level"].iloc[0]
    styles = {
        label: style.point for label, style in styles.items() if label in set(rows["estimator"])
    }
    ticks = [drawing.drawable(str(group), _LONGEST_NAME) for group, _ in groups]
    figure, axes = drawing.panel_grid(
        [*coverages.values(), *[f"Mean distance from {level:g}"] * distance],
        ("" if distance else "Coverage", ""),
        styles,
        height=max(0.8, len(groups) * (0.12 + 0.09 * len(styles))),
        share=(False, True),
        left=0.25 + 0.062 * max(map(len, ticks)),
        widths=[2] * len(coverages) + [1] * distance,
    )
    step = _BAND / len(styles)
    for place, (_, group) in enumerate(groups):
        for axis in axes if place % 2 == 0 else ():
            axis.axhspan(place - 0.5, place + 0.5, color="#f3f4f6", linewidth=0, zorder=0)
        for rank, (label, style) in enumerate(styles.items()):
            own, y = group[group["estimator"] == label], place - _BAND / 2 + (rank + 0.5) * step
            for axis, column in zip(axes, coverages, strict=False):
                _draw_points(axis, own.dropna(subset=column), column, y, style)
            if distance and own["distance"].count():
                bar = axes[-1].barh(y, own["distance"].mean(), height=0.8 * step, color=style.color)
                axes[-1].bar_label(bar, fmt="%.3f" + left_out.mark(own), padding=2, size=6.5)
    lowest = min([level, *(axis.get_xlim()[0] for axis in axes[: len(coverages)] if axis.lines)])
    for axis in axes[: len(coverages)]:
        axis.axvline(level, **drawing.NOMINAL.options())
        axis.set_xlim(lowest - 0.01, 1 + 0.03 * (1 - lowest))
        axis.xaxis.set_major_formatter("{x:g}")
        axis.locator_params("x", nbins=6, steps=[1, 2, 5, 10])
    if distance:
        axes[-1].set_xlim(0, 1.25 * axes[-1].get_xlim()[1])
    axes[0].set_yticks(range(len(groups)), ticks, size=8)
    axes[0].set_ylim(len(groups) - 0.5, -0.5)
    for axis in axes:
        axis.tick_params(left=False)
        axis.spines["left"].set_visible(False)
    report.add_figure(name, figure, f"{caption} {_LINES}", left_out.note(rows, coverages), dpi=170)


def _draw_points(axis: Axes, rows: pd.DataFrame, column: str, y: float, style: LineStyle) -> None:
    if rows.empty:
        return
    low, high = drawing.error_range(rows[column], rows[error_of(column)])
    axis.hlines(y, low.min(), high.max(), color=style.color, linewidth=0.6, alpha=0.6)
    crowded = {"markersize": 2.5, "alpha": 0.5} if len(rows) > _CROWD else {"alpha": 0.85}
    axis.plot(rows[column], np.full(len(rows), y), **style.options(**crowded))
    drawing.mark_left_out(axis, rows[column], np.full(len(rows), y), rows, column)
