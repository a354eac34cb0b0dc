"""The coverage table as it is printed at the end of a run."""

import shutil

import pandas as pd

from factorbands._store.labels import design_columns, text_of

_SIZE = ["structure", "N", "T", "r", "tau"]


def coverage_text(rows: pd.DataFrame) -> str:
    """For each region and level: a line per estimator of one design, or else a line per design."""
    blocks = []
    for (region, level), group in rows.groupby(["region", "level"], sort=False):
        if group["coverage"].isna().all():
            blocks.append("No coverage: every estimator failed, or only chose tuning values.")
            continue
        shape = "intervals" if group["r"].max() == 1 else f"{region} regions"
        title = f"Coverage of {100 * float(str(level)):g}% {shape}"
        one = group["design_id"].nunique() == 1
        blocks.append(_one_design(title, group) if one else _many_designs(title, group))
    return "\n\n".join(blocks) + "\n"


def _one_design(title: str, rows: pd.DataFrame) -> str:
    first = rows.iloc[0]
    design = ", ".join(f"{name}={text_of(first[name])}" for name in _SIZE if pd.notna(first[name]))
    scores = ["coverage", "mcse", "width", "mse_ratio", "replications", "failed"]
    table = rows.set_index("estimator")[scores].rename_axis(None)
    return f"{title}: {design}\n{table.to_string(float_format='{:.3f}'.format, na_rep='-')}"


def _many_designs(title: str, rows: pd.DataFrame) -> str:
    columns = design_columns(rows)
    designs = rows.drop_duplicates("design_id").set_index("design_id")[columns].map(text_of)
    table = rows.pivot(index="design_id", columns="estimator", values="coverage")
    table = table.loc[designs.index, list(rows["estimator"].unique())].rename_axis(columns=None)
    table.index = pd.MultiIndex.from_frame(designs)
    text = table.to_string(
        float_format="{:.3f}".format, na_rep="-", line_width=shutil.get_terminal_size((160, 0))[0]
    )
    error = rows["mcse"].max()
    precision = f" (Monte Carlo standard errors up to {error:.3f})" if pd.notna(error) else ""
    return f"{title}{precision}\n{text}"
