"""A fit as a page."""

from collections.abc import Callable, Iterable, Sequence

import pandas as pd

from factorbands._calendar import spoken
from factorbands._documents.parts import Block, Heading, Paragraph, Picture, Table
from factorbands._documents.summary import Summary
from factorbands._errors import name_some
from factorbands._fit.contributions import MOST_SINGLE_SERIES, related_series
from factorbands._fit.events import event_remarks
from factorbands._fit.model import AppliedModel, Bands, FittedModel
from factorbands._fit.provisional import provisional_dates, provisional_remarks
lazy from factorbands._documents.page import page

_LATEST_DATES, _LARGEST_LOADINGS, _MOST_FACTORS, _MOST_MEMBERS = 6, 8, 12, 50


def fit_page(
    applied: AppliedModel,
    summary: Summary,
    changes: Sequence[str],
    bands: Bands,
    figures: dict[str, bytes],
    spell: Callable[[str], str] = str,
) -> str:
    """``spell`` writes the advice in a remark, as arguments or as flags."""

    def shown(name: str, caption: str) -> list[Block]:
        return [Picture("", caption, figures[name])] if name in figures else []

    def said(sentences: Iterable[str]) -> list[Block]:
        return [Paragraph(spell(sentence)) for sentence in sentences]

    model = applied.model
    on_dates = [*provisional_remarks(applied), *event_remarks(applied)]
    what_changed = [
        *said(changes),
        *shown("contributions", "The bars show what the series add to the factor at each date."),
        *(_groups_of_series(model) if "contributions" in figures else []),
    ]
    parts: list[Block] = [
        _latest_table(applied, bands),
        *said(on_dates),
        *([Heading("What changed, and why"), *what_changed] if what_changed else []),
        Heading("The whole sample"),
        *shown("factors", "Each factor with its band."),
        Table("How well each factor is known", summary.table[0], summary.table[1:]),
        *said(remark for remark in summary.remarks if remark not in on_dates),
        *shown("blocks", "The shares of each block's variance."),
        _largest_loadings(model),
        Heading("Data and method"),
        *said(f"{name}: {fact}." for name, fact in summary.facts.items()),
        *said(summary.notes),
        *shown("scree", "The principal components' shares, and what each criterion chooses."),
    ]
    return page("fit", "Factors with bands", parts, [latest_in_words(applied, bands)], [])


def latest_in_words(applied: AppliedModel, bands: Bands) -> str:
    """The first factor at the last date, as factors.csv has it."""
    labels, date = applied.model.factor_labels, spoken(applied.dates)[-1]
    subject = "The index" if len(labels) == 1 else f"Factor {labels[0]}"
    center, half = applied.regions.center[-1, 0], bands.half_widths(applied.regions)[-1, 0]
    provisional = " That is provisional." * bool(provisional_dates(applied)[-1])
    return (
        f"{subject} is {applied.factors[-1, 0]:z.2f} at {date}, with a {bands} band from "
        f"{center - half:z.2f} to {center + half:z.2f}.{provisional}"
    )


def _latest_table(applied: AppliedModel, bands: Bands) -> Table:
    """The newest date and the first factor come first, where a phone shows them."""
    header, rows = latest_values(applied, bands)
    (_, *labels), *by_date = zip(header, *rows, strict=True)
    names = ["date", *(f"factor {label}" for label in labels)]
    return Table(f"Latest values, with {bands} bands", names, by_date[::-1])


def _groups_of_series(model: FittedModel) -> list[Block]:
    """Those of the chart of contributions, if it had to make its own."""
    if model.blocks or model.source.record.headings or len(model.names) <= MOST_SINGLE_SERIES:
        return []
    rows = [
        [group, name_some((model.names[i] for i in members), _MOST_MEMBERS)]
        for group, members in related_series(model, 0).items()
    ]
    note = "Each series is grouped with the named one with which it is most correlated."
    return [Table("The series in each group", ["group", "series"], rows, 2, note=note, folded=True)]


def latest_values(
    applied: AppliedModel, bands: Bands, count: int = _LATEST_DATES
) -> tuple[list[str], list[list[str]]]:
    """A header, and a row for each factor."""
    values, half = applied.factors[-count:], bands.half_widths(applied.regions)[-count:]
    rows = [
        [
            str(label),
            *(f"{x:z.2f} ± {h:.2f}" for x, h in zip(values[:, k], half[:, k], strict=True)),
        ]
        for k, label in enumerate(applied.model.factor_labels)
    ]
    dates = zip(spoken(applied.dates)[-count:], provisional_dates(applied)[-count:], strict=True)
    return ["factor", *(f"{date} (provisional)" if thin else date for date, thin in dates)], rows


def _largest_loadings(model: FittedModel) -> Table:
    rows = []
    for k, label in enumerate(model.factor_labels[:_MOST_FACTORS]):
        ordered = pd.Series(model.pc.loadings[:, k], model.names).sort_values(
            key=abs, ascending=False
        )
        rows += [[f"Factor {label}"]]
        rows += [[str(name), f"{x:+.2f}"] for name, x in ordered[:_LARGEST_LOADINGS].items() if x]
    each = (
        "each factor"
        if len(model.factor_labels) <= _MOST_FACTORS
        else f"the first {_MOST_FACTORS} factors"
    )
    return Table(f"The series that load most on {each}", ["series", "loading"], rows, folded=True)
