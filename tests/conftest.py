"""A small clean panel, ways to write dirty copies of it, and the publishers' own files."""

import gc
import os
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from factorbands import read_panel

# `make test` passes on its DATA folder.
REAL_FILES = Path(__file__).resolve().parents[1] / os.environ.get("FACTORBANDS_DATA", "data")
GOLDEN_RATIO = (1 + 5**0.5) / 2
LONGEST = ("test_make.py", "test_tutorials.py")


@pytest.hookimpl(tryfirst=True)  # Before -m and -k, so that the sample is always the same.
def pytest_collection_modifyitems(items):
    """Mark the cases outside each sample as thorough, and let the longest tests start first."""
    cases_of = defaultdict(list)
    for item in items:
        if sampled := item.get_closest_marker("sampled"):
            cases_of[item.function, *sampled.args].append(item)
    for (_, count), cases in cases_of.items():
        # A fixed stride could meet only one value of a parameter. The golden ratio has no period.
        spread = sorted(range(len(cases)), key=lambda index: index * GOLDEN_RATIO % 1)
        for index in spread[count:]:
            cases[index].add_marker("thorough")
    items.sort(key=lambda item: item.path.name not in LONGEST)


def pytest_collection_finish():
    gc.freeze()  # The modules last as long as the run, so the collector need not walk them again.


@pytest.fixture
def without_images(monkeypatch):
    """For a test of a report's text: its figures are built, but their files are empty."""
    monkeypatch.setattr("factorbands._reporting.report.image_bytes", lambda *_: b"")


@pytest.fixture
def clean():
    """24 months of 4 series, one of them in the thousands, with one missing value."""
    draws = np.random.default_rng(0).normal(size=(24, 4)) * [1, 10, 4000, 2]
    dates = pd.date_range("2019-01-01", periods=24, freq="MS", name="date")
    panel = pd.DataFrame(draws.round(2), index=dates, columns=["Output", "Café", "Sales", "Rate"])
    panel.iloc[3, 1] = np.nan
    return panel


@pytest.fixture
def write(tmp_path):
    def write_file(content, name="panel.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write_file


@pytest.fixture
def read(write):
    """Read a file with this text or these bytes."""
    return lambda content, **options: read_panel(write(content), **options)


@pytest.fixture
def assert_clean(clean):
    """Check a panel's values, names and dates against the clean ones, or those given."""

    def check(panel, dates=clean.index, names=clean.columns):
        np.testing.assert_array_equal(panel.data.to_numpy(), clean.to_numpy())
        assert list(panel.data.columns) == list(names)
        assert list(panel.data.index) == list(dates)
        assert panel.data.index.name == "date"

    return check


@pytest.fixture
def real_file():
    def find(name):
        if not (REAL_FILES / name).exists():
            pytest.skip(f"the publisher's file {name} is not in {REAL_FILES}")
        return REAL_FILES / name

    return find
