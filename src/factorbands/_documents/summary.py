"""A summary, laid out as text or for a notebook."""

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from html import escape

from factorbands._documents.latex import latex
from factorbands._documents.parts import Table

_WIDTH = 100


@dataclass(frozen=True)
class Summary:
    """Named facts and notes on them, then a table whose first row is its head, then remarks."""

    facts: dict[str, str]
    table: Sequence[Sequence[str]]
    notes: Sequence[str] = ()
    remarks: Sequence[str] = ()

    def text(self, spell: Callable[[str], str] = str) -> str:
        """``spell`` may turn the arguments that a sentence names into flags."""
        indent = max(map(len, self.facts), default=0) + 2
        facts = [f"{name + ':':<{indent}}{fact}" for name, fact in self.facts.items()]
        facts += map(spell, self.notes)
        rows = _aligned(self.table) if self.table else []
        remarks = [wrapped(spell(remark)) for remark in self.remarks]
        return "\n\n".join("\n".join(lines) for lines in (facts, rows, remarks) if lines)

    def as_table(self, title: str) -> Table:
        note = " ".join(f"{name}: {fact}." for name, fact in self.facts.items())
        return Table(title, self.table[0], self.table[1:], note=note)

    def latex(self, title: str) -> str:
        return latex([self.as_table(title)]).decode()

    def html(self) -> str:
        facts = "".join(_row([name], [fact], "left") for name, fact in self.facts.items())
        head, *body = self.table
        rows = _row(head, [], "right") + "".join(_row(row[:1], row[1:], "right") for row in body)
        notes, remarks = (
            "".join(f"<p>{escape(text)}</p>" for text in texts)
            for texts in (self.notes, self.remarks)
        )
        # The classes keep MathJax from reading names with dollar signs as formulas.
        return (
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"<table>{facts}</table>{notes}<table>{rows}</table>{remarks}</div>"
        )


def wrapped(sentence: str) -> str:
    return textwrap.fill(
        sentence, _WIDTH, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
    )


def _aligned(table: Sequence[Sequence[str]]) -> list[str]:
    first, *rest = (max(map(len, column)) for column in zip(*table, strict=True))
    head, *body = (
        "  ".join([name.ljust(first), *map(str.rjust, cells, rest, strict=False)])
        for name, *cells in table
    )
    return [head, "-" * len(head), *body]


def _row(heads: Sequence[str], values: Sequence[str], align: str) -> str:
    cells = [*(("th", text) for text in heads), *(("td", text) for text in values)]
    row = "".join(
        f'<{tag} style="padding: 0.2em 0.6em; text-align: {align if column else "left"}">'
        f"{escape(text)}</{tag}>"
        for column, (tag, text) in enumerate(cells)
    )
    return f"<tr>{row}</tr>"
