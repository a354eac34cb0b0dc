"""A study's results as they are printed in a terminal."""

import shutil
from collections.abc import Sequence

import pandas as pd

from factorbands._reporting.measures import BUILT_IN, Measure, form_of, own_measures, shares_chosen
from factorbands._reporting.wording import number
from factorbands._store import left_out
from factorbands._store.averaging import interval_table
from factorbands._store.format import error_of
from factorbands._store.labels import design_columns, design_table, source_names, text_of

_SIZE = ["structure", "N", "T", "r", "tau"]
_DATES = {
    "marginal_coverage": "all dates",
    "marginal_coverage_wild": "wild dates",
    "marginal_coverage_calm": "calm dates",
}
_WILD = (
    "Wild dates are the tenth with the largest error variance, and calm ones the lower half.\n"
    "In a design with a crisis or a break, its dates are wild and all others calm."
)


def results_text(rows: pd.DataFrame) -> str:
    """The coverages, the other scores, and the numbers of factors chosen."""
    measures = own_measures(rows)
    once = rows.dropna(subset="squared_error").drop_duplicates(["design_id", "estimator_id"])
    # Unless some method has factors of its own, this is the same for all.
    if once.groupby("design_id")["squared_error"].nunique().gt(1).any() or once["coverage"].hasnans:
        measures.insert(0, BUILT_IN["squared_error"])
    blocks = [*_coverages(rows[rows["method"] != "pc"]), *scores_text(rows, measures)]
    nothing = "No coverage: every estimator failed, or only chose tuning values."
    return "\n\n".join(blocks or [nothing]) + "\n"


def scores_text(rows: pd.DataFrame, measures: Sequence[Measure]) -> list[str]:
    """A block for each score that is not about a band, and one for the numbers of factors."""
    scored = [(each, each.rows_of(rows)) for each in measures if not each.varies_with]
    blocks = [
        _many_designs(each.name, own, each.column, each.form(own))
        for each, own in scored
        if len(own)
    ]
    if len(shares := shares_chosen(rows)):
        blocks.append(_numbers_chosen(shares))
    return blocks


def comparison_text(table: pd.DataFrame) -> list[str]:
    """A block for each score's paired differences, from the table of `compare`."""
    ends = ["first", "second", "difference", "mcse"]
    table = table.assign(estimator=table["first"], estimator_id="", baseline=table["second"])
    blocks = []
    for column in table.columns:
        score = column.removesuffix("_difference")
        if score == column or not score.startswith("score_") or f"{score}_first" not in table:
            continue
        measure = Measure(score, score.removeprefix("score_"))
        rows = measure.rows_of(table.assign(**{score: table[column]}))
        if not rows[score].count():
            continue
        marked = rows.assign(**{end: _texts(rows[f"{score}_{end}"]) for end in ends})
        marked["difference"] += left_out.marks(rows, score)
        title = f"{measure.name} of {rows['first'].iloc[0]} minus that of {rows['second'].iloc[0]}"
        lines = design_table(marked, [*ends, "replications"])
        blocks.append(f"{title}\n{lines}\n{left_out.note(rows, [score])}".rstrip("\n"))
    return blocks


def _texts(values: pd.Series[float]) -> list[str]:
    form = form_of(values.dropna())
    return [number(value, form) for value in values]


def _numbers_chosen(shares: pd.DataFrame) -> str:
    keys = ["design_id", "seed", "estimator"]
    lines = shares.drop_duplicates(keys).set_index(keys, drop=False)
    cells = shares.assign(cell=_marked(shares, "share"))
    table = cells.pivot(index=keys, columns="fitted_r", values="cell").loc[lines.index]
    names = [*dict.fromkeys([*design_columns(shares), "r"]), "estimator"]
    table.index = pd.MultiIndex.from_frame(lines[names].map(text_of))
    title = "Share of replications in which each number of factors was chosen"
    return _block(title, table.rename_axis(columns=None), shares, ["share"])


def _coverages(rows: pd.DataFrame) -> list[str]:
    """For each region and level: a line per estimator of one design, or else a line per design."""
    blocks = []
    for (region, level), group in rows.groupby(["region", "level"], sort=False):
        if group["coverage"].isna().all():
            continue
        single = group["r"].max() == 1 and group["blocks"].isna().all()
        shape = "intervals" if single else f"{region} regions"
        percent = f"{100 * float(str(level)):g}%"
        title = f"Coverage of {percent} {shape}"
        one = group["design_id"].nunique() == 1
        blocks.append(_one_design(title, group) if one else _many_designs(title, group))
        if region == "ellipsoid":  # What does not depend on the region is printed once.
            blocks += _by_date(group.dropna(subset="marginal_coverage_wild"), percent, one)
            by_blocks = group.dropna(subset="block_coverage")
            for kind in ("global", "block") if len(by_blocks) else ():
                title = f"Coverage of a {kind} factor's own {percent} band"
                blocks.append(_many_designs(title, by_blocks, f"{kind}_coverage"))
            blocks += _built_on_factors(interval_table(group), percent)
    return blocks


def _one_design(title: str, rows: pd.DataFrame) -> str:
    first = rows.iloc[0]
    design = ", ".join(f"{name}={text_of(first[name])}" for name in _SIZE if pd.notna(first[name]))
    scores = ["coverage", "mcse", "width", "mse_ratio", "replications", "failed"]
    table = rows.set_index("estimator")[scores].rename_axis(None)
    for score in ("coverage", "width", "mse_ratio"):
        table[score] = _marked(rows, score).to_numpy()
    return _block(f"{title}: {design}", table, rows, ["coverage", "width", "mse_ratio"])


def _many_designs(
    title: str, rows: pd.DataFrame, score: str = "coverage", form: str = ".3f"
) -> str:
    columns, keys = design_columns(rows) or _SIZE, ["design_id", "seed"]
    rows = rows.assign(source=source_names(rows["source"]))
    designs = rows.drop_duplicates(keys).set_index(keys, drop=False)[columns].map(text_of)
    table = rows.assign(cell=_marked(rows, score, form)).pivot(
        index=keys, columns="estimator", values="cell"
    )
    table = table.loc[designs.index, list(rows["estimator"].unique())].rename_axis(columns=None)
    table.index = pd.MultiIndex.from_frame(designs)
    error = rows[error_of(score)].max()
    precision = f" (Monte Carlo standard errors up to {error:{form}})" if pd.notna(error) else ""
    return _block(title + precision, table, rows, [score])


def _by_date(rows: pd.DataFrame, percent: str, one_design: bool) -> list[str]:
    if rows.empty:
        return []
    title = f"Coverage of each factor's own {percent} interval"
    if one_design:
        table = pd.DataFrame({heading: _marked(rows, score) for score, heading in _DATES.items()})
        table.index = pd.Index(rows["estimator"].to_numpy())
        return [f"{_block(title, table, rows, list(_DATES))}\n{_WILD}"]
    wild, calm = (
        _many_designs(f"{title} at {kind} dates", rows, f"marginal_coverage_{kind}")
        for kind in ("wild", "calm")
    )
    return [wild, f"{calm}\n{_WILD}"]


def _built_on_factors(intervals: pd.DataFrame, percent: str) -> list[str]:
    if intervals.empty:
        return []
    cells = intervals.assign(left_out=left_out.left_out(intervals))
    means = cells.groupby(["interval", "estimator", "formula"], sort=False)
    texts = means["coverage"].mean().map("{:.3f}".format)
    texts += means["left_out"].any().map({True: left_out.MARK, False: ""})
    title = f"Mean coverage of {percent} intervals built on the factors"
    return [_block(title, texts.unstack(sort=False), intervals, ["coverage"])]


def _marked(rows: pd.DataFrame, score: str, form: str = ".3f") -> pd.Series[str]:
    texts = rows[score].map(lambda value: number(value, form))
    return texts + left_out.marks(rows, score)


def _block(title: str, table: pd.DataFrame, rows: pd.DataFrame, scores: list[str]) -> str:
    width = shutil.get_terminal_size((160, 0))[0]
    text = table.to_string(float_format="{:.3f}".format, na_rep="-", line_width=width)
    return f"{title}\n{text}\n{left_out.note(rows, scores)}".rstrip("\n")
