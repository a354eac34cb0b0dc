"""Mark the tables of sentences, whose rows a phone shows as short paragraphs (see site.css)."""

from docutils import nodes
from sphinx.application import Sphinx

_LONG_CELL = 45  # Characters, on average over a column.


def mark_tables(app: Sphinx, document: nodes.document, name: str) -> None:
    for table in document.findall(nodes.table):
        if table.next_node(nodes.thead) is None:
            continue
        header, *rows = (row.children for row in table.findall(nodes.row))
        lengths = [sum(len(cell.astext()) for cell in column) for column in zip(*rows, strict=True)]
        if len(lengths) < 3 or max(lengths) < _LONG_CELL * len(rows):
            continue
        table["classes"].append("prose")
        for row in rows:
            for title, cell in zip(header[1:], row[1:], strict=True):
                if cell.astext() and title.astext():
                    label = nodes.inline(text=f"{title.astext()}: ", classes=["column-name"])
                    cell.children[0].insert(0, label)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("doctree-resolved", mark_tables)
    return {"parallel_read_safe": True}
