"""The pieces of a document. They hold plain text, which each format escapes for itself."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Listing:
    title: str
    text: str


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    png: bytes


@dataclass(frozen=True)
class Table:
    """A row of one cell is a heading for the rows below it."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1  # The leading columns that hold words, not numbers.
    groups: Sequence[tuple[str, int]] = ()  # Names over runs of the other columns, with lengths.
    note: str = ""
    number: int = 1  # In its caption, when its LaTeX is compiled alone.
    folded: bool = False  # On a page, shown only when asked for.
    label: str = ""  # For LaTeX's cross-references.

    @property
    def flat_header(self) -> list[str]:
        """The header on one line, for formats in which no cell spans columns."""
        above = [""] * self.labels + [name for name, span in self.groups for _ in range(span)]
        above += [""] * (len(self.header) - len(above))
        return [", ".join(filter(None, pair)) for pair in zip(above, self.header, strict=True)]


Block = Heading | Paragraph | Listing | Picture | Table


def one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def code_point(character: str) -> str:
    """What stands for a character that a font lacks, so that labels stay distinct."""
    return f"[U+{ord(character):04X}]"
