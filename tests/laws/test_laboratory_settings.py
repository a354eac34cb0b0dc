"""In the laboratory, a setting is used, or it is refused."""

import json
import shutil
import warnings
from contextlib import contextmanager
from functools import cache
from zlib import crc32

import numpy as np
import pandas as pd
import pytest
import yaml

import factorbands
from factorbands import FactorbandsWarning, InputError
from support import DATA, ROOT, coverage, run

CONFIG = yaml.safe_load((ROOT / "conf" / "config.yaml").read_text("utf-8"))
PANEL = str(DATA / "two_factor_panel.csv")
SMALL = {"replications": 2, "runner": {"n_jobs": 1, "progress": False}}
HR = {"methods": ["hr"], "subsampling": False}
SIZE = {"N": 12, "T": 20}
TINY = ["dgp.N=12", "dgp.T=20", "replications=2", "estimators.methods=[hr]", "runner.n_jobs=1"]


def correlations(design, rng):
    return 0.8 * np.eye(design.N) + 0.2


def whole(design, rng):
    count = design.r + (design.blocks or 0) * (design.block_factors or 0)
    factors = rng.standard_normal((design.T, count))
    loadings = rng.uniform(0.5, 1, (design.N, count))
    return factors @ loadings.T + rng.standard_normal((design.T, design.N)), factors, loadings


def whole_with_tails(design, rng):
    panel, *truth = whole(design, rng)
    return panel + design.tau * rng.standard_t(design.error_df or 50, panel.shape), *truth


EVERY = {"r", "missing", "standardize", "target", "outcome"}
SIZED = EVERY | {"N", "T", "blocks", "block_factors"}
ERRORS = {"error_df", "error_ar", "volatility"}
ERRORS |= {f"volatility_{name}" for name in ("size", "share", "dates", "power")}
DRAWN = SIZED | ERRORS | {"phi", "variance_range", "loading_range", "fixed"}
DRAWN |= {"loadings", "orthogonal", "r_squared", "strength"}
READ = EVERY | {"file", "read", "last_dates", "first_series", "gaps"}
# Each kind of design, with the settings that play a part in it.
KINDS = {
    "toeplitz": (SIZE, DRAWN | {"tau"}),
    "spatial": (SIZE | {"structure": "spatial"}, DRAWN | {"tau"}),
    "neighbours": (SIZE | {"structure": "neighbours"}, DRAWN | {"tau", "reach"}),
    "permuted": (SIZE | {"structure": "permuted"}, DRAWN | {"tau", "pool"}),
    "block": (SIZE | {"structure": "block"}, DRAWN | {"tau", "block_size"}),
    "empirical": ({"structure": "empirical", "file": "gaps.csv", "r": 1}, READ | ERRORS | {"T"}),
    "resampled": (
        {"structure": "resampled", "file": "gaps.csv", "r": 1},
        READ | {"linkage", "groups", "run_length"},
    ),
    "correlations": (SIZE | {"_target_": correlations}, DRAWN),
    "whole": (SIZE | {"_target_": whole}, SIZED),
    "whole_with_tails": (SIZE | {"_target_": whole_with_tails}, SIZED | {"tau", "error_df"}),
}
CRISIS = {"volatility": "crisis"}
# For each key: another value, a bad one, and what else it takes to have an effect.
DGP = {
    "N": (14, 1, {}),
    "T": (24, 2.5, {}),
    "r": (2, -1, {}),
    "tau": (0.2, 7, {}),
    "phi": (0.2, 1.5, {}),
    "variance_range": ([1, 2], [2, 1], {}),
    "loading_range": ([1, 2], "banana", {}),
    "reach": (2, 0, {}),
    "loadings": ("normal", "banana", {}),
    "orthogonal": (False, "banana", {}),
    "r_squared": ([0.4, 0.6], [0.5, 1], {}),
    "strength": (0.7, 2, {}),
    "missing": (0.05, 1, {}),
    "standardize": (False, "banana", {}),
    "error_df": (5, 1, {}),
    "error_ar": (0.5, 2, {}),
    "volatility": ("break", "banana", {}),
    "volatility_size": (2, 0, CRISIS),
    "volatility_share": (0.5, 2, CRISIS),
    "volatility_dates": (3, 0, CRISIS),
    "volatility_power": (1, -1, CRISIS),
    "blocks": (2, 1, {}),
    "block_factors": (2, 0, {"blocks": 2}),
    "fixed": (True, "banana", {}),
    "pool": (30, 3, {}),
    "block_size": (3, 1, {}),
    "file": (PANEL, "absent.csv", {}),
    "read": ({"transform": "diff"}, {"banana": 1}, {}),
    "last_dates": (30, 1, {}),
    "first_series": (10, 1, {}),
    "gaps": ("mean", "banana", {}),
    "linkage": ("ward", "banana", {}),
    "groups": (7, 1, {}),
    "run_length": (2, 0, {}),
    "target": ("span", "banana", {"r": 2}),
    "outcome": ({"horizon": 2}, {"horizon": -1}, {}),
}
# For each key: another value, a bad one, and a method that uses it.
ESTIMATORS = {
    "delta": (0.3, -1, "at_csr"),
    "gamma": (1.9, 5, "at_csr"),
    "subsamples": (7, 0, "hr"),
    "subsample_fraction": (0.6, 2, "hr"),
    "alignment": ("procrustes", "banana", "wild_bootstrap"),
    "sets": (2, 0, "cs_hac_random"),
    "set_size": (5, 0, "cs_hac_consecutive"),
    "bandwidths": ([0.01], [-1], "av_shac"),
    "bandwidth_draws": (1, 0, "av_shac"),
    "draws": (59, -1, "iid_bootstrap"),
    "thresholds": ([0.01], [-1], "csd"),
    "threshold_splits": (1, 0, "csd"),
    "max_nonzeros": (1, -1, "csd"),
}


@pytest.fixture(autouse=True)
def beside_a_panel_with_gaps(tmp_path, monkeypatch):
    panel = pd.read_csv(PANEL, index_col=0)
    panel.iloc[5:9, 2] = np.nan
    panel.to_csv(tmp_path / "gaps.csv")
    monkeypatch.chdir(tmp_path)


def simulate(dgp=SIZE, estimators=HR, **settings):
    return factorbands.simulate(dgp=dgp, estimators=estimators, **SMALL | settings)


@contextmanager
def refused_or_warned_of(key):
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".* has no effect", FactorbandsWarning)
        with pytest.raises((InputError, FactorbandsWarning), match=key):
            yield


def numbers(table):
    return table[["width", "squared_error", "intervals"]].to_json()


@cache
def numbers_before(kind, beside):
    return numbers(simulate(KINDS[kind][0] | dict(beside)))


def drawn(key, kinds):
    return np.random.default_rng(crc32(key.encode())).permutation(kinds)[:1]


def test_every_key_is_tried():
    assert {*DGP, "structure"} == CONFIG["dgp"].keys()
    # The last two, and the scores, are tried in tests/simulation.
    others = ("methods", "subsampling", "custom", "factors", "max_factors")
    assert {*ESTIMATORS, *others} == CONFIG["estimators"].keys()


@pytest.mark.sampled(5)
@pytest.mark.filterwarnings("ignore::factorbands.InferenceWarning")
@pytest.mark.parametrize("key", DGP)
def test_a_designs_setting_changes_the_numbers_or_is_refused(key):
    """Most settings also name the random streams, so `KINDS` must say which play a part."""
    other, bad, beside = DGP[key]
    for kind in drawn(key, [kind for kind, (_, used) in KINDS.items() if key in used]):
        dgp = KINDS[kind][0] | beside
        assert numbers(simulate(dgp | {key: other})) != numbers_before(kind, tuple(beside.items()))
    for kind in drawn(key, [kind for kind, (_, used) in KINDS.items() if key not in used]):
        with refused_or_warned_of(key):
            simulate(KINDS[kind][0] | {key: other})
    # Only the reader can judge its options.
    for kind in drawn(key, ["resampled"] if key == "read" else list(KINDS)):
        with pytest.raises(InputError):
            simulate(KINDS[kind][0] | {key: bad})


@pytest.mark.sampled(2)
@pytest.mark.filterwarnings("ignore::factorbands.InferenceWarning")
@pytest.mark.parametrize("kind", KINDS)
def test_no_row_states_a_setting_that_played_no_part(kind):
    dgp, used = KINDS[kind]
    simulate(dgp, output="out")
    columns = {"variance_range": "variance_low", "loading_range": "loading_high"}
    columns["r_squared"] = "r_squared_low"
    # A panel's size, and the dynamics estimated from it, are facts. So is a panel drawn afresh.
    facts = {"N", "T", *["phi"] * (kind == "empirical"), *["fixed"] * kind.startswith("whole")}
    idle = DGP.keys() - used - facts
    for table in (means := factorbands.read_results("out"), pd.read_parquet("out/replications")):
        assert table.filter([columns.get(key, key) for key in idle]).isna().all(axis=None)
    assert idle.isdisjoint(json.loads(means["design_settings"][0]))
    assert list(factorbands.replay("out", 0).fits) == ["HR"]


@pytest.mark.thorough  # See test_no_row_states_a_setting_that_played_no_part.
@pytest.mark.usefixtures("without_images")
def test_the_report_of_a_whole_panel_gives_no_tau():
    simulate(KINDS["whole"][0], output="out")
    assert "τ=" not in factorbands.report("out").read_text("utf-8")
    for key in ("error_df", "error_ar", "fixed"):
        with pytest.raises(InputError, match=key):
            simulate(KINDS["whole"][0] | {key: DGP[key][0]})


@pytest.mark.sampled(3)
@pytest.mark.parametrize("key", ESTIMATORS)
def test_an_estimators_setting_changes_the_numbers_or_is_refused(key):
    other, bad, method = ESTIMATORS[key]
    dgp = SIZE | {"r": 2, "tau": 0.8}
    changed = simulate(dgp, {"methods": [method], key: other})
    assert numbers(changed) != numbers(simulate(dgp, {"methods": [method]}))
    for section in ({"methods": [method], key: bad}, {"methods": ["debiased"], key: other}):
        with refused_or_warned_of(key):
            simulate(dgp, section)


@pytest.mark.parametrize(
    ("key", "settings"),
    [
        ("max_replications", {"precision": {"max_replications": 50}}),
        ("address", {"runner": {"address": "nowhere"}}),
        ("timeout", {"runner": {"timeout": 5}}),
        ("data", {"data": "panels"}),
        ("target", {"target": "span", "dgp": SIZE | {"target": "factors"}}),
        ("structure", {"dgp": KINDS["whole"][0] | {"structure": "permuted"}}),
        ("pool", {"designs": [{"pool": 30}, {"structure": "permuted", "pool": 40}]}),
    ],
)
def test_what_nothing_in_a_study_uses_is_refused(key, settings):
    with refused_or_warned_of(key):
        simulate(**settings)


def test_a_grid_may_mix_designs_that_use_a_setting_with_others():
    table = simulate(SIZE | {"tau": [0.1, 0.2]}, designs=[{}, {"_target_": whole}])
    assert table["tau"].fillna(-1).tolist() == [0.1, 0.2, -1]


def test_an_idle_setting_that_leaves_the_results_right_is_only_warned_of():
    with pytest.warns(FactorbandsWarning, match="estimators.delta") as caught:
        simulate(SIZE | {"tau": 0, "structure": "toeplitz"}, experiment="table1")
    assert caught[0].message.kind == "idle_setting"


def test_a_sweep_in_a_file_is_run_or_refused(tmp_path):
    shutil.copy(DATA / "cases" / "sweep_in_file.yaml", tmp_path)
    refusal = run("simulate", "experiment=sweep_in_file.yaml", cwd=tmp_path, ok=False).stderr
    assert "-m" in refusal
    assert list(factorbands.simulate("sweep_in_file.yaml", **SMALL)["tau"]) == [0.1, 0.2]


@pytest.mark.sampled(2)
@pytest.mark.parametrize(
    "overrides",
    [
        ["-m", "dgp={N:20},{N:24}", "dgp={T:30},{T:34}"],
        ["-m", "dgp=permuted", "dgp={tau:0.1},{tau:0.2}"],
        ["-m", "dgp.tau=0.1,0.2", "dgp.tau=0.3,0.4"],
        ["dgp.gaps=banana"],
    ],
)
def test_the_command_drops_no_override(tmp_path, overrides):
    run("simulate", *TINY, *overrides, "output=out", cwd=tmp_path, ok=False)
    assert not (tmp_path / "out").exists()


def test_the_command_wins_over_a_file_however_it_is_written(tmp_path):
    (tmp_path / "mine.yaml").write_text("dgp: {structure: spatial}\ndesigns: [{tau: 0.1}]")
    overrides = ["experiment=mine.yaml", "dgp=permuted", "dgp={tau:0.2}", "output=out"]
    run("simulate", *TINY, *overrides, cwd=tmp_path)
    assert coverage(tmp_path / "out")[["structure", "tau"]].to_numpy().tolist() == [
        ["permuted", 0.2]
    ]


def test_a_sweep_uses_a_setting_if_one_of_its_jobs_does(tmp_path):
    run("simulate", *TINY, "-m", "dgp=toeplitz,permuted", "dgp.pool=30", "output=out", cwd=tmp_path)
    assert coverage(tmp_path / "out")["pool"].fillna(0).tolist() == [30, 0]


@pytest.mark.thorough  # See simulation/test_clusters.py.
def test_submitit_is_used_with_its_own_job_ids_or_refused(tmp_path):
    pytest.importorskip("hydra_plugins.hydra_submitit_launcher")
    study = ["simulate", *TINY, "hydra/launcher=submitit_local", "output=o/${hydra:job.id}"]
    assert "-m" in run(*study, cwd=tmp_path, ok=False).stderr
    printed = run(*study, "-m", cwd=tmp_path).stdout
    (folder,) = (tmp_path / "o").glob("[!.]*")
    assert f"o/{folder.name}/coverage.parquet" in printed
    assert f"{coverage(folder)['coverage'][0]:.3f}" in printed
