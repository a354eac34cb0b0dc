"""A setting of `fit`, `extract` or `check` changes the result, is refused, or gets a warning."""

import warnings

import numpy as np
import pandas as pd
import pytest

import factorbands
from support import command_line

BLOCKS = {f"s{i}": "ab"[i % 2] for i in range(24)}
# Each changes the result on this panel, wherever it applies. The seed and the target are not here:
# the manual says for which methods they make no difference.
CHANGES = {
    "criterion": "eigenvalue_ratio",
    "max_factors": 1,
    "standardize": False,
    "sign_like": "s0",
    "ignore_dates": ["2001-01"],
    "outliers": False,
    "start": "2000-06",
    "exclude": ["s3"],
    "sheet": "other",
    "block_factors": 2,
    "delta": 0.5,
    "subsamples": 7,
    "draws": 59,
    "sets": 2,
    "bandwidth_draws": 3,
    "threshold_splits": 3,
    "spec": pd.DataFrame({"model": [0] + [1] * 23}, list(BLOCKS)),
}
METHODS = [
    {},
    {"method": "hr", "subsampling": False},
    {"method": "at_csr", "subsamples": 5},
    {"method": "cs_hac_random", "subsampling": False},
    {"method": "av_shac", "subsampling": False, "bandwidths": [2]},
    {"method": "csd", "draws": 39, "thresholds": [0.5]},
]


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    """One strong factor and one weak, a series that loads negatively, and an outlier."""
    rng = np.random.default_rng(0)
    loadings = np.array([rng.uniform(2, 3, 24), rng.normal(0, 0.8, 24)])
    loadings[0, 0] *= -1
    Y = rng.normal(size=(60, 2)) @ loadings + rng.normal(size=(60, 24))
    Y[7, 5] = 80
    path = tmp_path_factory.mktemp("settings") / "panel.csv"
    pd.DataFrame(Y, pd.period_range("2000-01", periods=60, freq="M"), list(BLOCKS)).to_csv(path)
    return path


def outcome(function, panel, options):
    """The numbers, or None if the call is refused, and the settings that were called unused."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            result = function(panel, **options)
        except factorbands.InputError:
            return None, []
    unused = [w.message.fields["setting"] for w in caught if w.message.kind == "unused_setting"]
    if function is factorbands.check:
        return result["mse_ratio"].tolist(), unused
    bands = result.mse.tolist() if function is factorbands.fit else []
    return [np.asarray(result.factors).tolist(), bands], unused


@pytest.mark.sampled(12)
@pytest.mark.parametrize("name", CHANGES)
@pytest.mark.parametrize("function", [factorbands.fit, factorbands.extract, factorbands.check])
def test_no_setting_is_passed_over(function, name, file):
    rng = np.random.default_rng([len(function.__name__), list(CHANGES).index(name)])
    panel, value = factorbands.read_panel(file, outliers=True), CHANGES[name]
    for r in (1, "auto", "recommended") if name in ("criterion", "max_factors") else (1,):
        for method in METHODS if function is factorbands.fit else [{}]:
            usual = {"r": r, **method}
            if function is factorbands.check:
                usual |= {"methods": ["hr"], "replications": 2, "n_jobs": 1, "progress": False}
            elif r == 1 and len(method) == 0 and rng.random() < 0.5:
                usual["blocks"] = BLOCKS
            before, none = outcome(function, panel, usual)
            after, unused = outcome(function, panel, usual | {name: value})
            assert before is not None
            assert not none
            assert after != before or name in unused, usual
            # Splits that choose nothing still move the random stream on.
            assert after == before or name not in unused or name == "threshold_splits", usual


def test_no_number_is_recommended_for_blocks(file):
    assert outcome(factorbands.fit, file, {"r": "recommended", "blocks": BLOCKS})[1] == ["r"]


@pytest.mark.sampled(1)
@pytest.mark.parametrize("command", [["fit"], ["check", "--replications", 2, "--n-jobs", 1]])
def test_the_commands_name_the_flag(command, file, tmp_path):
    flags = "--factors", 1, "--criterion", "ic_p1"
    done = command_line(command[0], file, *command[1:], *flags, cwd=tmp_path)
    assert done.returncode == 0
    assert "--criterion" in done.stderr
