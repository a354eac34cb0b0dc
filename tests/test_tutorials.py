"""Each tutorial runs as it is written, and prints what it shows."""

import re

import pytest

import tutorials


@pytest.mark.parametrize("page", tutorials.PAGES, ids=lambda page: page.stem)
def test_tutorial(page, tmp_path):
    outputs = tutorials.run(page, tmp_path)
    assert outputs
    for output in outputs:
        assert output.agrees(), (
            f"`make tutorials` would write this into the page:\n{output.printed}"
        )
    for image, made in tutorials.FIGURE.findall(page.read_text("utf-8")):
        assert (tutorials.DOCS / image).is_file()
        assert (tmp_path / made).is_file()


def test_each_tutorial_in_the_manual_is_run():
    listed = re.findall(r"tutorial-\w+", (tutorials.DOCS / "index.md").read_text("utf-8"))
    assert listed
    assert set(listed) == {page.stem for page in tutorials.PAGES}


@pytest.mark.parametrize(
    ("shown", "agrees"),
    [("a\nb\nc\n", True), ("...\nc\n", True), ("a\nb\n", False), ("a\n...\nb\nd\n", False)],
)
def test_only_dots_may_stand_for_other_lines(shown, agrees):
    assert tutorials.Output(shown, printed="a\nb\nc\n").agrees() == agrees
