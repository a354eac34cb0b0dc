"""Coverage at wild and at calm dates: a section, and the report on resampled panels."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from factorbands._documents.parts import Paragraph, Table, one_line
from factorbands._errors import StoreError
from factorbands._reporting.drawing import LineStyle
from factorbands._reporting.exhibits import (
    ERRORS,
    Statistic,
    add_dot_plot,
    score_table,
    unequal_note,
    with_errors,
)
from factorbands._reporting.report import Report, add_provenance
from factorbands._reporting.selection import Sweep, as_first_studied, styles_in
from factorbands._reporting.wording import effort, number, percent, replications_note
from factorbands._store import left_out
from factorbands._store.coverage import Results
from factorbands._store.labels import source_names

_ALL, _WILD, _CALM, _OTHER = (f"marginal_coverage{s}" for s in ("", "_wild", "_calm", "_other"))
_DATES = {_ALL: "All dates", _WILD: "Wild dates", _CALM: "Calm dates"}
_RATIOS = {"mse_ratio": "MSE ratio", "mse_ratio_wild": "if wild", "mse_ratio_calm": "if calm"}
_MEANING = (
    "Wild dates are those of a crisis or after a break, and the rest are then calm. Otherwise wild "
    "dates are the tenth with the largest error variance, and calm ones the lower half. Each "
    "factor is scored by its own interval, and a design's coverage is the mean over its factors."
)

_RESAMPLING = (
    "A panel's own factors and loadings are the truth. Its residuals are the errors, with a random "
    "sign for each group of related series and run of dates, so no correlation between groups is "
    "left."
)


def with_wild_dates(rows: pd.DataFrame) -> pd.DataFrame:
    """Each factor's own interval is stored under both regions; this takes it once."""
    return left_out.with_score(rows[rows["region"] == "ellipsoid"], _WILD)


def add_dates(
    report: Report,
    rows: pd.DataFrame,
    named_by: Sequence[str],
    styles: Mapping[str, LineStyle],
    apart: Sequence[str] = (),
) -> pd.DataFrame:
    """Returns the summary, which has a line for each estimator and value of ``apart``.

    The column `group` names each design's band in the figure.
    """
    report.add_heading("Wild and calm dates")
    report.blocks.append(Paragraph(_MEANING))
    rank = rows["estimator"].map({label: rank for rank, label in enumerate(styles)})
    rows = rows.assign(place=rows.groupby(["design_id", "seed"], sort=False).ngroup(), rank=rank)
    rows = rows.sort_values(["place", "rank"])
    levels = [own for _, own in rows.groupby("level")][::-1]
    tables, frames = zip(*(_summary(own, [*apart, "estimator"]) for own in levels), strict=True)
    summary: pd.DataFrame = pd.concat(frames)
    report.add_tables("dates-summary", tables, summary.round(6))
    level = percent(rows["level"].max())
    caption = f"Coverage of {level} intervals at each kind of date, a point for each design."
    add_dot_plot(report, "dates", caption, levels[0], styles, coverages=_DATES)
    shown = {column: Statistic(name, column, "first") for column, name in _DATES.items()}
    shown |= {name: Statistic(heading, name) for name, heading in _RATIOS.items()}
    by_design = [
        score_table(
            f"Coverage of {percent(own['level'].iloc[0])} intervals in each design",
            with_errors(own, list(_DATES)),
            [*named_by, "estimator"],
            shown,
            note=f"{replications_note(own)} {ERRORS}",
            folded=len(own) > 60,
        )[0]
        for own in levels
    ]
    scores = [name for name in rows.columns if name.startswith("marginal_")]
    scores += ["width", *_RATIOS, "replications", "failed"]
    report.add_tables("dates", by_design, rows[[*named_by, "estimator", "level", *scores]].round(6))
    return summary


def _summary(rows: pd.DataFrame, by: list[str]) -> tuple[Table, pd.DataFrame]:
    level, factors = rows["level"].iloc[0], sorted({rows["r"].min(), rows["r"].max()})
    rows = rows.assign(
        **{f"{name} distance": (rows[name] - level).abs() for name in _DATES},
        **{f"r={r}": rows["mse_ratio"].where(rows["r"] == r) for r in factors},
    )
    statistics = {
        "designs": Statistic("Designs", "marginal_coverage", "count", ".0f"),
        "distance": Statistic("all dates", f"{_ALL} distance"),
        "distance_wild": Statistic("wild", f"{_WILD} distance"),
        "distance_calm": Statistic("calm", f"{_CALM} distance"),
        "lowest_wild": Statistic("lowest", _WILD, "min"),
        "lowest_other": Statistic("lowest", _OTHER, "min"),
        "highest_other": Statistic("highest", _OTHER, "max"),
        **{f"median_mse_ratio_r{r}": Statistic(f"r={r}", f"r={r}", "median") for r in factors},
        "median_mse_ratio_wild": Statistic("median", "mse_ratio_wild", "median"),
        "highest_mse_ratio_wild": Statistic("highest", "mse_ratio_wild", "max"),
    }
    note = (
        "Other dates are all that are not wild. The MSE ratio is the mean estimated MSE over the "
        f"mean squared error. {effort(rows)}{unequal_note(rows)}"
    )
    title = f"Coverage of {percent(level)} intervals, by kind of date"
    table, frame = score_table(title, rows, by, statistics, note=note)
    groups = [("", 1), (f"Mean distance from {level:g}", 3), ("Wild dates", 1), ("Other dates", 2)]
    table = replace(
        table, groups=[*groups, ("Median MSE ratio", len(factors)), ("Ratio if wild", 2)]
    )
    frame.insert(len(by), "level", level)
    return table, frame


def real_panels_report(results: Results) -> Report:
    stored = results.coverage
    resampled, notes = as_first_studied(stored[stored["structure"] == "resampled"])
    rows = with_wild_dates(resampled)
    if rows.empty:
        raise StoreError(
            f"{results.folder} holds no coverage of a resampled panel. Simulate with "
            "dgp=resampled dgp.file=FILE, or ask for the general report."
        )
    sweep = Sweep.of(rows, results.old_ids)
    report = Report("real-panels", "Coverage on resampled real panels", results.progress)
    report.omissions += [*sweep.notes, *notes]
    report.absent = left_out.absent_note(resampled)
    others = [name for name in sweep.varied if name not in ("source", "N", "T", "r")]
    rows = sweep.grouped().assign(panel=source_names(sweep.rows["source"]))
    named_by = ["panel", "N", "T", "r", *others]
    summary = add_dates(report, rows, named_by, styles_in(sweep.drawn().rows))
    report.headline = [_RESAMPLING] + [
        f"{one_line(line['estimator'])}, {percent(line['level'])} intervals: mean distance "
        f"{number(line['distance'])} over all dates, {number(line['distance_wild'])} at wild dates "
        f"(lowest coverage {number(line['lowest_wild'])}) and {number(line['distance_calm'])} at "
        f"calm dates.{left_out.MARK * (line.get('left_out', 0) > 0)}"
        for line in summary.to_dict("records")
    ]
    report.headline += filter(None, [one_line(left_out.note(rows, _DATES))])
    add_provenance(report, resampled, results.runs)
    return report
