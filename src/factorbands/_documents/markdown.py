"""Blocks as GitHub-flavoured Markdown."""

import html
import re
from collections.abc import Iterable, Sequence

from factorbands._documents.parts import Heading, Paragraph, Table, one_line

_MARKUP = re.compile(r"[\\`*_\[\]|~$#@]|:(?=//)|(?<=www)\.")


def markdown(blocks: Iterable[Heading | Paragraph | Table]) -> bytes:
    return ("\n\n".join(_block(block) for block in blocks) + "\n").encode()


def _escape(text: str) -> str:
    return html.escape(_MARKUP.sub(r"\\\g<0>", one_line(text)), quote=False)


def _block(block: Heading | Paragraph | Table) -> str:
    if isinstance(block, Table):
        return _table(block)
    return ("## " if isinstance(block, Heading) else "") + _escape(block.text)


def _table(table: Table) -> str:
    width = len(table.header)

    def cells(row: Sequence[str]) -> list[str]:
        if len(row) == 1:
            return [f"**{_escape(row[0])}**", *[""] * (width - 1)]
        return [_escape(cell) for cell in row]

    rule = [":--"] * table.labels + ["--:"] * (width - table.labels)
    lines = [cells(table.flat_header), rule, *map(cells, table.rows)]
    body = "\n".join(f"| {' | '.join(line)} |" for line in lines)
    return "\n\n".join(filter(None, [f"**{_escape(table.title)}**", body, _escape(table.note)]))
