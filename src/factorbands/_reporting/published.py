"""The report on two other published studies, beside their printed figures.

Alessi, Barigozzi and Capasso (2010), Improved penalization for determining the number of factors in
approximate factor models, Statistics and Probability Letters, Table 2, which is in published.csv.
Stock and Watson (2002), Forecasting using principal components from a large number of predictors,
Journal of the American Statistical Association, the text of section 4.
"""

import json
from collections.abc import Mapping
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from factorbands._documents.parts import Table
from factorbands._errors import StoreError
from factorbands._reporting.report import Report, add_provenance
from factorbands._reporting.wording import effort, number, with_error
from factorbands._store import left_out
from factorbands._store.coverage import Results

_ALESSI, _STOCK = "Alessi, Barigozzi and Capasso (2010)", "Stock and Watson (2002)"
_DISTANCE, _TRACE = "score_factor_count_squared_distance", "score_trace_r2"
_COUNTS = range(11)

# What both studies' designs share. None stands for a setting that is absent.
_SHARED: dict[str, object] = {"method": "pc", "structure": "toeplitz", "tau": 0, "r": 5}
_SHARED |= {"transition": json.dumps(np.zeros((5, 5)).tolist()), "standardize": True}
_SHARED |= {"loadings": "normal", "orthogonal": False, "strength": 1, "missing": 0, "fixed": False}
_SHARED |= {"error_ar": 0, "volatility": "constant", "target": "unscaled"}
_SHARED |= dict.fromkeys(["source", "blocks", "error_df", "volatility_power", "r_squared_low"])
# For each of Alessi, Barigozzi and Capasso's designs: its errors' variance over θ, and the rest.
_ERRORS: dict[int, tuple[float, dict[str, object]]] = {
    1: (1, {}),
    2: (1, {"volatility": "alternating", "volatility_size": np.sqrt(2), "volatility_share": 1}),
    3: (1.8, {"structure": "neighbours", "tau": 0.2, "reach": 10}),
    4: (4 / 3, {"error_ar": 0.5}),
}
_PRINTED_TRACES = [
    {"T": 100, "N": 250, "k": 5, "printed": 0.97},
    {"T": 100, "N": 100, "k": 15, "printed": 0.69},
]


def published_report(results: Results) -> Report:
    current = results.coverage[~results.coverage["design_id"].isin(results.old_ids)]
    current = current[~current["estimator_id"].isin(results.old_ids)]
    report = Report("published", "Two published studies, reproduced", results.progress)
    counts, traces = _factor_counts(current), _traces(current)
    if counts.empty and traces.empty:
        raise StoreError(
            f"{results.folder} has no design of the published studies. Simulate "
            "experiment=alessi_barigozzi_capasso or experiment=stock_watson, or ask for the "
            "general report."
        )
    for study, rows, printed, add in (
        (_ALESSI, counts, len(_printed_counts()), _add_factor_counts),
        (_STOCK, traces, len(_PRINTED_TRACES), _add_traces),
    ):
        if len(rows) < printed:
            lacking = f"{printed - len(rows)} of the {printed} printed figures"
            report.omissions.append(f"{study}: the folder has no results for {lacking}.")
        if len(rows):
            report.add_heading(study)
            add(report, rows)
    add_provenance(report, current, results.runs)
    return report


def _printed_counts() -> pd.DataFrame:
    with (files("factorbands._reporting") / "published.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file, comment="#")


def _row(rows: pd.DataFrame, score: str, settings: Mapping[str, object]) -> dict[Any, Any] | None:
    """The row that has these settings and this score; of several seeds, the longest run."""
    if not {score, *settings} <= set(rows.columns):  # Some columns are there only if they are used.
        return None
    rows = rows[rows[score].notna()]
    for name, wanted in {**_SHARED, **settings}.items():
        if wanted is None:
            rows = rows[rows[name].isna()]
        elif isinstance(wanted, str | bool):
            rows = rows[rows[name] == wanted]
        else:
            rows = rows[np.isclose(rows[name].astype(float), np.asarray(wanted))]
    longest_first = rows.sort_values("replications", ascending=False, kind="stable")
    return next(iter(longest_first.to_dict("records")), None)


def _factor_counts(rows: pd.DataFrame) -> pd.DataFrame:
    found = []
    for printed in _printed_counts().to_dict("records"):
        variance, errors = _ERRORS[printed["dgp"]]
        settings = {"N": 200, "T": 200, "factors": "ic_p1", "max_factors": 10, **errors}
        settings |= dict.fromkeys(["variance_low", "variance_high"], printed["theta"] * variance)
        if row := _row(rows, _DISTANCE, settings):
            root, error = np.sqrt(row[_DISTANCE]), row[f"{_DISTANCE}_mcse"]
            # The delta method. If no panel missed, there is no error to scale.
            ours = {"ours": root, "ours_mcse": error / (2 * root) if root else error}
            found.append({**row, **printed, **ours, "printed": printed["rmsd"]})
    return pd.DataFrame(found)


def _traces(rows: pd.DataFrame) -> pd.DataFrame:
    found = []
    for printed in _PRINTED_TRACES:
        settings = {"N": printed["N"], "T": printed["T"], "factors": str(printed["k"])}
        if row := _row(rows, _TRACE, settings | {"r_squared_low": 0.1, "r_squared_high": 0.8}):
            found.append(
                {**row, **printed, "ours": row[_TRACE], "ours_mcse": row[f"{_TRACE}_mcse"]}
            )
    return pd.DataFrame(found)


def _add_factor_counts(report: Report, rows: pd.DataFrame) -> None:
    title = "Root mean squared distance of IC_p1's choice from the true five factors"
    source = f"The printed figures are from Table 2 of {_ALESSI}. N = T = 200."
    _add_comparison(report, "distances", title, source, rows, ["theta", "dgp"], _DISTANCE)
    lines = []
    for row in rows.to_dict("records"):
        chosen = json.loads(row["fitted_r_counts"])
        ours = [round(1000 * chosen.get(str(k), 0) / sum(chosen.values())) for k in _COUNTS]
        lines.append([row["theta"], row["dgp"], "printed", *(row[f"k{k}"] for k in _COUNTS)])
        lines.append([row["theta"], row["dgp"], "ours", *ours])
    table = Table(
        "How often IC_p1 chose each number of factors, per 1000 panels",
        ["θ", "DGP", "Source", *map(str, _COUNTS)],
        [list(map(str, line)) for line in lines],
        labels=3,
        note=f"{source} {effort(rows)}",
    )
    frame = pd.DataFrame(lines, columns=["theta", "dgp", "source", *(f"k{k}" for k in _COUNTS)])
    report.add_tables("choices", [table], frame)


def _add_traces(report: Report, rows: pd.DataFrame) -> None:
    title = "Trace R² of k principal components on the true five factors"
    source = f"The printed figures are from section 4 of {_STOCK}."
    _add_comparison(report, "traces", title, source, rows, ["T", "N", "k"], _TRACE)


def _add_comparison(
    report: Report,
    name: str,
    title: str,
    source: str,
    rows: pd.DataFrame,
    settings: list[str],
    score: str,
) -> None:
    rows = rows.assign(difference=rows["ours"] - rows["printed"])
    lines = [
        [
            *(str(row[setting]) for setting in settings),
            f"{row['printed']:.2f}",
            with_error(row["ours"], row["ours_mcse"]) + mark,
            number(row["difference"]),
        ]
        for row, mark in zip(rows.to_dict("records"), left_out.marks(rows, score), strict=True)
    ]
    header = [{"theta": "θ", "dgp": "DGP"}.get(setting, setting) for setting in settings]
    note = f"{source} Monte Carlo standard errors are in brackets. {effort(rows)}"
    note = f"{note} {left_out.note(rows, [score])}".strip()
    table = Table(title, [*header, "Printed", "Ours", "Difference"], lines, len(header), note=note)
    frame = rows[[*settings, "printed", "ours", "ours_mcse", "difference"]]
    report.add_tables(name, [table], frame.assign(count=rows[f"{score}_count"]).round(6))
    largest = rows["difference"].abs().max()
    report.headline.append(
        f"{title}: at most {largest:.3f} from the printed figures.{left_out.mark(rows, score)}"
    )
