"""Tables with a line for each design and a column for each estimator."""

from collections.abc import Sequence

import pandas as pd

from factorbands._documents.parts import Table
from factorbands._reporting.exhibits import ERRORS, MOST_LINES, estimator_table
from factorbands._reporting.measures import Measure
from factorbands._reporting.report import Report
from factorbands._reporting.selection import Sweep, estimators_of, slices_of
from factorbands._reporting.wording import replications_note, with_error
from factorbands._store import left_out
from factorbands._store.format import error_of


def add_score(report: Report, sweep: Sweep, measure: Measure) -> None:
    """A table for each region and level on which the score depends."""
    scored = measure.rows_of(sweep.rows)
    if scored.empty:
        return
    tables = [
        _table(bands, rows, sweep, measure, estimators_of(rows))
        for bands, rows in slices_of(scored)
    ]
    keys, score = ["region", "level", "design"], measure.column

    def by_estimator(values: pd.Series) -> pd.DataFrame:
        wide = scored.assign(value=values).pivot(index=keys, columns="estimator", values="value")
        return wide[estimators_of(scored)]

    parts = [by_estimator(scored[score])]
    if measure.is_own:
        parts.append(by_estimator(measure.errors(scored)).add_suffix(" mcse"))
    missing = by_estimator(left_out.left_out(scored, score)).astype("Int64")
    parts.append(missing.loc[:, missing.any()].add_suffix(" left_out"))
    names = scored.drop_duplicates(keys).set_index(keys, drop=False).loc[parts[0].index]
    names = names[[*sweep.named_by, *([] if measure.is_own else ["region", "level"])]]
    report.add_tables(measure.stem, tables, pd.concat([names, *parts], axis=1))


def add_chosen_table(
    report: Report,
    sweep: Sweep,
    measures: Sequence[Measure],
    caption: str | None,
    label: str | None,
) -> None:
    """One table for a journal, with a panel for each score."""
    scored = [(measure, measure.rows_of(sweep.rows)) for measure in measures]
    slices = [(each, *named) for each, rows in scored for named in slices_of(rows)]
    if not slices:
        return
    every = pd.concat([rows for _, rows in scored])
    panels = [
        _table(bands, rows, sweep, each, estimators_of(every)) for each, bands, rows in slices
    ]
    lines: list[Sequence[str]] = []
    for panel in panels:
        lines += [[panel.title]] * (len(panels) > 1 or caption is not None) + list(panel.rows)
    notes = [replications_note(every)]
    notes += [ERRORS] * any(each.errors(rows).count() for each, rows in scored)
    notes += [f"{each.name}: {each.note}" for each in measures if each.note]
    notes += _left_out_notes(scored)
    if any(rows["design"].nunique() > MOST_LINES for *_, rows in slices) or len(
        panels[0].header
    ) - len(sweep.named_by) < len(estimators_of(every)):
        notes.append("The table is cut short; the CSV has every value.")
    title = caption or (panels[0].title if len(panels) == 1 else "Monte Carlo results")
    table = Table(
        title, panels[0].header, lines, panels[0].labels, note=" ".join(notes), label=label or ""
    )
    frame = pd.concat([_values(rows, sweep, each) for each, _, rows in slices])
    report.add_tables("table", [table], frame)


def _left_out_notes(scored: list[tuple[Measure, pd.DataFrame]]) -> list[str]:
    """Said once, if every score leaves out the same."""
    notes = {each.name: left_out.note(rows, [each.column]) for each, rows in scored if len(rows)}
    if len(set(notes.values())) == 1:
        return [note for note in set(notes.values()) if note]
    return [f"{name}: {note}" for name, note in notes.items() if note]


def _values(rows: pd.DataFrame, sweep: Sweep, measure: Measure) -> pd.DataFrame:
    return rows[[*sweep.named_by, "estimator"]].assign(
        score=measure.name,
        region=rows["region"] if measure.varies_with == "region" else None,
        level=rows["level"] if measure.varies_with else None,
        mean=rows[measure.column],
        mcse=measure.errors(rows),
        count=left_out.counts(rows, measure.column),
        left_out=left_out.left_out(rows, measure.column),
    )


def _table(
    bands: str, rows: pd.DataFrame, sweep: Sweep, measure: Measure, estimators: list[str]
) -> Table:
    score, errors, form = measure.column, measure.errors(rows), measure.form(rows)
    notes = [replications_note(rows), measure.note]
    if errors.count():
        notes.append(ERRORS)
    elif error_of(score) in rows and rows[score].count():
        notes.append("One replication gives no Monte Carlo standard error.")
    cells = [with_error(*pair, form) for pair in zip(rows[score], errors, strict=True)]
    return estimator_table(
        measure.title(bands),
        rows.assign(**{score: cells}),
        sweep.named_by,
        score,
        estimators,
        note=" ".join(filter(None, notes)),
        folded=measure.folded,
    )
