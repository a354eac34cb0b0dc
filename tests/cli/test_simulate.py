"""`factorbands simulate` as a Hydra user expects it."""

import numpy as np
import pytest
import yaml
from simulation import small_study

from factorbands._errors import InputError
from factorbands._simulation.config.composing import (
    checked_studies,
    compose_jobs,
    composition_errors,
)
from factorbands._simulation.config.yaml_files import experiment_files, user_files
from factorbands.estimators import METHODS
from support import ROOT, coverage, replications, run, simulate

output = small_study.output

OWN = """# @package _global_
# Une étude à moi.
dgp: {N: 10, T: 15, tau: [0.25, 0.75]}
estimators: {methods: [hr]}
replications: 2
runner: {n_jobs: 1}
output: out
"""


def check(*overrides, config_dir=None, multirun=False):
    """What the command does before any work."""
    with user_files(config_dir), composition_errors():
        return checked_studies(compose_jobs(list(overrides), config_dir, sweeps=multirun))


def test_the_estimator_grid_and_the_columns(output):
    grid = ("estimators.methods=[hr,at_csr,csd]", "estimators.delta=[2,1.7]")
    done = simulate(
        output, *grid, "estimators.subsampling=[false,true]", "dgp.r=[1,2]", "dgp.tau=0"
    )
    assert "AT-CSR (δ=1.7)" in done.stdout
    table, rows = coverage(output), replications(output)
    one = table.query("r == 1")
    assert set(zip(one["method"], one["delta"].fillna(0), one["subsampling"], strict=True)) == {
        *(("hr", 0, star) for star in (False, True)),
        *(("at_csr", delta, star) for delta in (2, 1.7) for star in (False, True)),
        ("csd", 0, False),
    }
    assert table.groupby(["r", "region"]).size().to_dict() == {
        (1, "ellipsoid"): 7,
        (2, "bonferroni"): 7,
        (2, "ellipsoid"): 7,
    }
    assert rows.query("method == 'csd'")["threshold"].notna().all()
    keys = ["design_id", "estimator_id", "region"]
    table, groups = table.set_index(keys).sort_index(), rows.groupby(keys)
    np.testing.assert_allclose(table["coverage"], groups["coverage"].mean())
    np.testing.assert_allclose(table["mcse"], groups["coverage"].sem())
    np.testing.assert_allclose(table["width"], groups["width"].mean())
    ratio = groups["estimated_mse"].mean() / groups["squared_error"].mean()
    np.testing.assert_allclose(table["mse_ratio"], ratio)


def test_a_sweep_over_negative_and_rounded_values(output):
    simulate(output, "-m", "dgp=permuted", "dgp.tau=range(-0.2,0.2,0.1)", "replications=2")
    assert sorted(set(coverage(output)["tau"])) == [-0.2, -0.1, 0, 0.1]


def test_help_and_cfg_inform_without_writing(tmp_path):
    text = run("simulate", "--help", cwd=tmp_path).stdout
    assert all(word in text for word in ("permuted", "dask", "table1", "quick", "replications"))
    shown = run("simulate", "experiment=table1", "--cfg", "job", "seed=5", cwd=tmp_path).stdout
    config = yaml.safe_load(shown)
    assert (config["seed"], config["estimators"]["delta"]) == (5, [2, 1.7, 1.4])
    assert not list(tmp_path.iterdir())


# The real panels are not in the repository: test_resampled.py runs their experiment on stand-ins.
@pytest.mark.sampled(6)
@pytest.mark.parametrize(
    "name", sorted({path.stem for path in (ROOT / "experiments").glob("*.yaml")} - {"real_panels"})
)
def test_each_experiment_is_listed_and_sound(name):
    check(f"experiment={name}")
    assert name in experiment_files()


def test_quick_has_every_method():
    quick = yaml.safe_load((ROOT / "experiments" / "quick.yaml").read_text())
    assert set(quick["estimators"]["methods"]) == set(METHODS)


def test_the_command_line_wins_over_an_experiments_designs(output):
    simulate(output, "experiment=table1", "dgp=block", "dgp.tau=0.2", "estimators.subsamples=null")
    assert set(coverage(output)[["structure", "tau"]].itertuples(index=False)) == {("block", 0.2)}


@pytest.mark.sampled(1)
@pytest.mark.parametrize(
    ("path", "content"),
    [
        ("experiment/mine.yaml", OWN.encode("utf-8-sig")),
        ("experiments/table1.yaml", OWN.replace("\n", "\r\n").encode("utf-16")),
        ("mine.yml", OWN.partition("\n")[2].encode()),
    ],
)
def test_a_users_own_experiment(tmp_path, path, content):
    file = tmp_path / "my configs" / path
    file.parent.mkdir(parents=True)
    file.write_bytes(content)
    run("simulate", "--config-dir", "my configs", f"experiment={file.stem}", cwd=tmp_path)
    assert list(coverage(tmp_path / "out")["tau"]) == [0.25, 0.75]


BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"seed: 1\nseed: 2\n", "duplicate key seed"),
        (b"", "must hold `key: value`"),
        (b"- 1\n", "must hold `key: value`"),
        (b"replicatons: 5\n", "Did you mean 'replications'"),
        (b"seed: ${nowhere}\n", "nowhere"),
        (BOMB.encode(), "expands to over"),
        (b"#" * 2_000_000, "over the limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_experiment_file_is_explained(tmp_path, content, message):
    (tmp_path / "mine.yaml").write_bytes(content)
    with pytest.raises(InputError, match=message):
        check("experiment=mine", config_dir=tmp_path)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("dgp.tau=1", "dgp.tau must be a number above -1 and below 1"),
        ("dgp.tau=high", "dgp.tau must be a number"),
        ("dgp.N=2.5", "dgp.N must be a whole number"),
        ("dgp.N=5 dgp.r=5", "dgp.r must be at most 4"),
        ("dgp.phi=1", "dgp.phi is unstable"),
        ("dgp.r=2 dgp.phi=[[0.9,0.5],[0.5,0.9]]", "dgp.phi is unstable"),
        ("dgp=block dgp.tau=-0.5", "in blocks of 5"),
        ("dgp=permuted dgp.pool=50", "dgp.pool"),
        ("dgp=toplitz", "Did you mean 'toeplitz'"),
        ("dgp=empirical", "dgp.file=FILE"),
        ("dgp=custom dgp._target_=absent.module", "Cannot use dgp._target_"),
        ("experiment=table9", "Choose from: .*table1"),
        ("estimators.methods=[hac]", "Choose from: hr, "),
        ("estimators.methods=[]", "empty list"),
        ("estimators.draws=9", "set draws to at least 19"),
        ("estimators.methods=[wild_bootstrap] estimators.draws=0", "draws must exceed"),
        ("dgp.tua=0.5", "Unknown setting 'dgp.tua'"),
        ("+typo=1", "Unknown setting 'typo'"),
        ("+estimators.detla=1", "Did you mean 'estimators.delta'"),
        ("level=95", "level must be a number above 0 and below 1"),
        ("replications=0", "replications must be a whole number of at least 1"),
        ("runner.n_jobs=0", "runner.n_jobs"),
        ("dgp.N=30,100", "Add -m"),
        ("dgp.N=[30", "Cannot read"),
        ("dgp.N=100000 dgp.T=100000", "GB of memory.*runner.max_memory_gb"),
    ],
)
def test_a_bad_setting_is_named(overrides, message):
    with pytest.raises(InputError, match=message):
        check(*overrides.split())


def test_an_endless_sweep_is_refused():
    with pytest.raises(InputError, match="over 10,000 jobs"):
        check("seed=range(1000000000)", multirun=True)


def test_a_mistake_in_a_sweeps_last_job_is_found_before_any_work(output):
    done = simulate(output, "-m", "dgp.tau=0.5,1.5", ok=False)
    assert done.stderr == "error: dgp.tau must be a number above -1 and below 1, not 1.5.\n"
    assert not output.exists()
