"""`factorbands.simulate` is the command, called from Python or from a notebook."""

import json
import logging
import os
import sys

import hydra
import pandas as pd
import pytest
from hydra._internal.sources_registry import SourcesRegistry
from omegaconf import OmegaConf

import factorbands
from support import ENVIRONMENT, assert_same_results, coverage, parts, simulate, wait_until

SMALL = {
    "dgp": {"N": 12, "T": 20, "tau": [0, 0.5]},
    "estimators": {"methods": ["hr", "cs_hac_random"], "subsamples": 5},
    "replications": 12,
    "runner": {"n_jobs": 1, "progress": False},
}


def test_python_and_the_shell_resume_each_other(output, monkeypatch):
    (output.parent / "shared.py").write_text("def noisy(pc, rng, top): return [[top*rng.random()]]")
    monkeypatch.syspath_prepend(output.parent)
    monkeypatch.delitem(sys.modules, "shared", raising=False)
    own = {"custom": {"mine": {"_target_": __import__("shared").noisy, "top": 2}}}
    study = SMALL | {"estimators": SMALL["estimators"] | own}

    factorbands.simulate(**study | {"replications": 4}, output=output)
    in_shell = "+estimators.custom.mine={_target_:shared.noisy,top:2}"
    assert "Computed 8 replications" in simulate(output, in_shell, "replications=8").stdout
    before = parts(output)
    table = factorbands.simulate(**study, output=output)
    assert set(before) < set(parts(output))
    assert not (output / "superseded").exists()  # So nothing was computed twice.

    factorbands.simulate(**study, output=output.parent / "whole")
    assert_same_results(output, output.parent / "whole")
    pd.testing.assert_frame_equal(table, factorbands.read_results(output))


def test_the_callers_surroundings_are_left_alone(tmp_path, monkeypatch, clean):
    (tmp_path / "theirs.yaml").write_text("answer: 42")
    monkeypatch.chdir(tmp_path)

    def surroundings():
        root, sources = logging.getLogger(), dict(SourcesRegistry.instance().types)
        return (
            [*tmp_path.iterdir()],
            [*sys.path],
            {**os.environ},
            root.handlers[:],
            root.level,
            sources,
        )

    with hydra.initialize_config_dir(str(tmp_path), version_base="1.2"):
        before = surroundings()
        table = factorbands.simulate(**SMALL)
        assert surroundings() == before
        assert hydra.version.getbase().minor == 2
        assert OmegaConf.to_container(hydra.compose("theirs")) == {"answer": 42}
    pd.testing.assert_frame_equal(table, factorbands.read_results(clean))


def test_results_are_pleasant_in_pandas(output):
    methods = {"methods": [factorbands.estimators.hr, "wild_bootstrap"], "draws": [39, 19]}
    dgp = {"structure": ["toeplitz", "block"], "N": [100, 20], "T": 20}
    factorbands.simulate(
        **SMALL | {"dgp": dgp, "estimators": methods, "replications": 2}, output=output
    )
    table = factorbands.read_results(output)
    assert list(table["N"]) == 2 * (3 * [20] + 3 * [100])
    assert list(table["draws"].fillna(0)) == 4 * [0, 19, 39]
    kinds = table.dtypes[["N", "block_size", "draws", "subsampling", "delta"]]
    assert list(map(str, kinds)) == ["int64", "Int64", "Int64", "bool", "float64"]
    rows = factorbands.read_results(output, replications=True)
    assert list(rows["draws"].fillna(0)) == 4 * [0, 0, 19, 19, 39, 39]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"replicatons": 5}, "Did you mean 'replications'"),
        ({"dgp": {"read": [1]}}, "dgp has a list where a dict belongs"),
        ({"dgp": {"tau": {0, 0.5}}}, "dgp.tau cannot be a set"),
        ({"estimators": {"custom": {"mine": lambda pc: 1}}}, "must take two arguments"),
        ({"estimators": [lambda pc, rng: 1, lambda pc, rng: 2]}, "Two estimators are called"),
    ],
)
def test_a_mistake_is_named(keywords, message):
    with pytest.raises(factorbands.InputError, match=message):
        factorbands.simulate(**keywords)


@pytest.fixture
def kernel(tmp_path):
    manager = pytest.importorskip("jupyter_client.manager").KernelManager(
        connection_file=str(tmp_path / "kernel.json")
    )
    manager.start_kernel(cwd=tmp_path, env=ENVIRONMENT | {"IPYTHONDIR": str(tmp_path / "ipython")})
    client = manager.client()
    client.start_channels()
    try:
        client.wait_for_ready(120)
        yield manager, client
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


NOTEBOOK = """
import os, pathlib, time
import factorbands

def make(scale):
    def mine(pc, rng):
        pathlib.Path(f"worker-{os.getpid()}").touch()
        while len(list(pathlib.Path().glob("worker-*"))) < 2:  # Until the other has work too.
            time.sleep(0.05)
        return factorbands.Estimate(scale * helper(pc), tuning={"pid": os.getpid()})
    return mine

def helper(pc):
    return factorbands.estimators.hr(pc, None).mse

def study(function, replications=4):
    return factorbands.simulate(
        dgp={"N": 12, "T": 20}, replications=replications, output="out",
        estimators={"methods": ["hr"], "custom": {"mine": function}, "subsampling": False},
        runner={"n_jobs": 2, "chunk_size": 1},
    )
"""


@pytest.mark.thorough  # See the tutorial of an estimator.
def test_a_notebooks_own_estimator_on_two_workers(kernel, output):
    manager, client = kernel

    def cell(code):
        shown = []
        reply = client.execute_interactive(code, timeout=240, output_hook=shown.append)
        assert reply["content"]["status"] == "ok", reply["content"]
        return "".join(message["content"].get("text", "") for message in shown)

    def width_over_hr():
        return factorbands.compare(output, "mine", "HR")["width_ratio"].item()

    cell(NOTEBOOK)
    assert "4 replications 100%" in cell("study(make(4))")
    assert width_over_hr() == pytest.approx(2)
    rows = factorbands.read_results(output, replications=True).query("method == 'mine'")
    workers = {json.loads(text)["pid"] for text in rows["tuning"]}
    assert len(workers - {int(cell("print(os.getpid())"))}) == 2

    cell(NOTEBOOK)  # The same code again is the same version, and a redefined helper is not.
    assert "100%" not in cell("study(make(4));")
    cell("plain = helper\ndef helper(pc): return 4 * plain(pc)\nstudy(make(4))")
    assert width_over_hr() == pytest.approx(4)
    assert len(coverage(output)) == 3

    stored = len(parts(output))
    request = client.execute("study(make(4), replications=100_000)")
    wait_until(lambda: len(parts(output)) > stored + 2)
    manager.interrupt_kernel()
    reply = client.get_shell_msg(timeout=120)
    assert (reply["parent_header"]["msg_id"], reply["content"]["ename"]) == (
        request,
        "KeyboardInterrupt",
    )
    assert 4 + 2 < coverage(output)["replications"].max() < 100_000
