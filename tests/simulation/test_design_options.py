"""A list as the option of a user's own design is a grid, unless the design takes it whole."""

import numpy as np
import pytest

import factorbands
from factorbands import FactorbandsWarning

QUICK = {
    "estimators": {"methods": ["hr"], "subsampling": False},
    "replications": 2,
    "runner": {"n_jobs": 1, "progress": False},
}


def plain(design, rng, theta):
    factors = rng.standard_normal((design.T, 1))
    return factors + np.sqrt(theta) * rng.standard_normal((design.T, design.N)), factors


def annotated(design, rng, theta: float | None = None):
    return plain(design, rng, np.mean(theta))


def either(design, rng, theta=1.0):
    return plain(design, rng, np.mean(theta))


def weighted(design, rng, weights, theta):
    return plain(design, rng, theta * sum(weights))


def optional(design, rng, strength=2):
    return plain(design, rng, 1)


class Built:
    def __init__(self, theta):
        self.theta = float(theta)

    def __call__(self, design, rng):
        return plain(design, rng, self.theta)


def simulate(design, output=None, **options):
    dgp = {"_target_": design, "N": 12, "T": 20, **options}
    return factorbands.simulate(dgp=dgp, output=output, **QUICK)


@pytest.mark.sampled(2)
@pytest.mark.parametrize(
    ("design", "theta"),
    [(plain, [15, 25]), (annotated, [15, 25]), (Built, [15, 25]), (either, {"_grid_": [15, 25]})],
)
def test_a_grid_of_options_gives_the_rows_of_each_value_alone(design, theta):
    table = simulate(design, theta=theta, N=[12, 14])
    assert table[["N", "design_theta"]].to_numpy().tolist() == [
        [12, 15],
        [12, 25],
        [14, 15],
        [14, 25],
    ]
    alone = simulate(design, theta=25, N=14)
    assert table[["design_id", "width"]].iloc[-1].equals(alone[["design_id", "width"]].iloc[0])


def test_a_list_that_the_design_needs_stays_whole_beside_a_grid():
    table = simulate(weighted, weights=[1, 2], theta=[15, 25])
    assert list(table["design_weights"]) == ["[1, 2]"] * 2
    assert list(table["design_theta"]) == [15, 25]
    assert len(simulate(weighted, weights={"_grid_": [[1], [1, 2]]}, theta=1)) == 2


def test_a_list_that_suits_one_size_stays_whole_at_every_size():
    with pytest.warns(FactorbandsWarning):
        table = simulate(plain, theta=[1] * 13 + [2], N=[12, 14])
    assert list(table["failed"]) == [2, 0]


@pytest.mark.usefixtures("without_images")
def test_a_likely_slip_is_warned_of_and_leaves_the_folders_numbers_alone(tmp_path):
    simulate(either, tmp_path, theta=15)
    with pytest.warns(FactorbandsWarning, match=r"dgp.theta.*_grid_: \[15, 25\]"):
        simulate(either, tmp_path, theta=[15, 25])
    table = factorbands.read_results(tmp_path)
    assert len(table.query("design_theta == 15")) == 1
    assert list(table["design_theta_text"].dropna()) == ["[15, 25]"]
    assert "[15, 25]" in factorbands.report(tmp_path).read_text("utf-8")


def test_a_null_that_is_stated_reaches_an_option_named_like_a_new_setting():
    assert '"strength": null' in simulate(optional, strength=None)["design_settings"][0]
    assert '"strength"' not in simulate(optional)["design_settings"][0]
