"""A folder is wholly old or wholly new, at whatever step the writing stops."""

import itertools
import os
import shutil

import pytest

from factorbands import StoreError
from factorbands._documents.folders import holding, write_together

OLD = {"a": b"old a", "c": b"old c"}
NEW = {"a": b"new a", "b": b"new b", "c": b"new c"}
pytestmark = pytest.mark.filterwarnings("ignore::factorbands.DataWarning")


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.name != "history"}


def copies_at_each_step(action, folder, monkeypatch):
    """What a kill would leave, before and after each change to the disk."""
    copies, busy = [], []

    def watched(function):
        def step(*arguments, **options):
            if not busy:
                busy.append(True)
                copies.append(
                    shutil.copytree(folder, folder.with_name(f"{folder.name}-{len(copies)}"))
                )
                busy.pop()
            return function(*arguments, **options)

        return step

    with monkeypatch.context() as patch:
        for name in ("replace", "rename", "unlink", "rmdir", "fsync"):
            patch.setattr(os, name, watched(getattr(os, name)))
        action(folder)
    return copies


def mend(folder):
    with holding(folder):
        pass


def test_a_kill_while_writing_or_mending_is_mended(tmp_path, monkeypatch):
    write_together(folder := tmp_path / "ix", OLD)
    killed = copies_at_each_step(lambda at: write_together(at, NEW, keep=True), folder, monkeypatch)
    again = [copies_at_each_step(mend, each, monkeypatch) for each in killed]
    outcomes = set()
    for each in itertools.chain(killed, *again):
        mend(each)
        outcomes.add(is_new := files(each) == NEW)
        assert files(each / "history" / "0001" if is_new else each) == OLD
    assert outcomes == {False, True}


@pytest.mark.parametrize("name", NEW)
def test_a_file_that_cannot_be_replaced_leaves_all_as_they_were(name, tmp_path, monkeypatch):
    def replace(source, target, usual=os.replace):
        if target == tmp_path / name:
            raise PermissionError(13, "The file is in use")
        usual(source, target)

    write_together(tmp_path, OLD)
    monkeypatch.setattr(os, "replace", replace)
    with pytest.raises(StoreError, match=f"{name}: The file is in use"):
        write_together(tmp_path, NEW, keep=True)
    assert files(tmp_path) == OLD
