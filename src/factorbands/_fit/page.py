"""A fit as a page and as a LaTeX table."""

from typing import TYPE_CHECKING

import pandas as pd

from factorbands._documents.parts import Block, Heading, Paragraph, Picture, Table
from factorbands._errors import spelled
from factorbands._fit.regress.dates import texts

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from factorbands._fit.result import FitResult

_LATEST_DATES, _LARGEST_LOADINGS, _MOST_FACTORS = 6, 8, 12


def to_html(self: "FitResult", level: float = 0.95) -> str:
    """One page with the summary, the latest values and the figures. It needs no other file.

    Parameters
    ----------
    level : float
        The confidence level of the bands.

    Returns
    -------
    str
        The page's text, to be saved as UTF-8.

    Examples
    --------
    >>> import numpy as np, factorbands
    >>> rng = np.random.default_rng(0)
    >>> result = factorbands.fit(rng.normal(size=(100, 1)) + rng.normal(size=(100, 8)), r=1)
    >>> result.to_html()[:15]
    '<!DOCTYPE html>'
    """
    return fit_page(self, level, pictures(self, level))


def to_latex(self: "FitResult") -> str:
    """The summary's table, as a booktabs file that compiles alone or can be input.

    Returns
    -------
    str
        LaTeX, in ASCII.

    Examples
    --------
    >>> import numpy as np, factorbands
    >>> rng = np.random.default_rng(0)
    >>> result = factorbands.fit(rng.normal(size=(100, 1)) + rng.normal(size=(100, 40)), r=1)
    >>> "toprule" in result.to_latex()
    True
    """
    return self._summary().latex("The factors, and how well each is known")


def pictures(result: "FitResult", level: float, simultaneous: bool = False) -> dict[str, bytes]:
    """The page's figures as PNG, by name."""
    from factorbands._fit.band_plot import png_bytes

    model, by = result._model, None
    figures: dict[str, Figure] = {"factors": result.plot(level, simultaneous=simultaneous)}
    if (blocks := model.pc._blocks) is not None:
        figures["blocks"], by = result.plot_blocks(), [model.blocks[k] for k in blocks.of_series]
    if result._factors is result._at.pc.factors:
        figures["contributions"] = result.plot_contributions(by=by)
    figures["scree"] = result.factor_counts.plot()
    return {name: png_bytes(figure) for name, figure in figures.items()}


def fit_page(
    result: "FitResult", level: float, figures: dict[str, bytes], *, flags: bool = False
) -> str:
    from factorbands._documents.page import page

    summary, spell = result._summary(), spelled if flags else str

    def shown(name: str, caption: str) -> list[Block]:
        return [Picture("", caption, figures[name])] if name in figures else []

    parts: list[Block] = [
        Heading("The factors"),
        *shown("factors", "Each factor with its band."),
        Table(f"Latest values, with {100 * level:g}% bands", *latest_values(result, level)),
        Table("How well each factor is known", summary.table[0], summary.table[1:]),
        *(Paragraph(spell(remark)) for remark in summary.remarks),
        Heading("What they are made of"),
        *shown("blocks", "The shares of each block's variance."),
        *shown("contributions", "The first factor, split among the series or their blocks."),
        _largest_loadings(result),
        Heading("How they were found"),
        *shown("scree", "The principal components' shares, and what each criterion chooses."),
        *(Paragraph(spell(note)) for note in summary.notes),
    ]
    return page(
        "fit", "Factors with bands", parts, [f"{k}: {v}." for k, v in summary.facts.items()], []
    )


def latest_values(
    result: "FitResult", level: float, count: int = _LATEST_DATES
) -> tuple[list[str], list[list[str]]]:
    """A header, and a row for each factor."""
    values, half = result._factors[-count:], result._regions.half_widths(level)[-count:]
    rows = [
        [str(label), *(f"{x:.2f} ± {h:.2f}" for x, h in zip(values[:, k], half[:, k], strict=True))]
        for k, label in enumerate(result._model.factor_labels)
    ]
    return ["factor", *texts(result._dates[-count:])], rows


def _largest_loadings(result: "FitResult") -> Table:
    model, rows = result._model, []
    for label, loadings in zip(
        model.factor_labels[:_MOST_FACTORS], model.pc.loadings.T, strict=False
    ):
        ordered = pd.Series(loadings, model.names).sort_values(key=abs, ascending=False)
        rows += [[f"Factor {label}"]]
        rows += [[str(name), f"{x:+.2f}"] for name, x in ordered[:_LARGEST_LOADINGS].items() if x]
    return Table(
        "The series that load most on each factor", ["series", "loading"], rows, folded=True
    )
