"""The tables of figures in the README and the manual are those that `results` gives."""

import pytest

import evidence_tables


@pytest.mark.parametrize("page", evidence_tables.pages(), ids=lambda page: page.stem)
def test_a_page_has_the_current_figures(page):
    text = page.read_text("utf-8")
    assert text == evidence_tables.with_current_tables(text), "`make tables` rewrites the page"


def test_each_table_stands_once():
    """So a page cannot escape the test above by losing a marker."""
    text = "\n".join(page.read_text("utf-8") for page in evidence_tables.pages())
    assert sorted(evidence_tables.MARKED.findall(text)) == sorted(evidence_tables.TABLES)
