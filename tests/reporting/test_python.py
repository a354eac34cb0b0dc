"""`factorbands.report`."""

import subprocess
import sys

import pytest
from reporting.harness import report, simulate

import factorbands

CALLER = """
import logging, os, sys, factorbands
assert "matplotlib" not in sys.modules
import matplotlib
matplotlib.use("svg")
matplotlib.rcParams.update({"font.size": 20, "lines.linewidth": 5})
import matplotlib.pyplot as plt
plt.figure()
def state():
    root = logging.getLogger()
    return os.getcwd(), root.level, root.handlers[:], dict(matplotlib.rcParams), plt.get_fignums()
before = state()
print(factorbands.report(sys.argv[1], output=sys.argv[2]))
assert state() == before and matplotlib.get_backend() == "svg"
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    study = ["dgp.N=20", "dgp.T=30", "estimators.methods=[hr,at_csr,debiased]", "replications=6"]
    return simulate(tmp_path_factory.mktemp("python"), *study)


@pytest.mark.thorough  # See test_general.py.
def test_it_writes_the_commands_files_and_leaves_the_caller_alone(folder, tmp_path):
    command = [sys.executable, "-c", CALLER, str(folder), str(tmp_path)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.stdout.strip(), done.stderr) == (str(tmp_path / "index.html"), "")
    report(folder)
    ours, commands = (
        {path.name: path.read_bytes() for path in each.iterdir()}
        for each in (tmp_path, folder / "report")
    )
    assert ours == commands


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"kind": "real_panels"}, "Did you mean 'real-panels'"),
        ({"kind": "paper", "baseline": "HR*"}, "Only the general report has a baseline"),
        ({"baseline": "HR"}, "Did you mean 'HR\\*'"),
        ({"output": __file__}, "Name another with output"),
    ],
)
def test_a_mistake_is_named_as_python_spells_it(folder, arguments, message):
    with pytest.raises(factorbands.InputError, match=message):
        factorbands.report(folder, **arguments)
