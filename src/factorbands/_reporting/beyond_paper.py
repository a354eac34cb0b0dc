"""The report on the debiased estimator against the paper's, by family of designs."""

from dataclasses import replace
from operator import add

import numpy as np
import pandas as pd

from factorbands._documents.parts import Table
from factorbands._errors import StoreError
from factorbands._reporting import selection as s
from factorbands._reporting.drawing import styles_of
from factorbands._reporting.exhibits import (
    ERRORS,
    Statistic,
    add_dot_plot,
    estimator_table,
    score_table,
    with_errors,
)
from factorbands._reporting.report import Report, add_provenance
from factorbands._reporting.selection import LEVEL, older_note, versions_apart
from factorbands._reporting.wild_dates import add_dates, with_wild_dates
from factorbands._reporting.wording import counted, effort, number, percent, span_of, with_error
from factorbands._store import left_out
from factorbands._store.coverage import Results
from factorbands._store.labels import design_columns

OURS, RIVAL = "Debiased", "AT-CSR*"
_RIVALS = [RIVAL, "AV-SHAC*", "HR*"]
TABLE2 = "Toeplitz (Table 2)"
_OTHER = "Other designs"
_STRUCTURES = {"permuted": "Permuted", "block": "Block", "spatial": "Spatial"}
_STRUCTURES |= {"neighbours": "Bai and Ng's neighbours"}
_MIXED, _HEAVY, _TWO = "Mixed-sign loadings", "t errors", "Two factors"
_SERIAL = "Serially correlated errors"
_TARGETS = {target: f"{_TWO}, target={target}" for target in ("factors", "span")}
_VOLATILITIES = {"crisis": "Crisis", "break": "Break", "stochastic": "Stochastic volatility"}
_SHARED = "Volatility that the factor shares"
_NOISY = "Volatility, paper's variances"
_ORDER = [TABLE2, *_STRUCTURES.values(), _MIXED, _HEAVY, _TWO, *_TARGETS.values(), _SERIAL]
_ORDER += [*_VOLATILITIES.values(), _SHARED, _NOISY, _OTHER]

_SUMMARY = {
    "mean_distance": Statistic("distance", "distance"),
    "worst": Statistic("worst", "coverage", "min"),
    "highest": Statistic("highest", "coverage", "max"),
}
_DASH = " A dash marks an estimator that lacks some of the designs."


def compared_rows(coverage: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The estimators' intervals and ellipsoids under one seed, by family; and the choices made.

    An older version of ours stays, as an estimator of its own with the version in its label.
    """
    rows = s.built_in(coverage[coverage["region"] == "ellipsoid"], [OURS, s.AT_CSR_STAR, *_RIVALS])
    rows = rows.assign(estimator=rows["estimator"].map(s.short_label), older=False)
    ours = rows["estimator"] == OURS
    rows, notes = s.one_run(pd.concat([versions_apart(rows[ours]), rows[~ours]]), needing=OURS)
    notes += older_note(rows)
    family = pd.Categorical(_families(rows), _ORDER, ordered=True)
    rows = s.with_distance(rows).assign(family=family)
    return rows.sort_values(["family", "structure", "tau", "N", "T"], kind="stable"), notes


def with_both(rows: pd.DataFrame) -> pd.DataFrame:
    """The designs and levels at which both main estimators have a coverage."""
    scored = rows.dropna(subset="coverage")
    main = scored["estimator"].isin([OURS, RIVAL])
    return scored[main.groupby([scored["design_id"], scored["level"]]).transform("sum") == 2]


def estimators_in(rows: pd.DataFrame) -> list[str]:
    present = set(rows["estimator"])
    return [*sorted(present - set(_RIVALS)), *(name for name in _RIVALS if name in present)]


def has_every_design(rows: pd.DataFrame) -> pd.Series[bool]:
    """Whether a row's estimator has all its family's designs: means must be comparable."""
    family = ["family", "level"]
    own = rows.groupby([*family, "estimator"], observed=True)["design_id"].transform("size")
    return own == rows.groupby(family, observed=True)["design_id"].transform("nunique")


def _families(rows: pd.DataFrame) -> np.ndarray:
    """A design that departs from the paper's in several ways goes by the first listed here."""
    plain = s.has_paper_settings(rows) & (rows["r"] == 1)
    in_table = s.has_paper_size(rows) & rows["tau"].isin(s.TABLE_TAUS)
    variances = rows[["variance_low", "variance_high"]]
    changing, unit = rows["volatility"] != "constant", (variances == 1).all(axis=1)
    tests = [
        (_OTHER, rows["source"].notna() | rows["blocks"].notna() | s.changes_a_later_setting(rows)),
        (_SHARED, rows["volatility_power"].notna()),
        *((name, unit & (rows["volatility"] == kind)) for kind, name in _VOLATILITIES.items()),
        (_NOISY, changing & (variances == [0.5, 10]).all(axis=1)),
        (_OTHER, changing),
        (_SERIAL, rows["error_ar"] != 0),
        (_HEAVY, rows["error_df"].notna()),
        (_MIXED, (rows["loading_low"] < 0) & (rows["loading_high"] > 0)),
        *((name, (rows["r"] == 2) & (rows["target"] == key)) for key, name in _TARGETS.items()),
        (_TWO, rows["r"] == 2),
        (TABLE2, plain & in_table & (rows["structure"] == "toeplitz")),
        *((name, (rows["r"] == 1) & (rows["structure"] == k)) for k, name in _STRUCTURES.items()),
    ]
    return np.select([test for _, test in tests], [name for name, _ in tests], _OTHER)


def beyond_paper_report(results: Results) -> Report:
    stored, notes = compared_rows(results.coverage)
    all_levels = with_both(stored)
    rows = all_levels[all_levels["level"] == LEVEL]
    if rows.empty:
        raise StoreError(
            f"No design in {results.folder} has results at level {LEVEL} for both {OURS} and "
            f"{RIVAL}. Simulate with estimators.methods=[debiased,at_csr] and their default "
            "settings, or ask for the general report."
        )
    report = Report("beyond", "The debiased estimator against the paper's", results.progress)
    report.omissions += notes
    if unpaired := stored["design_id"].nunique() - rows["design_id"].nunique():
        report.omissions.append(
            f"Left out, for want of {OURS} or {RIVAL} at level {LEVEL}: "
            f"{counted(unpaired, 'design')}."
        )
    report.headline = [_headline(own) for _, own in rows.groupby("family", observed=True)]
    report.headline += filter(None, [left_out.note(rows[rows["estimator"].isin([OURS, RIVAL])])])
    report.add_heading("Summary")
    styles = styles_of(estimators_in(rows))
    rows = rows.assign(group=rows["family"].astype(str))
    add_dot_plot(
        report,
        "figure",
        "Coverage in each design, and its mean distance from 0.95, by family of designs.",
        rows.assign(distance=rows["distance"].where(has_every_design(rows))),
        styles,
        coverages={"coverage": "Coverage of 95% regions"},
        distance=True,
    )
    add_summary(report, rows)
    if len(dated := with_wild_dates(rows)):
        add_dates(report, dated, settings_of(dated), styles, apart=["family"])
    report.add_heading("Calibration")
    add_calibration(report, all_levels)
    report.add_heading("Every design")
    add_designs(report, rows, all_levels)
    add_provenance(report, stored, results.runs)
    return report


def _headline(rows: pd.DataFrame) -> str:
    estimators = rows.groupby("estimator")
    distance, wild = estimators["distance"].mean(), estimators["marginal_coverage_wild"].min()
    text = (
        f"{rows['family'].iloc[0]}, {counted(rows['design_id'].nunique(), 'design')}: mean "
        f"distance from {LEVEL} is {distance[OURS]:.3f} for {OURS} and {distance[RIVAL]:.3f} for "
        f"{RIVAL}."
    )
    if wild[[OURS, RIVAL]].notna().all():
        text += f" At wild dates their lowest coverages are {wild[OURS]:.3f} and {wild[RIVAL]:.3f}."
    return text + left_out.mark(rows[rows["estimator"].isin([OURS, RIVAL])])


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
        note=note,
    )
    note = table.note + _DASH * bool(frame.isna().any(axis=None))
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
    scores = left_out.with_counts(scores, easy, ())
    frame = pd.concat([scores.assign(scope="tau=0"), means.assign(scope="Table 2")])
    frame = frame.astype(dict.fromkeys(("N", "T", "designs"), "Int64")).set_index("scope")
    report.add_tables("calibration", tables, frame.reset_index().round(6), tex=False)


def _uncorrelated(rows: pd.DataFrame) -> Table:
    levels, lines = sorted(set(rows["level"])), []
    for name in estimators_in(rows):
        for (N, T), group in rows[rows["estimator"] == name].groupby(["N", "T"]):
            by_level = group.set_index("level").reindex(levels)
            cells = map(with_error, by_level["coverage"], by_level["mcse"], strict=False)
            cells = map(add, cells, left_out.marks(by_level), strict=False)
            ratio = number(group["mse_ratio"].iloc[-1]) + left_out.mark(group)
            lines.append([name, str(N), str(T), *cells, ratio])
    return Table(
        "Coverage at each level without cross-correlation (τ=0; N, T ≥ 100)",
        ["Estimator", "N", "T", *map(percent, levels), "MSE ratio"],
        lines,
        note=f"{ERRORS} The MSE ratio is the mean estimated MSE over the mean squared error: "
        f"above 1, the bands are wider than need be. {left_out.note(rows)}".strip(),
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
    lines = []
    for name, own in means.groupby("estimator", sort=False):
        mark = left_out.mark(rows[rows["estimator"] == name])
        in_ratio = left_out.mark(rows[rows["estimator"].isin([name, OURS])])
        distances = (number(each) + mark for each in own["mean_distance"])
        lines.append([str(name), *distances, *(number(x) + in_ratio for x in own.iloc[-1, -2:])])
    if rows["failed"].any():
        means["failed"] = groups["failed"].sum()
    note = (
        f"The width ratio is the width of the {percent(levels[-1])} band of {OURS} over "
        f"this estimator's. {effort(rows)}{_DASH * bool(means['designs'].isna().any())}"
    )
    table = Table(
        f"Distance and width over {span_of(means['designs'].dropna())} of Table 2's designs",
        ["Estimator", *map(percent, levels), "mean", "largest"],
        lines,
        groups=[("Mean distance", len(levels)), ("Width ratio", 2)],
        note=f"{note} {left_out.note(rows)}".strip(),
    )
    return table, means.reset_index()


def add_designs(report: Report, rows: pd.DataFrame, all_levels: pd.DataFrame) -> None:
    """Every design: at 95% to read, and at every level as CSV."""
    tables, names = [], estimators_in(rows)
    for family, own in with_errors(rows, ["coverage"]).groupby("family", observed=True):
        title = f"{family}: coverage of 95% regions"
        tables.append(estimator_table(title, own, settings_of(own), "coverage", names, note=ERRORS))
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
