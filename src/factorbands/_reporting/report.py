"""A report as it is put together: the blocks of its page, and the files beside it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import pandas as pd
from matplotlib.figure import Figure

from factorbands._documents.latex import latex
from factorbands._documents.markdown import markdown
from factorbands._documents.parts import Block, Heading, Paragraph, Picture, Table
from factorbands._documents.spreadsheet import csv_bytes
from factorbands._reporting.drawing import image_bytes


@dataclass
class Report:
    kind: str
    title: str
    progress: float
    headline: list[str] = field(default_factory=list)
    omissions: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)  # For the terminal; in no file.
    blocks: list[Block] = field(default_factory=list)
    files: dict[str, bytes] = field(default_factory=dict)

    @property
    def partial(self) -> str:
        """The mark that every table and figure of an unfinished run carries."""
        if self.progress >= 1:
            return ""
        stored = math.floor(100 * self.progress)
        return f"Partial results: {stored}% of the requested work is stored."

    @property
    def notices(self) -> list[str]:
        resume = (
            f"{self.partial} Run the same simulation again to finish it, or withdraw the request "
            "with `factorbands forget DIR --unfinished`."
        )
        return [resume, *self.omissions] if self.partial else self.omissions

    def note_limit(self, subject: str, shown: int, total: int, noun: str) -> None:
        if shown < total:
            self.omissions.append(
                f"{subject} the first {shown} of {total} {noun}; results.csv has every value."
            )

    def add_heading(self, text: str) -> None:
        self.blocks.append(Heading(text))

    def add_csv(self, name: str, frame: pd.DataFrame) -> None:
        self.files[f"{name}.csv"] = csv_bytes(frame)

    def add_tables(
        self, name: str, tables: Sequence[Table], frame: pd.DataFrame, *, tex: bool = True
    ) -> None:
        """Show the tables, and save them with ``frame`` as their CSV."""
        self.blocks += tables
        marked = [replace(table, note=f"{self.partial} {table.note}".strip()) for table in tables]
        self.add_csv(name, frame)
        self.files[f"{name}.md"] = markdown(marked)
        if tex:
            self.files[f"{name}.tex"] = latex(marked)

    def add_document(self, name: str, title: str, blocks: Sequence[Paragraph | Table]) -> None:
        """Show a section, and save it as Markdown."""
        self.blocks += [Heading(title), *blocks]
        mark = [Paragraph(self.partial)] if self.partial else []
        self.files[f"{name}.md"] = markdown([Heading(title), *mark, *blocks])

    def add_figure(self, name: str, figure: Figure, caption: str, dpi: int = 150) -> None:
        if self.partial:
            figure.text(0.995, 0.997, self.partial, ha="right", va="top", size=6, color="firebrick")
        self.files[f"{name}.png"] = png = image_bytes(figure, "png", dpi)
        self.files[f"{name}.pdf"] = image_bytes(figure, "pdf", 300)
        self.blocks.append(Picture(name, caption, png))
