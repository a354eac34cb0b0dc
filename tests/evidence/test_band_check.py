"""`check`, against the steps that docs/methods.md gives, and on panels that it cannot halve."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from factorbands import FactorbandsWarning, InferenceWarning, InputError, check, extract, fit
from factorbands._cli.main import main
from factorbands._evidence.band_check import dealt
from factorbands._numerics.streams import Streams
from factorbands._simulation.designs.resampled import related_series
from factorbands.estimators import debiased

pytestmark = pytest.mark.filterwarnings("ignore::factorbands.FactorbandsWarning")
QUICK = {"methods": ["debiased"], "replications": 3, "n_jobs": 1, "progress": False}


def two_factors(T=80, N=40):
    rng = np.random.default_rng(0)
    return rng.normal(size=(T, 2)) @ rng.normal(size=(2, N)) + rng.normal(size=(T, N))


def one_split(Y, first, level):
    """The share of agreements, the summed MSE and the squared difference."""
    a, b = (fit(Y[:, series], 2) for series in (first, ~first))
    U, _, Vt = np.linalg.svd(b.factors.T @ a.factors)
    turn, scores = U @ Vt, []
    for t, k in np.ndindex(a.factors.shape):
        difference = a.factors[t, k] - b.factors[t] @ turn[:, k]
        variance = a.mse[t, k, k] + turn[:, k] @ b.mse[t] @ turn[:, k]
        half_width = stats.norm.ppf((1 + level) / 2) * np.sqrt(variance)
        scores.append([abs(difference) <= half_width, variance, difference**2])
    return np.mean(scores, axis=0)


def test_the_halves_match_a_loop_over_fit():
    Y = two_factors()
    fine, coarse = (
        np.array(
            [
                one_split(Y, dealt(groups, Streams((5, kind, number))("halves")), 0.8)
                for number in range(3)
            ]
        )
        for kind, count in enumerate((10, 4))
        for groups in [related_series(extract(Y, 2).residual_covariance, "ward", count)]
    )
    row = check(Y, 2, level=0.8, seed=5, **QUICK).iloc[0]
    assert_allclose(
        row[["coverage", "mcse", "mse_ratio", "coverage_coarse"]].to_numpy(float),
        [
            fine[:, 0].mean(),
            stats.sem(fine[:, 0]),
            fine[:, 1].sum() / fine[:, 2].sum(),
            coarse[:, 0].mean(),
        ],
    )


def test_dates_that_a_half_lacks_are_left_out():
    Y = two_factors(T=150, N=60)
    Y[:10, 6:] = np.nan
    table = check(Y, 2, **QUICK)
    assert table["coverage"].between(0.92, 0.99).all()


def test_too_few_series_are_refused():
    with pytest.raises(InputError, match="with 3 factors it needs 20 series, not 19"):
        check(two_factors(N=19), 3, **QUICK)
    assert len(check(two_factors(N=20), 3, **QUICK)) == 2
    with pytest.raises(InputError, match="needs 16 series, not 15"):
        check(two_factors(N=15), 1, **QUICK)


def test_too_few_dates_are_refused():
    with pytest.raises(InputError, match="too few dates in common"):
        check(two_factors(T=15), 2, **QUICK)
    assert len(check(two_factors(T=16), 2, **QUICK)) == 2


@pytest.mark.parametrize(
    ("scale", "verdict"),
    [
        (0.5, "are too narrow"),
        (0.85, "hold:"),
        (1, "hold:"),
        (2, "hold, and may be wider than they need be"),
    ],
)
def test_the_verdict_follows_the_size_of_the_mse(scale, verdict):
    def scaled(pc, rng):
        return scale * debiased(pc, rng).mse

    table = check(two_factors(T=200, N=80), 2, **QUICK | {"methods": [scaled]})
    assert f"The bands of scaled {verdict}" in table.attrs["summary"]


BLOCKS = np.array(["east", "west"] * 20)


def in_blocks(T=80):
    rng = np.random.default_rng(0)
    loads = np.column_stack([np.ones(40), BLOCKS == "east", BLOCKS == "west"])
    loadings = rng.normal(0.5, 1, (40, 3)) * loads
    return rng.normal(size=(T, 3)) @ loadings.T + 0.5 * rng.normal(size=(T, 40))


def test_each_block_is_halved_as_a_loop_over_fit_would():
    Y, scores = in_blocks(), []
    covariance = extract(Y, 1, blocks=BLOCKS).residual_covariance
    for number in range(3):
        first, rng = np.empty(40, bool), Streams((0, 0, number))("halves")
        for own in (BLOCKS == "east", BLOCKS == "west"):
            first[own] = dealt(related_series(covariance[own][:, own], "ward", 5), rng)
        a, b = (fit(Y[:, half], 1, blocks=BLOCKS[half]) for half in (first, ~first))
        # Each half lists its blocks in the order in which it meets them.
        order = [0, 1, 2] if BLOCKS[first][0] == BLOCKS[~first][0] else [0, 2, 1]
        others = b.factors[:, order] * np.sign((a.factors * b.factors[:, order]).sum(axis=0))
        variances, squares = (
            a.std_errors**2 + b.std_errors[:, order] ** 2,
            (a.factors - others) ** 2,
        )
        scores.append([np.mean(squares <= 1.959964**2 * variances), variances.sum(), squares.sum()])
    coverage, estimated, realised = np.mean(scores, axis=0)
    table = check(Y, 1, blocks=BLOCKS, **QUICK)
    assert_allclose(
        table.loc[0, ["coverage", "mse_ratio"]].tolist(),
        [coverage, estimated / realised],
        rtol=1e-5,
    )
    assert 0.92 < table.loc[1, "coverage"] < 0.98


def test_blocks_may_overlap_and_have_gaps():
    Y, labels = in_blocks(), [[name] for name in BLOCKS]
    labels[0], labels[1] = ["east", "west"], []
    Y[:, 0] += Y[:, 3]
    Y[:5, 2:40:2] = np.nan
    table = check(Y, 1, blocks=labels, **QUICK)
    assert (table["coverage"] > 0.9).all()
    assert "leave out 5 of the panel's dates" in table.attrs["summary"]


def test_a_block_with_enough_series_is_halved_however_its_errors_cluster():
    size = 8  # The fewest that the check takes.
    rng, blocks = np.random.default_rng(0), np.repeat([0, 1, 2], [20, 20, size])
    Y = rng.normal(size=(80, 1)) + rng.normal(size=(80, 3))[:, blocks]
    Y += 0.5 * rng.normal(size=Y.shape)
    Y[:, 2 - size :] += 0.7 * rng.normal(size=(80, 1)) * (-1) ** np.arange(size - 2)
    table = check(Y, 1, blocks=blocks, methods=["hr"], replications=2, n_jobs=1)
    assert not table["failed"].any()


def test_blocks_that_cannot_be_checked_are_refused():
    labels = np.where(np.arange(40) < 7, "north", BLOCKS)
    with pytest.raises(InputError, match=r"north.*7.*8.*block_factors"):
        check(in_blocks(), 1, blocks=labels, **QUICK)
    with pytest.raises(InputError, match=r"csd.*blocks"):
        check(in_blocks(), 1, blocks=BLOCKS, **QUICK | {"methods": ["csd"]})


def test_a_tables_blocks_are_checked_or_reported():
    Y = pd.DataFrame(in_blocks()).add_prefix("x")
    spec, quick = pd.DataFrame({"series": Y.columns, "block": BLOCKS}), QUICK | {"replications": 2}
    assert "3 factors" in check(Y, 1, spec=spec, **quick).attrs["summary"]
    with pytest.warns(FactorbandsWarning) as caught:
        check(Y, spec=spec, **quick)
    assert any(
        "blocks" in str(each.message) for each in caught if each.message.kind == "unused_setting"
    )


def test_the_command_takes_blocks(tmp_path, capsys, monkeypatch):
    Y = pd.DataFrame(in_blocks(), pd.period_range("2000-01", periods=80, freq="M")).add_prefix("x")
    Y.to_csv(tmp_path / "panel.csv")
    pd.Series(BLOCKS, Y.columns.rename("series"), name="block").to_csv(tmp_path / "blocks.csv")
    flags = ["--factors", "1", "--methods", "debiased", "--replications", "2", "--n-jobs", "1"]
    blocks = ["--blocks", str(tmp_path / "blocks.csv"), "--block-factors", "east=1"]
    monkeypatch.setattr("sys.argv", ["", "check", str(tmp_path / "panel.csv"), *flags, *blocks])
    main()
    assert "With 2 factors" in capsys.readouterr().out


@pytest.mark.parametrize("related", [0, 25])
def test_one_large_group_is_warned_of(related):
    rng = np.random.default_rng(0)
    Y = 3 * rng.normal(size=(80, 1)) + rng.normal(size=(80, 40))
    Y[:, :related] += 2 * rng.normal(size=(80, 1)) * (-1) ** np.arange(related)
    with warnings.catch_warnings(record=True, action="always") as caught:
        check(Y, 1, **QUICK | {"replications": 2})
    found = [each.message for each in caught if getattr(each.message, "kind", "") == "large_group"]
    assert len(found) == bool(related)
    assert all(isinstance(each, InferenceWarning) and "of the 40" in str(each) for each in found)
