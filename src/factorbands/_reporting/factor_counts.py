"""How often each criterion chose each number of factors."""

from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from factorbands._reporting import drawing
from factorbands._reporting.drawing import NOMINAL, PANELS, LineStyle
from factorbands._reporting.exhibits import ERRORS, Statistic, score_table
from factorbands._reporting.measures import shares_chosen
from factorbands._reporting.report import Report
from factorbands._reporting.selection import MOST_DRAWN_ESTIMATORS, Sweep, estimators_of, styles_in
from factorbands._reporting.wording import replications_note, with_error
from factorbands._store import left_out

_MOST_FIGURES = 4
_TITLE = "Share of replications in which each number of factors was chosen"


def add_factor_counts(report: Report, sweep: Sweep) -> None:
    """Nothing, unless some estimator left the number to a criterion."""
    rows = shares_chosen(sweep.rows)
    if rows.empty:
        return
    rank = rows["estimator"].map(estimators_of(rows).index)
    rows = rows.assign(rank=rank).sort_values(["design", "rank", "fitted_r"], ignore_index=True)
    by = [*dict.fromkeys([*sweep.named_by, "r"]), "estimator"]
    pairs = zip(rows["share"], rows["share_mcse"], strict=True)
    shown = rows.assign(
        share=[with_error(*pair) for pair in pairs], heading=rows["fitted_r"].astype(str)
    )
    numbers = [str(number) for number in sorted(set(rows["fitted_r"]))]
    table, _ = score_table(
        _TITLE,
        shown,
        by,
        {"share": Statistic("", "share", "first")},
        across=("heading", numbers),
        note=f"{replications_note(rows)} {ERRORS} The true number is r.",
    )
    table = replace(table, groups=[("Factors chosen", len(table.header) - len(by))])
    frame = rows[[*by, "fitted_r", "share", "share_mcse", "replications", "failed"]]
    report.add_heading("The number of factors")
    report.add_tables("factor-counts", [table], frame)
    _add_figures(report, sweep, rows)


def _add_figures(report: Report, sweep: Sweep, rows: pd.DataFrame) -> None:
    designs = [own for _, own in rows.groupby("design")]
    most = _MOST_FIGURES * PANELS
    report.note_limit("The figures of the number of factors show", most, len(designs), "designs")
    styles = dict(list(styles_in(rows).items())[:MOST_DRAWN_ESTIMATORS])
    for page, start in enumerate(range(0, min(len(designs), most), PANELS), start=1):
        panels = designs[start : start + PANELS]
        report.add_figure(
            "factor-counts" if page == 1 else f"factor-counts-{page}",
            _figure(sweep, panels, {name: style.point for name, style in styles.items()}),
            f"{_TITLE}. {drawing.BARS}",
            left_out.note(pd.concat(panels), ["share"]),
        )


def _figure(sweep: Sweep, panels: list[pd.DataFrame], styles: dict[str, LineStyle]) -> Figure:
    figure, axes = drawing.panel_grid(
        [sweep.describe(rows.iloc[0][sweep.named_by].to_dict()) for rows in panels],
        ("Factors chosen", "Share of replications"),
        styles,
        reference=("True number", NOMINAL),
    )
    width = 0.8 / len(styles)
    for axis, rows in zip(axes, panels, strict=True):
        axis.axvline(rows["r"].iloc[0], **NOMINAL.options(zorder=0))
        for place, (name, style) in enumerate(styles.items()):
            own = rows[(rows["estimator"] == name) & (rows["share"] > 0)]
            x = own["fitted_r"].to_numpy() - 0.4 + (place + 0.5) * width
            axis.bar(x, own["share"], 0.9 * width, color=style.color, alpha=0.35)
            ends = drawing.error_range(own["share"], own["share_mcse"])
            axis.vlines(x, *ends, color=style.color, linewidth=0.7)
            axis.plot(x, own["share"], **style.options())
            drawing.mark_left_out(axis, x, own["share"], own, "share")
    numbers = np.concatenate([[*rows["fitted_r"], rows["r"].iloc[0]] for rows in panels])
    axes[0].set(xlim=(numbers.min() - 0.6, numbers.max() + 0.6), ylim=(0, 1.06))
    axes[0].locator_params("x", integer=True, min_n_ticks=1)
    return figure
