"""Encodings, separators and line ends."""

import pytest

from factorbands import InputError


def test_a_clean_file_needs_no_options(clean, read, assert_clean):
    panel = read(clean.to_csv())
    assert_clean(panel)
    assert panel.notes[0] == (
        "Read 24 dates (2019-01 to 2020-12) by 4 series with 1 missing value from panel.csv."
    )


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(clean, read, assert_clean, encoding):
    assert_clean(read(clean.to_csv().encode(encoding)))


def test_a_guessed_code_page_is_reported(clean, read, assert_clean):
    names = ["Выпуск продукции", "Цены на товары", "Розничные продажи", "Ставка процента"]
    panel = read(clean.set_axis(names, axis=1).to_csv().encode("cp1251"))
    assert_clean(panel, names=names)
    assert any("cp1251" in note and "encoding" in note for note in panel.notes)


def test_the_encoding_can_be_given(clean, read, assert_clean):
    names = ["Łódź", "Kraków", "Gdańsk", "Poznań"]
    content = clean.set_axis(names, axis=1).to_csv().encode("cp1250")
    assert_clean(read(content, encoding="cp1250"), names=names)
    with pytest.raises(InputError, match=r"not valid utf-8.*encoding"):
        read(content, encoding="utf-8")


@pytest.mark.parametrize("separator", ["\t", ";", "|", " "])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_separators_and_line_ends(clean, read, assert_clean, separator, line_end):
    assert_clean(read(clean.to_csv(sep=separator, lineterminator=line_end, na_rep="NA")))
