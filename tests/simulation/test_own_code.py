"""Rows of a user's own code are reused only if the same code would compute them again."""

import sys
import threading
from functools import partial, update_wrapper
from pathlib import Path

import numpy as np
import pytest

from factorbands._simulation.own_code.loading import GivenTarget, load_plugin
from support import SMALL, command_line, coverage, replications, simulate

ALONE = ("dgp.tau=0", "estimators.methods=[]", "estimators.subsampling=false", "replications=6")
FIXED = """
import functools, pathlib
import numpy as np
import helper
def constant(pc, rng, value): return np.array([[value]])
def imported(pc, rng): return constant(pc, rng, helper.value())
def imported_late(pc, rng):
    from package.inner import VALUE
    return constant(pc, rng, VALUE)
class Inherited(helper.Base):
    def __call__(self, pc, rng): return constant(pc, rng, self.value)
def from_file(pc, rng, file="unnamed.txt"): return constant(pc, rng, float(np.loadtxt(file)))
read_at_import = functools.partial(constant, value=float(pathlib.Path("early.txt").read_text()))
"""
EDITED = {
    "helper.py": "def value(): return MSE\nclass Base: value = MSE",
    "package/inner.py": "VALUE = MSE",
    "bound.py": "import functools, fixed\nwide = functools.partial(fixed.constant, value=MSE)",
    **dict.fromkeys(["named.txt", "unnamed.txt", "early.txt"], "MSE"),
}
TARGETS = {
    "partial": "bound.wide",
    "imported": "fixed.imported",
    "imported_late": "fixed.imported_late",
    "inherited": "fixed.Inherited",
    "named_file": "fixed.from_file,file:named.txt",
    "unnamed_file": "fixed.from_file",
    "read_at_import": "fixed.read_at_import",
}


def custom(**targets):
    nodes = ",".join(f"{name}:{{_target_:{target}}}" for name, target in targets.items())
    return f"+estimators.custom={{{nodes}}}"


def width(mse):
    return pytest.approx(2 * 1.959964 * np.sqrt(mse))


@pytest.fixture(scope="module")
def edited(tmp_path_factory):
    """A study is run; everything that its estimators rest on is edited; it is run again."""
    folder = tmp_path_factory.mktemp("edited")
    (folder / "package").mkdir()
    (folder / "fixed.py").write_text(FIXED)
    for mse in ("0.01", "4.0"):
        for name, text in EDITED.items():
            (folder / name).write_text(text.replace("MSE", mse))
        simulate(folder / "out", *ALONE, custom(**TARGETS, same="fixed.constant,value:1"))
    return coverage(folder / "out").sort_values("width")


@pytest.mark.parametrize("kind", TARGETS)
def test_an_edit_is_never_hidden_by_old_rows(edited, kind):
    rows = edited[edited["method"] == kind]
    # A file that only the running code names cannot be in the version, so its rows are replaced.
    expected = [width(4)] if kind == "unnamed_file" else [width(0.01), width(4)]
    assert list(rows["width"]) == expected
    assert set(rows["replications"]) == {6}


def test_a_function_that_no_edit_reaches_keeps_its_version(edited):
    assert list(edited.query("method == 'same'")["width"]) == [width(1)]


def test_an_edit_during_a_sweep_is_not_taken_for_the_code_that_ran(output):
    (output.parent / "restless.py").write_text(
        "import pathlib\n"
        "def estimator(pc, rng):\n"
        "    file = pathlib.Path(__file__)\n"
        "    file.write_text('def estimator(pc, rng): return [[4.0]]')\n"
        "    return [[0.01]]\n"
    )
    study = (*ALONE, custom(own="restless.estimator"))
    during = simulate(output, *study, "-m", "seed=1,2")
    assert coverage(output)["estimator_version"].nunique() == 1
    assert "restless.py has been edited since it was imported" in during.stderr
    simulate(output, *study, "seed=2")
    assert sorted(coverage(output).query("seed == 2")["width"]) == [width(0.01), width(4)]


@pytest.fixture(scope="module")
def retried(tmp_path_factory):
    """An estimator's files are absent, then one arrives, then the other."""
    output = tmp_path_factory.mktemp("retried") / "out"
    (output.parent / "waiting.py").write_text(
        "import os\n"
        "def estimator(pc, rng):\n"
        "    luck = rng.random()\n"
        "    os.stat('early' if luck < 0.5 else 'late')\n"
        "    return [[luck]]\n"
    )
    study, steps = (*ALONE, custom(own="waiting.estimator")), []
    for file in ("nothing", "early", "late"):
        (output.parent / file).touch()
        done = command_line("simulate", *SMALL, *study, "output=out", cwd=output.parent)
        steps.append((done, replications(output)))
    return steps


def test_a_run_in_which_everything_fails_is_an_error(retried):
    done, rows = retried[0]
    assert rows["error"].notna().all()
    assert done.returncode == 1
    assert "Every replication failed" in done.stderr
    assert "FileNotFoundError" in done.stderr


def test_failures_alone_are_retried_each_on_its_own_seed(retried):
    (_, half), (done, whole) = retried[1:]
    failed = half["error"].notna()
    assert 0 < failed.sum() < 6
    assert f"Computed {failed.sum()} replications" in done.stdout
    assert list(whole["replication"]) == list(range(6))
    # Each drew the luck that had made it fail, and on the panel that it had had.
    assert list(whole["estimated_mse"] >= 0.5) == list(failed)
    assert list(whole["squared_error"][~failed]) == list(half["squared_error"][~failed])


def frozen(function):
    return load_plugin("custom", GivenTarget(function), {})


def scaled(pc, rng, scale=1):
    return scale


class Holder:
    def __init__(self, value):
        self.value = value

    def method(self, pc, rng):
        return self.value


@pytest.mark.parametrize(
    "make",
    [
        lambda value: lambda pc, rng: value,
        lambda value: lambda pc, rng, weights=np.full(2000, value): weights,  # noqa: B008
        lambda value: update_wrapper(partial(scaled, scale=value), scaled),
        lambda value: Holder({"deep": [value]}).method,
    ],
    ids=["closure", "array", "wrapped partial", "method"],
)
def test_a_version_follows_values_in_memory(make):
    first, again, other = (frozen(make(value)).version for value in (1.0, 1.0, 2.0))
    assert first == again != other


def test_what_runs_is_the_function_as_it_was_versioned():
    values = [1]
    plugin = frozen(lambda pc, rng: values[0])
    values[0] = 2
    assert plugin(None, None) == 1


def test_what_a_version_cannot_follow_is_said_unless_its_author_gives_one():
    def browsing(pc, rng):
        return len(list(Path().glob("*.csv"))) + len(sys.modules["os"].environ)

    (caveat,) = frozen(browsing).caveats
    assert "cannot follow environment variables or which files exist" in caveat
    browsing.version = 3
    assert (frozen(browsing).version, frozen(browsing).caveats) == ("3", ())


def test_a_function_that_cannot_be_copied_still_runs():
    lock = threading.Lock()
    plugin = frozen(lambda pc, rng: lock.locked())
    assert (plugin(None, None), plugin.can_travel) == (False, False)
    assert "cannot be copied to other processes" in plugin.caveats[-1]
