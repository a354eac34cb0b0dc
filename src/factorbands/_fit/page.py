"""A fit as a page."""

from collections.abc import Callable

import pandas as pd

from factorbands._calendar import texts
from factorbands._documents.parts import Block, Heading, Paragraph, Picture, Table
from factorbands._documents.summary import Summary
from factorbands._fit.model import AppliedModel, Bands, FittedModel
from factorbands._fit.provisional import provisional_dates
lazy from factorbands._documents.page import page

_LATEST_DATES, _LARGEST_LOADINGS, _MOST_FACTORS = 6, 8, 12


def fit_page(
    applied: AppliedModel,
    summary: Summary,
    bands: Bands,
    figures: dict[str, bytes],
    spell: Callable[[str], str] = str,
) -> str:
    """``spell`` writes the advice in a remark, as arguments or as flags."""

    def shown(name: str, caption: str) -> list[Block]:
        return [Picture("", caption, figures[name])] if name in figures else []

    parts: list[Block] = [
        Heading("The factors"),
        *shown("factors", "Each factor with its band."),
        Table(f"Latest values, with {bands} bands", *latest_values(applied, bands)),
        Table("How well each factor is known", summary.table[0], summary.table[1:]),
        *(Paragraph(spell(remark)) for remark in summary.remarks),
        Heading("What they are made of"),
        *shown("blocks", "The shares of each block's variance."),
        *shown("contributions", "The first factor, split among the series or their blocks."),
        _largest_loadings(applied.model),
        Heading("How they were found"),
        *shown("scree", "The principal components' shares, and what each criterion chooses."),
        *(Paragraph(spell(note)) for note in summary.notes),
    ]
    return page(
        "fit", "Factors with bands", parts, [f"{k}: {v}." for k, v in summary.facts.items()], []
    )


def latest_values(
    applied: AppliedModel, bands: Bands, count: int = _LATEST_DATES
) -> tuple[list[str], list[list[str]]]:
    """A header, and a row for each factor."""
    values, half = applied.factors[-count:], bands.half_widths(applied.regions)[-count:]
    rows = [
        [str(label), *(f"{x:.2f} ± {h:.2f}" for x, h in zip(values[:, k], half[:, k], strict=True))]
        for k, label in enumerate(applied.model.factor_labels)
    ]
    dates = zip(texts(applied.dates[-count:]), provisional_dates(applied)[-count:], strict=True)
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
