"""A design's settings are declared once, and stored designs keep their ids."""

import shutil
import subprocess
import sys

import pandas as pd
import pytest
import yaml

from factorbands._simulation.config.designs import build_samplers
from factorbands._store.design_settings import DESIGN_SETTINGS, KEYS_OF_FORMAT_3
from support import DATA, ROOT, coverage

PANEL = str(DATA / "two_factor_panel.csv")
DEFAULTS = yaml.safe_load((ROOT / "conf" / "config.yaml").read_text("utf-8"))["dgp"]
# As the release that wrote format 3 computed them. Only a raised version may change one.
RELEASED_IDS = {
    "1fec4a3dac966f37": {"structure": "toeplitz"},
    "cbc6bf68bfeab7aa": {"structure": "permuted", "pool": "N"},
    "19dd6001396639b2": {"structure": "block", "r": 2, "phi": 0.3},
    "41a1f48de593f52b": {"structure": "spatial", "loading_range": [-1, 1]},
    "c6fd85ba1969f79a": {"structure": "toeplitz", "standardize": False, "fixed": True},
    "c1c961ed87cfa683": {"structure": "toeplitz", "error_df": 5, "error_ar": 0.5},
    "ae6d471031ca6248": {"structure": "toeplitz", "volatility": "break"},
    "3ba27c3816becbc8": {"structure": "toeplitz", "volatility": "crisis", "volatility_power": 1},
    "ee7d2bf088449d32": {"structure": "toeplitz", "blocks": 3},
    "356db2a4807eb5ed": {"structure": "toeplitz", "target": "span", "outcome": {"horizon": 2}},
    "263bfdbcf2bc392d": {"structure": "resampled", "file": PANEL},
    "13133e2eaa00fb0f": {"structure": "resampled", "file": PANEL, "groups": 6, "last_dates": 40},
    "b6939158ee698acc": {"structure": "empirical", "file": PANEL},
    "9ba34020b6af3fe1": {"structure": "empirical", "file": PANEL, "gaps": "mean", "T": 30},
    "45052a4b9e0c24cf": {"_target_": "released_designs.equal", "rho": 0.1, "volatility": "crisis"},
    "161f0349f2a81f09": {"_target_": "released_designs.with_its_own_groups", "groups": 3},
}

WITH_A_NEW_SETTING = """
from factorbands._store.design_settings import DESIGN_SETTINGS, DesignSetting

DESIGN_SETTINGS["later"] = DesignSetting("later", int, "a setting of a later release", default=10)

import factorbands
from factorbands._reporting.selection import changes_a_later_setting

table = factorbands.simulate(
    dgp={"N": 12, "T": 20, "tau": 0.5, "later": [10, 3]},
    estimators={"methods": ["hr"], "subsamples": 5},
    runner={"n_jobs": 1, "progress": False},
    replications=13,
    output="out",
)
table.assign(departs=changes_a_later_setting(table)).to_parquet("table.parquet")
factorbands.read_results("out", replications=True).to_parquet("replications.parquet")
"""


@pytest.mark.parametrize("released", RELEASED_IDS)
def test_each_kind_of_design_keeps_its_released_id(released, monkeypatch):
    # The intervals' version is part of an outcome's id, and has been raised since.
    monkeypatch.setattr("factorbands._regression.VERSION", "2")
    monkeypatch.syspath_prepend(DATA)
    (sampler,) = build_samplers(DEFAULTS | RELEASED_IDS[released], None, (), 4)
    assert sampler.id == released


def test_the_config_lists_every_setting_and_leaves_later_ones_null():
    """Any other value would reach a user's design as an option, and change its id."""
    assert DEFAULTS.keys() == DESIGN_SETTINGS.keys()
    valued = {name for name, value in DEFAULTS.items() if value is not None}
    assert valued <= set(KEYS_OF_FORMAT_3)


@pytest.mark.thorough  # See test_each_kind_of_design_keeps_its_released_id.
def test_one_declaration_adds_a_setting_and_stored_designs_are_extended(clean, output):
    shutil.copytree(clean, output)
    subprocess.run([sys.executable, "-c", WITH_A_NEW_SETTING], cwd=output.parent, check=True)
    table = pd.read_parquet(output.parent / "table.parquet").set_index("later")
    stored = set(coverage(clean)["design_id"])
    assert table["design_id"].isin(stored).to_dict() == {10: True, 3: False}
    assert table["departs"].to_dict() == {10: False, 3: True}
    assert coverage(output)["later"].value_counts().to_dict() == {10: 4, 3: 1}
    rows = pd.read_parquet(output.parent / "replications.parquet")
    assert rows["later"].value_counts().to_dict() == {10: 4 * 12 + 1, 3: 13}
