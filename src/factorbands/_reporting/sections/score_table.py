"""A table of scores, with a line for each group of results."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from factorbands._documents.parts import Table
from factorbands._reporting.wording import number, setting_name, with_error
from factorbands._store.format import error_of
from factorbands._store.labels import text_of

MOST_LINES, MOST_COLUMNS = 500, 40
ERRORS = "Monte Carlo standard errors are in brackets."


@dataclass(frozen=True)
class Statistic:
    """One column of the table: ``how`` is applied to ``column`` of a group's results."""

    heading: str
    column: str
    how: str | Callable[[Any], Any] = "mean"
    form: str = ".3f"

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
    columns = [map(text_of, labels[name].head(MOST_LINES)) for name in by]
    columns += [map(s.text, scores[name][key]) for name in shown for key, s in statistics.items()]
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


def with_errors(rows: pd.DataFrame, scores: Sequence[str]) -> pd.DataFrame:
    """Turn each of these coverages into text, with its standard error in brackets."""
    errors = {name: rows[error_of(name)] for name in scores}
    return rows.assign(**{name: list(map(with_error, rows[name], errors[name])) for name in scores})


def unequal_note(rows: pd.DataFrame) -> str:
    designs = rows.drop_duplicates(["estimator", "design_id", "seed"])
    if (designs.groupby(["design_id", "seed"]).size() == rows["estimator"].nunique()).all():
        return ""
    return " Not every estimator has every design, so their means are not all comparable."
