"""Writes the tables of figures in the README and the manual from the files in `results`.

A page asks for a table with a line `<!-- table: NAME -->` and a later line `<!-- end -->`.
NAME is a function below. It returns the table's rows, of which the first is the heading.
"""

import re
from collections.abc import Callable, Iterable
from decimal import ROUND_HALF_UP, Decimal
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).resolve().parents[2]
RESULTS = ROOT / "results"
MARKED = re.compile(r"^<!-- table: (\w+) -->\n.*?^<!-- end -->$", re.MULTILINE | re.DOTALL)

type Rows = list[list[str]]

TABLES: dict[str, Callable[[], Rows]] = {}
DEBIASED, AT_CSR, HR = "`debiased`", r"AT-CSR\*", r"HR\*"
ESTIMATORS = {"Debiased": DEBIASED, "AT-CSR* (δ=2)": AT_CSR, "HR*": HR}
CRITERIA = ["ic_p1", "ic_p2", "ic_p3", "eigenvalue_ratio", "edge_distribution", "recommended"]
PANELS = {
    "fredmd_2019-09.csv": "FRED-MD",
    "fredqd_to_2023Q3.csv": "FRED-QD",
    "europe_inflation.csv": "European inflation",
    "sp500_daily.csv": "US stocks",
    "uk_house_prices.csv": "UK house prices",
}


def table(function: Callable[[], Rows]) -> Callable[[], Rows]:
    TABLES[function.__name__] = function
    return function


def read(name: str, *index: str) -> pd.DataFrame:
    rows = pd.read_csv(RESULTS / f"{name}.csv")
    return rows.set_index(list(index)).sort_index() if index else rows


def record(rows: pd.DataFrame, *key: object) -> pd.Series:
    """The one row that has this key in its index."""
    (position,) = rows.index.get_indexer(pd.Index([key if len(key) > 1 else key[0]]))
    if position < 0:
        raise KeyError(key)
    return rows.iloc[int(position)]


def figure(value: float, digits: int = 3) -> str:
    """Halves round up, so a share such as 0.715 does not depend on the order of a sum."""
    return str(Decimal(f"{value:.9f}").quantize(Decimal(10) ** -digits, ROUND_HALF_UP))


def figures(values: Iterable[float], digits: int = 3) -> list[str]:
    return [figure(value, digits) for value in values]


def listed(values: Iterable[float], digits: int = 3) -> str:
    return ", ".join(figures(values, digits))


def bracketed(first: float, second: float, digits: int = 3) -> str:
    return f"{figure(first, digits)} ({figure(second, digits)})"


def extent(values: pd.Series, digits: int = 3) -> str:
    return " to ".join(figures([values.min(), values.max()], digits))


# The bands for the factors


def family_cells(family: str, estimators: list[str]) -> list[str]:
    row = record(read("beyond-paper/summary", "family"), family)
    return [bracketed(row[f"{name} mean_distance"], row[f"{name} worst"]) for name in estimators]


def wild_cell(row: pd.Series) -> str:
    return bracketed(row["distance_wild"], row["lowest_wild"])


@table
def headline() -> Rows:
    both = ["Debiased", "AT-CSR*"]
    simulated = read("beyond-paper/dates-summary", "family", "estimator")
    real = read("real-panels/dates-summary", "estimator")
    return [
        ["designs", DEBIASED, AT_CSR],
        ["The paper's Table 2", *family_cells("Toeplitz (Table 2)", both)],
        ["Errors correlated on a map", *family_cells("Spatial", both)],
        [
            "Errors weakly correlated with many neighbours, the hardest family tried",
            *family_cells("Bai and Ng's neighbours", both),
        ],
        [
            "The dates of a simulated crisis, with unit error variances",
            *(wild_cell(record(simulated, "Crisis", name)) for name in both),
        ],
        [
            "The most volatile dates of five real panels, resampled",
            *(wild_cell(record(real, name)) for name in ("Debiased", "AT-CSR* (δ=2)")),
        ],
    ]


@table
def designs() -> Rows:
    families = {
        "Toeplitz (Table 2)": "Toeplitz (the paper's Table 2)",
        "Permuted": "permuted",
        "Block": "correlated in blocks",
        "Spatial": "spatial",
        "Bai and Ng's neighbours": "many weak neighbours",
        "Mixed-sign loadings": "loadings of mixed sign",
        "t errors": "heavy tails",
        "Serially correlated errors": "serial correlation",
        "Two factors": "two factors",
    }
    return [["design", DEBIASED, AT_CSR, HR]] + [
        [label, *family_cells(family, ["Debiased", "AT-CSR*", "HR*"])]
        for family, label in families.items()
    ]


@table
def volatility() -> Rows:
    summary = read("beyond-paper/dates-summary", "family", "estimator")
    families = {
        "Crisis": "a crisis",
        "Break": "a break",
        "Stochastic volatility": "stochastic",
        "Volatility that the factor shares": "shared by the factor",
    }
    rows = [["volatility", f"{DEBIASED}, wild", f"{DEBIASED}, other", f"{AT_CSR}, wild"]]
    for family, label in families.items():
        ours, theirs = (record(summary, family, name) for name in ("Debiased", "AT-CSR*"))
        lowest = [ours["lowest_wild"], ours["lowest_other"], theirs["lowest_wild"]]
        rows.append([label, *figures(lowest)])
    return rows


@table
def resampled_panels() -> Rows:
    summary = read("real-panels/dates-summary", "estimator")
    rows = [["method", "all dates", "calm dates", "wild dates"]]
    for name, label in ESTIMATORS.items():
        row = record(summary, name)
        rows.append([label, *figures(row[["distance", "distance_calm"]]), wild_cell(row)])
    return rows


@table
def halves() -> Rows:
    methods = ["debiased", "at_csr", "hr"]
    scores = read("measured/halves").query("target == 'factors'")
    coverage = scores.pivot(index=["panel", "r"], columns="method", values="coverage")
    rows = [["panel", *(f"`{method}`" for method in methods)]]
    for file, label in PANELS.items():
        rows.append([label, *(listed(coverage.loc[file][method]) for method in methods)])
    return [*rows, ["mean", *figures(coverage[methods].mean())]]


@table
def clusters() -> Rows:
    scores = read("measured/clusters")
    coverage = scores.pivot(
        index="design_size", columns="design_members", values="marginal_coverage"
    )
    return [["size of the shared error", *(f"{members} series" for members in coverage)]] + [
        [f"{size}", *figures(row, 2)] for size, row in coverage.iterrows()
    ]


@table
def gaps_and_new_dates() -> Rows:
    gaps, new = record(read("measured/gaps", "method"), "debiased"), read("measured/new_dates")
    return [
        ["dates", "coverage"],
        ["in the sample, complete", figure(gaps["score_band_elsewhere"])],
        ["in the sample, with half of the series", figure(gaps["score_band_at_gaps"])],
        ["new, complete", extent(new["score_new_dates_all_series"])],
        ["new, with a third of the series", extent(new["score_new_dates_a_third"])],
    ]


@table
def blocks() -> Rows:
    summary = read("blocks/blocks", "estimator")
    rows = [["method", "the global factor", "a block's factor"]]
    for name, label in ESTIMATORS.items():
        row = record(summary, name)
        cells = [
            bracketed(row[f"{of}_distance"], row[f"{of}_lowest"]) for of in ("global", "block")
        ]
        rows.append([label, *cells])
    return rows


@table
def checks() -> Rows:
    scores = read("measured/checks", "structure", "tau", "method")
    errors = {
        ("toeplitz", 0.0): "unrelated",
        ("permuted", -0.5): "permuted",
        ("block", 0.3): "in blocks",
        ("toeplitz", 0.5): "Toeplitz, τ = 0.5",
        ("toeplitz", 0.7): "Toeplitz, τ = 0.7",
        ("spatial", 0.3): "spatial",
    }
    columns = ["marginal_coverage", "score_check_halves", "score_check_resampled"]
    return [["errors", DEBIASED, "`hr`"]] + [
        [
            label,
            *(listed(record(scores, *key, method)[columns], 2) for method in ("debiased", "hr")),
        ]
        for key, label in errors.items()
    ]


# Forecasts, nowcasts and quantiles


@table
def intervals() -> Rows:
    summary = read("intervals/intervals-summary", "interval", "estimator")
    rows = [["interval for", "corrected", "width", "usual", "width"]]
    for interval in read("intervals/intervals-summary")["interval"].unique():
        cells = [interval.lower()]
        for estimator, formula in (("Debiased", "corrected"), ("HR", "usual")):
            row = record(summary, interval, estimator)
            lowest = row[f"{formula} lowest_from_100_series"]
            cells.append(bracketed(row[f"{formula} mean_distance"], lowest))
            cells.append(figure(row[f"{formula} median_width"], 2))
        rows.append(cells)
    return rows


@table
def outcome_bands() -> Rows:
    rows = [["panel", "lowest coverage, default", "lowest, constant", "ratio of interval scores"]]
    columns = ["lowest", "constant lowest", "score ratio"]
    for file, horizons in read("measured/outcome_bands").groupby("panel", sort=False):
        rows.append([PANELS[str(file)], *(listed(horizons[name], 2) for name in columns)])
    return rows


@table
def fredmd_forecasts() -> Rows:
    names = {
        "INDPRO": "industrial production",
        "PAYEMS": "employment",
        "UNRATE": "unemployment rate",
        "HOUST": "housing starts",
        "CPIAUCSL": "consumer prices",
        "FEDFUNDS": "federal funds rate",
    }
    return [["series", "coverage", "RMSE relative to an autoregression"]] + [
        [names[str(series)], listed(horizons["coverage"], 2), listed(horizons["rmse"], 2)]
        for series, horizons in read("measured/fredmd_forecasts").groupby("series", sort=False)
    ]


@table
def backtest_tests() -> Rows:
    size, power = read("measured/backtest_tests"), read("measured/backtest_power").iloc[0]
    tests = {
        "score_rejects_clark_west": "Clark and West",
        "score_rejects_diebold_mariano": "Diebold and Mariano",
    }
    breaches = size[["score_breaches_5", "score_breaches_50"]].to_numpy().max()
    return [
        ["test at 5%", "highest rate of false rejection", "power"],
        *([label, *figures([size[name].max(), power[name]])] for name, label in tests.items()),
        ["breaches of a quantile", figure(breaches), "not measured"],
    ]


@table
def real_time_nowcasts() -> Rows:
    scores = read("measured/real_time_nowcasts", "model", "seen")
    models = {
        ("factors", 1): "one month seen",
        ("factors", 2): "two months seen",
        ("factors", 3): "three months seen",
        ("autoregression", 1): "autoregression",
    }
    rows = [["nowcast", "RMSE", "coverage", "width", "band for 2020Q2"]]
    for key, label in models.items():
        row = record(scores, *key)
        crash = extent(row[["2020Q2 lower", "2020Q2 upper"]], 0)
        rows.append([label, *figures(row[["rmse", "coverage", "width"]], 2), crash])
    return rows


@table
def nowcast_benchmark() -> Rows:
    scores = read("measured/nowcast_benchmark")
    return [
        ["moment", *scores["moment"]],
        ["RMSE", *figures(scores["rmse in percent"], 2)],
        ["coverage", *figures(scores["coverage"], 2)],
    ]


@table
def simulated_nowcasts() -> Rows:
    scores = read("measured/nowcasts")
    months = ["one_month", "two_months", "three_months"]
    return [
        ["seen", *(each.replace("_", " ") for each in months)],
        ["coverage", *(extent(scores[f"score_{each}_coverage"], 2) for each in months)],
    ]


@table
def growth_at_risk() -> Rows:
    scores = read("measured/growth_at_risk")
    rows = [["forecasts", *(f"{quantile:.0%}" for quantile in scores["quantile"].unique())]]
    for (end, volatility), own in scores.groupby(["end", "volatility"]):
        label = f"to {end}" + (', `volatility="recent"`' if volatility == "recent" else "")
        pairs = zip(own["pinball"], own["breached"], strict=True)
        rows.append([label, *(bracketed(loss, breached, 2) for loss, breached in pairs)])
    return rows


@table
def quantile_slopes() -> Rows:
    def coverage(scores: pd.DataFrame) -> str:
        slopes = scores.filter(regex=r"slope_\d+$")
        return extent(pd.Series(slopes.to_numpy().ravel()), 2)

    persistent = read("measured/persistent_outcomes")
    return [
        ["outcome", "coverage of the slopes"],
        ["skewed, and dependent on the factor", coverage(read("measured/quantiles"))],
        ["unrelated, autocorrelation up to 0.7", coverage(persistent.query("design_rho <= 0.7"))],
        ["unrelated, autocorrelation 0.9", coverage(persistent.query("design_rho == 0.9"))],
    ]


# The number of factors


def criteria_rows(heading: str, subsets: dict[str, str]) -> Rows:
    """How often each criterion is right, among the designs that each query picks."""
    scores = pd.read_parquet(RESULTS / "factor-counts" / "coverage.parquet")
    scores = scores.drop_duplicates(["design_id", "factors"])  # Each region repeats the score.
    rows = [[heading, *(f"`{criterion}`" for criterion in CRITERIA)]]
    for label, query in subsets.items():
        right = scores.query(query).groupby("factors")["score_factor_count_right"].mean()
        rows.append([label, *figures(right[CRITERIA], 2)])
    return rows


@table
def criteria_by_panel() -> Rows:
    panels = {
        "equal": "N == 100 and strength == 1 and loadings == 'normal'",
        "dominant": "loadings == 'uniform'",
        "weak": "strength < 1",
        "small": "N == 30",
        "all four": "r > 0",
        "no factor": "r == 0",
    }
    return criteria_rows("panel", panels)


@table
def criteria_by_errors() -> Rows:
    errors = {
        "unrelated": "tau == 0 and error_ar == 0",
        "Toeplitz, τ = 0.5": "structure == 'toeplitz' and tau == 0.5",
        "in blocks": "structure == 'block'",
        "neighbours, τ = 0.05": "structure == 'neighbours' and tau == 0.05",
        "serially correlated": "error_ar > 0",
        "Toeplitz, τ = 0.8": "structure == 'toeplitz' and tau == 0.8",
        "neighbours, τ = 0.2": "structure == 'neighbours' and tau == 0.2",
    }
    return criteria_rows("errors", {label: f"r > 0 and {query}" for label, query in errors.items()})


@table
def wrong_number() -> Rows:
    columns = {
        "marginal_coverage": "each factor",
        "score_common": "common component",
        "score_forecast_mean_coverage": "forecast's mean",
        "score_forecast_outcome_coverage": "outcome",
        "score_forecast_mean_squared_error": "squared error",
    }
    labels = {"3": "3, the truth", "ic_p2": "`ic_p2`", "recommended": "`recommended`"}
    return [["factors fitted", *columns.values()]] + [
        [labels.get(row["factors"], row["factors"]), *figures(row[list(columns)], 2)]
        for _, row in read("measured/wrong_number").query("tau == 0.7").iterrows()
    ]


@table
def block_counts() -> Rows:
    scores = read("measured/block_counts")
    rows = [["series in a block", "errors", "global factors", "a block's own"]]
    for _, own in scores.groupby(["N", "tau"]):
        N, tau = own.iloc[0][["N", "tau"]]
        right = own[["score_right_global", "score_right_each_block"]].mean()
        rows.append([figure(N / 3, 0), "Toeplitz" if tau else "unrelated", *figures(right, 2)])
    return rows


# Published studies


@table
def printed_cells() -> Rows:
    rows = [["printed cells", "count", "mean distance", "largest", "within 3 standard errors"]]
    for group, cells in read("paper/comparison").groupby("group", sort=False):
        distance, close = cells["difference"].abs(), cells["z"].abs() <= 3
        sizes = [figure(distance.mean(), 4), figure(distance.max())]
        rows.append([str(group), str(len(cells)), *sizes, str(close.sum())])
    return rows


@table
def alessi_barigozzi_capasso() -> Rows:
    distances = read("published/distances", "dgp", "theta")
    errors = ["independent", "heteroskedastic", "cross-correlated", "autocorrelated"]
    rows = [["errors", "θ = 15: printed", "ours", "θ = 25: printed", "ours"]]
    for dgp, label in enumerate(errors, start=1):
        cells = [label]
        for theta in (15, 25):
            row = record(distances, dgp, theta)
            cells += [figure(row["printed"], 2), bracketed(row["ours"], row["ours_mcse"], 2)]
        rows.append(cells)
    return rows


@table
def stock_watson() -> Rows:
    return [["N", "k", "printed", "ours"]] + [
        [
            *figures(row[["N", "k"]], 0),
            figure(row["printed"], 2),
            bracketed(row["ours"], row["ours_mcse"]),
        ]
        for _, row in read("published/traces").iterrows()
    ]


# The pages


def markdown(rows: Rows) -> str:
    heading, *body = rows
    rule = ["---"] + ["--:"] * (len(heading) - 1)
    return "\n".join(f"| {' | '.join(row)} |" for row in [heading, rule, *body])


def with_current_tables(text: str) -> str:
    def current(marked: re.Match[str]) -> str:
        name = marked[1]
        return f"<!-- table: {name} -->\n\n{markdown(TABLES[name]())}\n\n<!-- end -->"

    return MARKED.sub(current, text)


def pages() -> list[Path]:
    every = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
    return [page for page in every if MARKED.search(page.read_text("utf-8"))]


if __name__ == "__main__":
    for page in pages():
        page.write_text(with_current_tables(page.read_text("utf-8")), "utf-8")
