"""Other factors, other scores, and the versions of a user's code."""

import errno
import shutil
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import factorbands
from factorbands import Estimate, InputError, estimators
from factorbands._simulation.replay import UNNAMED
from support import DATA, ROOT, run, simulate

QUIET = {"runner": {"n_jobs": 1, "progress": False}, "replications": 6}


def study(output, methods, **settings):
    section = {"custom": methods, "methods": ["hr"], "subsampling": False}
    return factorbands.simulate(
        output=output, estimators=section, **{"dgp": {"N": 20, "T": 30}, **QUIET, **settings}
    )


def halved(pc, rng):
    return Estimate(None, center=-pc.factors / 2, tuning={"rejects": float(rng.random() < 0.5)})


def scaled(pc, rng, k=1):
    return k * estimators.hr(pc, rng).mse


def autoregressive(design, rng):
    factor = 3 + signal.lfilter([1], [1, -0.9], rng.normal(size=(design.T, design.r)), axis=0)
    return factor @ rng.normal(size=(design.r, design.N)) + rng.normal(
        size=(design.T, design.N)
    ), factor


@pytest.mark.usefixtures("without_images")
def test_a_centre_is_signed_and_scored_and_tuning_is_summarised(output):
    table = study(output, {"halved": halved}).set_index("method")
    rows = factorbands.read_results(output, replications=True).query("method == 'halved'")
    again = factorbands.replay(output, 0)
    assert_allclose(
        rows["squared_error"].iloc[0], np.mean((again.fits["HR"].factors / 2 - again.factors) ** 2)
    )
    for name in ("squared_error", "tuning_rejects"):
        assert_allclose(
            table.loc["halved", [name, f"{name}_mcse"]].tolist(),
            [rows[name].mean(), rows[name].sem()],
        )
    paired = factorbands.compare(output, "halved", "hr").iloc[0]
    assert_allclose(
        paired["squared_error_difference"], np.subtract(*table["squared_error"][["halved", "hr"]])
    )
    folder = factorbands.report(output).parent
    assert "rejects" in (folder / "tuning.md").read_text()
    assert "halved" in (folder / "squared_error.md").read_text()


@pytest.mark.thorough  # See test_tutorials.py.
def test_the_example_of_two_rivals_runs(output):
    example = (
        "--config-dir",
        ROOT / "examples" / "other_factors",
        "experiment=rivals",
        "dgp.tau=0.7",
    )
    done = run(
        "simulate",
        *example,
        "replications=2",
        "runner.n_jobs=1",
        f"output={output}",
        cwd=output.parent,
    )
    assert "Mean squared error of the factors" in done.stdout
    table = pd.read_parquet(output / "coverage.parquet").set_index("method")
    assert (table["failed"].sum(), table.loc["neighbours", "tuning_rejects"]) == (0, 1)


def test_a_designs_factor_is_put_in_the_form_that_components_estimate(output):
    own = {"_target_": autoregressive, "N": 100, "T": 100}
    assert study(output, {}, dgp=own)["coverage"].item() > 0.9
    with pytest.raises(factorbands.FactorbandsError, match="only their loadings can tell"):
        study(output, {}, dgp={**own, "r": 2})


def in_a_shared_crisis(output, blocks):
    dgp = {"N": 60, "T": 100, "tau": 0, "variance_range": [1, 1], "blocks": blocks}
    dgp |= {"volatility": "crisis", "volatility_power": 1, "loading_range": [-0.5, 1.5]}
    return factorbands.simulate(
        output=output, dgp=dgp, estimators=["debiased"], **QUIET | {"replications": 40}
    )


@pytest.mark.sampled(1)
@pytest.mark.parametrize("blocks", [3, None])
def test_the_mse_in_a_short_crisis_that_the_factors_share(output, blocks):
    ratios = in_a_shared_crisis(output, blocks)["mse_ratio_wild"]
    assert 0.6 <= ratios.min(skipna=False) <= ratios.max() <= 1.6


@pytest.mark.thorough  # See test_the_mse_in_a_short_crisis_that_the_factors_share.
@pytest.mark.usefixtures("without_images")
def test_blocks_a_shared_crisis_and_whole_paths(output):
    assert in_a_shared_crisis(output, [None, 3])["marginal_coverage"].between(0.92, 0.98).all()
    again = factorbands.replay(output, 0, blocks=3)
    fit, rows = again.fits["Debiased"], factorbands.read_results(output, replications=True)
    row = rows.query("blocks == 3").iloc[0]
    lower, upper = fit.conf_int()
    covered = (lower <= again.factors) & (again.factors <= upper)
    assert_allclose(
        [row["global_coverage"], row["block_coverage"]],
        [covered[:, 0].mean(), covered[:, 1:].mean()],
    )
    lower, upper = fit.conf_int(simultaneous=True)
    assert (
        row["path_coverage"]
        == ((lower <= again.factors) & (again.factors <= upper)).all(axis=0).mean()
    )
    assert np.sort(np.abs(again.factors[:, 0]))[-2] > 2.5
    assert "Debiased" in (factorbands.report(output).parent / "blocks.md").read_text()


@pytest.mark.thorough  # See test_own_code.py.
@pytest.mark.usefixtures("without_images")
def test_rows_are_old_when_the_code_is_whatever_their_options(output):
    code = (
        "from factorbands.estimators import hr\ndef f(pc, rng, k):\n    return {} * hr(pc, rng).mse"
    )
    own = ("+estimators.custom.mine._target_=mine.f", "dgp.tau=0")
    (output.parent / "mine.py").write_text(code.format("1 / k"))
    simulate(output, *own, "-m", "+estimators.custom.mine.k=2,3,4")
    assert "old" not in run("list", output, cwd=output.parent).stdout
    (output.parent / "mine.py").write_text(code.format("k"))
    simulate(output, *own, "+estimators.custom.mine.k=2")
    assert (
        "old version"
        in run("compare", output, "mine* (subsamples=5, k=3)", "hr", cwd=output.parent).stderr
    )
    assert (
        "mine\\* (subsamples=5, k=4) \\["
        in (factorbands.report(output).parent / "summary.md").read_text()
    )
    run("forget", output, "--old-versions", cwd=output.parent)
    assert list(factorbands.read_results(output).query("method == 'mine'")["estimator"]) == [
        "mine* (subsamples=5, k=2)"
    ]


@pytest.mark.thorough  # See test_own_code.py.
def test_a_parquet_file_that_an_estimator_reads_is_followed(output):
    file = str(output.parent / "k.parquet")

    def reading(pc, rng):
        return pd.read_parquet(file)["k"].item() * estimators.hr(pc, rng).mse

    widths = []
    for k in (1, 4):
        pd.DataFrame({"k": [k]}).to_parquet(file)
        with pytest.warns(factorbands.FactorbandsWarning) as caught:
            widths.append(study(output, {"reading": reading})["width"].iloc[-1])
        assert any("compiled code" in str(each.message) for each in caught)
    assert_allclose(widths[1], 2 * widths[0])


def test_replay_runs_the_very_object_or_refuses(output):
    study(output, {"partial": partial(scaled, k=4), "lambda": lambda pc, rng: scaled(pc, rng, 9)})
    fits = factorbands.replay(output, 0).fits
    assert_allclose([fits["partial"].mse / 4, fits["lambda"].mse / 9], [fits["HR"].mse] * 2)
    UNNAMED.clear()  # As in another process.
    again = factorbands.replay(output, 0)
    assert list(again.fits) == ["HR"]
    assert all(isinstance(again.errors[name], InputError) for name in ("partial", "lambda"))


@pytest.mark.parametrize(
    "fault", [OSError(errno.ENOSPC, "full"), type("UncompletedJobError", (RuntimeError,), {})()]
)
def test_a_fault_of_the_machine_is_no_failure_of_a_method(output, fault):
    def unlucky(pc, rng):
        raise ValueError("could not go on") from fault

    with warnings.catch_warnings(action="ignore"), pytest.raises((OSError, RuntimeError)) as raised:
        study(output, {"unlucky": unlucky})
    assert repr(raised.value) == repr(fault)  # The estimator raises a copy of it.
    assert not list(output.glob("replications/*.parquet"))


def test_pandas_reads_every_column_of_a_folder_of_two_formats(output):
    shutil.copytree(DATA / "format_1", output)
    old = len(pd.read_parquet(output / "replications"))
    for tau in (0.1, 0.2, 0.3):
        new = study(output, {}, dgp={"N": 20, "T": 30, "tau": tau})
    rows = pd.read_parquet(output / "replications")
    assert (len(rows), rows["path_coverage"].count()) == (old + 18, 18)
    assert set(rows) == set(
        pd.read_parquet(next(output.glob(f"replications/{new['design_id'].item()}*")))
    )


@pytest.mark.thorough  # See test_a_multirun_under_each_launcher.
@pytest.mark.parametrize("launcher", ["basic", "submitit_local"])
def test_hydras_resolvers_mean_the_same_in_the_command_and_its_jobs(output, launcher):
    if launcher != "basic":
        pytest.importorskip("hydra_plugins.hydra_submitit_launcher")
    where = "output=${hydra:runtime.cwd}/runs/${now:%H-%M-%S-%f}/${hydra:job.num}"
    simulate(output, "-m", "dgp.tau=0,0.5", f"hydra/launcher={launcher}", where)
    (moment,) = (output.parent / "runs").iterdir()
    assert [pd.read_parquet(moment / job / "coverage.parquet")["tau"].max() for job in "01"] == [
        0,
        0.5,
    ]
