"""Fixtures that run the small study of `support.simulate`, for the tests of several folders."""

import shutil

import pytest

from support import DATA, STALLING, simulate


@pytest.fixture
def output(tmp_path):
    """An output folder, beside the module of troublemakers."""
    shutil.copy(DATA / "troublemakers.py", tmp_path)
    return tmp_path / "out"


@pytest.fixture(scope="session")
def clean(tmp_path_factory):
    """The small study, run once without incident."""
    folder = tmp_path_factory.mktemp("clean") / "out"
    simulate(folder)
    return folder


@pytest.fixture(scope="session")
def clean_stalling(tmp_path_factory):
    """The same with the estimator that can be made to stall."""
    folder = tmp_path_factory.mktemp("clean_stalling") / "out"
    shutil.copy(DATA / "troublemakers.py", folder.parent)
    simulate(folder, *STALLING)
    return folder


@pytest.fixture
def finished(clean, output):
    """A copy of the clean run."""
    return shutil.copytree(clean, output)
