"""The comparison as tables: by family, by level and by design."""

from dataclasses import replace

import pandas as pd

from factorbands._documents.parts import Table
from factorbands._reporting.beyond.families import OURS, TABLE2, estimators_in, has_every_design
from factorbands._reporting.report import Report
from factorbands._reporting.sections.score_table import ERRORS, Statistic, score_table, with_errors
from factorbands._reporting.wording import effort, number, percent, span_of, with_error
from factorbands._store.labels import design_columns

_SUMMARY = {
    "mean_distance": Statistic("distance", "distance"),
    "worst": Statistic("worst", "coverage", "min"),
    "highest": Statistic("highest", "coverage", "max"),
}
_DASH = " A dash marks an estimator that lacks some of the designs."


def add_summary(report: Report, rows: pd.DataFrame) -> None:
    complete = has_every_design(rows)
    designs = rows.groupby("family", observed=True)["design_id"].transform("nunique")
    note = (
        "Distance is the mean distance of coverage from 0.95; worst is the lowest coverage. "
        f"AT-CSR* has δ=2; two factors are scored by ellipses. {effort(rows)}"
    )
    table, frame = score_table(
        "Coverage of 95% regions, by family of designs",
        rows.assign(designs=designs)[complete],
        ["family", "designs"],
        _SUMMARY,
        across=("estimator", estimators_in(rows)),
    )
    note += _DASH * bool(frame.isna().any(axis=None))
    report.add_tables("summary", [replace(table, note=note)], frame.round(6))


def add_calibration(report: Report, rows: pd.DataFrame) -> None:
    """Over Table 2's designs, at every level: is coverage bought with width?"""
    rows = rows[rows["family"] == TABLE2]
    if rows.empty:
        report.omissions.append("Calibration is missing: the folder has none of Table 2's designs.")
        return
    table, means = _mean_distances(rows)
    tables = [table]
    easy = rows[(rows["tau"] == 0) & (rows["N"] >= 100) & (rows["T"] >= 100)]
    if easy.empty:
        report.omissions.append("Calibration lacks the Toeplitz designs with τ=0 and N, T ≥ 100.")
    else:
        tables.insert(0, _uncorrelated(easy))
    scores = easy[["estimator", "level", "N", "T", "coverage", "mcse", "mse_ratio"]]
    frame = pd.concat([scores.assign(scope="tau=0"), means.assign(scope="Table 2")])
    frame = frame.astype(dict.fromkeys(("N", "T", "designs"), "Int64")).set_index("scope")
    report.add_tables("calibration", tables, frame.reset_index().round(6), tex=False)


def _uncorrelated(rows: pd.DataFrame) -> Table:
    levels, lines = sorted(set(rows["level"])), []
    for name in estimators_in(rows):
        for (N, T), group in rows[rows["estimator"] == name].groupby(["N", "T"]):
            by_level = group.set_index("level").reindex(levels)
            cells = map(with_error, by_level["coverage"], by_level["mcse"])
            lines.append([name, str(N), str(T), *cells, number(group["mse_ratio"].iloc[-1])])
    return Table(
        "Coverage at each level without cross-correlation (τ=0; N, T ≥ 100)",
        ["Estimator", "N", "T", *map(percent, levels), "MSE ratio"],
        lines,
        note=f"{ERRORS} The MSE ratio is the mean estimated MSE over the mean squared error: "
        "above 1, the bands are wider than need be.",
    )


def _mean_distances(rows: pd.DataFrame) -> tuple[Table, pd.DataFrame]:
    ours = rows["width"].where(rows["estimator"] == OURS)
    ours = ours.groupby([rows["design_id"], rows["level"]]).transform("max")
    rows = rows.assign(width_ratio=ours / rows["width"])
    groups = rows[has_every_design(rows)].groupby(["estimator", "level"])
    means = groups.agg(
        designs=("design_id", "size"),
        mean_distance=("distance", "mean"),
        mean_width_ratio=("width_ratio", "mean"),
        largest_width_ratio=("width_ratio", "max"),
    )
    names, levels = estimators_in(rows), sorted(set(rows["level"]))
    means = means.reindex(pd.MultiIndex.from_product([names, levels], names=means.index.names))
    lines = [
        [str(name), *map(number, [*own["mean_distance"], *own.iloc[-1, -2:]])]
        for name, own in means.groupby("estimator", sort=False)
    ]
    table = Table(
        f"Distance and width over {span_of(means['designs'].dropna())} of Table 2's designs",
        ["Estimator", *map(percent, levels), "mean", "largest"],
        lines,
        groups=[("Mean distance", len(levels)), ("Width ratio", 2)],
        note=f"The width ratio is the width of the {percent(levels[-1])} band of {OURS} over "
        f"this estimator's. {effort(rows)}{_DASH * bool(means['designs'].isna().any())}",
    )
    return table, means.reset_index()


def add_designs(report: Report, rows: pd.DataFrame, all_levels: pd.DataFrame) -> None:
    """Every design: at 95% to read, and at every level as CSV."""
    tables = [
        score_table(
            f"{family}: coverage of 95% regions",
            with_errors(group, ["coverage"]),
            settings_of(group),
            {"coverage": Statistic("", "coverage", "first")},
            across=("estimator", estimators_in(rows)),
            note=ERRORS,
        )[0]
        for family, group in rows.groupby("family", observed=True)
    ]
    scores = ["estimator", "level", "coverage", "mcse", "width", "mse_ratio", "replications"]
    frame = all_levels[["family", *settings_of(all_levels), *scores, "failed"]]
    report.add_tables("table", tables, frame.round(6), tex=False)


def settings_of(rows: pd.DataFrame) -> list[str]:
    """The main settings, those that make a family, and any others that tell designs apart."""
    usual: dict[str, object] = {"r": 1, "block_size": 0, "loading_low": 0, "error_df": 0}
    usual |= {"error_ar": 0, "target": "unscaled", "volatility": "constant", "volatility_share": 0}
    usual |= {"variance_high": 10}
    unusual = [name for name, value in usual.items() if (rows[name].dropna() != value).any()]
    named = ["structure", "tau", "N", "T", *unusual]
    if len(rows.drop_duplicates(named)) == rows["design_id"].nunique():
        return named
    return list(dict.fromkeys([*named, *design_columns(rows)]))
