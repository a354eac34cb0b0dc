"""The coverage table as it is printed at the end of a run."""

import shutil

import pandas as pd

from factorbands._store import left_out
from factorbands._store.averaging import interval_table
from factorbands._store.format import error_of
from factorbands._store.labels import design_columns, source_names, text_of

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


def coverage_text(rows: pd.DataFrame) -> str:
    """For each region and level: a line per estimator of one design, or else a line per design."""
    blocks = []
    for (region, level), group in rows.groupby(["region", "level"], sort=False):
        if group["coverage"].isna().all():
            blocks.append("No coverage: every estimator failed, or only chose tuning values.")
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
    once = rows.dropna(subset="squared_error").drop_duplicates(["design_id", "estimator_id"])
    # Unless some method has factors of its own, this is the same for all.
    if once.groupby("design_id")["squared_error"].nunique().gt(1).any() or once["coverage"].hasnans:
        blocks.append(_many_designs("Mean squared error of the factors", once, "squared_error"))
    return "\n\n".join(blocks) + "\n"


def _one_design(title: str, rows: pd.DataFrame) -> str:
    first = rows.iloc[0]
    design = ", ".join(f"{name}={text_of(first[name])}" for name in _SIZE if pd.notna(first[name]))
    scores = ["coverage", "mcse", "width", "mse_ratio", "replications", "failed"]
    table = rows.set_index("estimator")[scores].rename_axis(None)
    for score in ("coverage", "width", "mse_ratio"):
        table[score] = _marked(rows, score).to_numpy()
    return _block(f"{title}: {design}", table, rows, ["coverage", "width", "mse_ratio"])


def _many_designs(title: str, rows: pd.DataFrame, score: str = "coverage") -> str:
    columns = design_columns(rows) or _SIZE
    rows = rows.assign(source=source_names(rows["source"]))
    designs = rows.drop_duplicates("design_id").set_index("design_id")[columns].map(text_of)
    table = rows.assign(cell=_marked(rows, score)).pivot(
        index="design_id", columns="estimator", values="cell"
    )
    table = table.loc[designs.index, list(rows["estimator"].unique())].rename_axis(columns=None)
    table.index = pd.MultiIndex.from_frame(designs)
    error = rows[error_of(score)].max()
    precision = f" (Monte Carlo standard errors up to {error:.3f})" if pd.notna(error) else ""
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


def _marked(rows: pd.DataFrame, score: str) -> "pd.Series[str]":
    texts = rows[score].map(lambda value: "-" if pd.isna(value) else f"{value:.3f}")
    return texts + left_out.marks(rows, score)


def _block(title: str, table: pd.DataFrame, rows: pd.DataFrame, scores: list[str]) -> str:
    width = shutil.get_terminal_size((160, 0))[0]
    text = table.to_string(float_format="{:.3f}".format, na_rep="-", line_width=width)
    return f"{title}\n{text}\n{left_out.note(rows, scores)}".rstrip("\n")
