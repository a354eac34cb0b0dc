"""Experiment files and overrides are read as they were typed, or refused by name."""

import pytest
import yaml

from factorbands._errors import InputError
from factorbands._simulation.config.composing import (
    checked_studies,
    compose_jobs,
    composition_errors,
)
from factorbands._simulation.config.yaml_files import parse, read_text, user_files
from support import coverage, run, simulate

CLEAN = "# Une étude.\ndgp:\n  N: 30\n  tau: [-0.5, 0.5]\nseed: 10\n"
QUICK = "estimators: {methods: [hr]}\nreplications: 2\nrunner: {n_jobs: 1}\n"


@pytest.fixture
def values(tmp_path):
    def read(content):
        file = tmp_path / "mine.yaml"
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return parse(read_text(file), file)

    return read


def test_leading_zeros_are_not_octal(tmp_path):
    (tmp_path / "mine.yaml").write_text(f"dgp: {{N: 030, T: [020]}}\nseed: 010\n{QUICK}")
    run("simulate", "--config-dir", ".", "experiment=mine", "output=2024_01", cwd=tmp_path)
    (output,) = (each for each in tmp_path.iterdir() if each.is_dir())
    assert list(coverage(output).loc[0, ["N", "T", "seed"]]) == [30, 20, 10]
    assert output.name == "2024_01"


def test_an_experiment_is_named_by_its_path_and_finds_the_code_beside_it(tmp_path):
    folder = tmp_path / "my studies (2)"
    folder.mkdir()
    (folder / "beside.py").write_text("def errors(design, rng): return __import__('numpy').eye(9)")
    text = f"# @author A. N. Other\ndgp: {{N: 9, _target_: beside.errors}}\noutput: out\n{QUICK}"
    (folder / "étude.yaml").write_text(text, "utf-8")
    run("simulate", "experiment=my studies (2)/étude.yaml", cwd=tmp_path)
    assert list(coverage(tmp_path / "out").loc[0, ["structure", "replications"]]) == ["errors", 2]


def test_a_launcher_that_a_sweep_over_experiments_would_ignore_is_refused(tmp_path):
    pytest.importorskip("hydra_plugins.hydra_joblib_launcher")
    (tmp_path / "a.yaml").write_text(QUICK)
    (tmp_path / "b.yaml").write_text(f"defaults: [override /hydra/launcher: joblib]\n{QUICK}")
    done = run("simulate", "-m", "--config-dir", ".", "experiment=a,b", cwd=tmp_path, ok=False)
    assert "The experiment b sets hydra.launcher" in done.stderr
    assert "hydra/launcher=joblib" in done.stderr
    with user_files(tmp_path), composition_errors():  # The advice works.
        jobs = compose_jobs(["experiment=a,b", "hydra/launcher=joblib"], tmp_path, sweeps=True)
        assert len(checked_studies(jobs)) == 2


@pytest.mark.sampled(1)
@pytest.mark.parametrize(
    ("lists", "message"),
    [
        (
            {"dgp.N": range(20, 3020), "estimators.subsamples": range(2, 3002)},
            "36,000,000 combinations, over the limit",
        ),
        ({"level": [0.1 + step / 10_000 for step in range(8000)]}, "8,000 values, over the limit"),
    ],
    ids=["two lists", "levels"],
)
def test_too_large_a_grid_is_refused(output, lists, message):
    overrides = [f"{key}={list(each)}".replace(" ", "") for key, each in lists.items()]
    assert message in simulate(output, *overrides, ok=False).stderr


@pytest.mark.parametrize("flow", [None, False])
def test_a_long_list_arrives_whole(tmp_path, flow):
    levels = [step / 1000 for step in range(500, 900)]
    text = yaml.safe_dump({"level": levels, "seed": 3}, default_flow_style=flow)
    (tmp_path / "mine.yaml").write_text(text)
    with user_files(tmp_path):
        (study,) = checked_studies(compose_jobs(["experiment=mine"], tmp_path))
    assert (list(study.levels), study.seed) == (levels, 3)


def test_a_decimal_comma_gets_a_hint(output):
    assert "dgp.tau=0.5" in simulate(output, "dgp.tau=0,5", ok=False).stderr


@pytest.mark.sampled(2)
@pytest.mark.parametrize(
    ("override", "hint"),
    [
        ("dgp.tau=0,5", "decimal point: dgp.tau=0.5"),
        ("dgp.tau=[0,5]", "decimal point: dgp.tau=0.5"),
        ("level='0,95'", "decimal point: level=0.95"),  # As a file gives it.
        ("replications=1,000", "leave the comma out: replications=1000"),
    ],
)
def test_so_does_a_comma_in_a_sweep_a_list_or_a_file(override, hint):
    with pytest.raises(InputError, match=hint):
        checked_studies(compose_jobs([override], None, sweeps=True))


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(each) for each in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(" ", "\N{NO-BREAK SPACE}"),
        CLEAN.replace("-", "\N{MINUS SIGN}"),
        CLEAN.replace("30", "0_030").replace("10", "+010"),
    ],
    ids=range(9),
)
def test_a_file_as_people_save_it(values, content):
    assert values(content) == {"dgp": {"N": 30, "tau": [-0.5, 0.5]}, "seed": 10}


def test_names_stay_text_and_a_users_options_keep_their_types(values):
    read = values(
        "output: 2024_01\ndgp: {file: no, read: {start: 1985.10}, clock: 1:30}\n"
        "estimators: {custom: {mine: {output: true, file: 3}}}"
    )
    assert read["output"] == "2024_01"
    assert read["dgp"] == {"file": "no", "read": {"start": "1985.10"}, "clock": "1:30"}
    assert read["estimators"]["custom"]["mine"] == {"output": True, "file": 3}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("dgp:\n\tN: 3\n", "line 2, .* not tabs"),
        (f"```yaml\n{CLEAN}```", "backticks"),
        (f"My study\n{CLEAN.partition('.')[2]}", "title or a remark"),
        ("seed:3\nlevel: 0.9\n", "space after the colon"),
        ('output: "C:\\Users\\me"', "single quotes"),
        ("output: “mine”", "line 1: output is in curly quotes"),
        ("seed: 1\noutput: étude".encode("cp1252"), "line 2: .* Save the file as UTF-8"),
        ("dgp: {tau: 0,5}", "decimal point"),
        ("replications: 1.000", "may mean 1 or 1000"),
    ],
)
def test_a_slip_is_named(values, content, message):
    with pytest.raises(InputError, match=message):
        values(content)
