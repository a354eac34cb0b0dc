"""Blocks as a user meets them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import factorbands
from factorbands import InferenceWarning, InputError, fit
from support import DATA, run

BLOCKS = pd.Series(["west", "=east", "north"] * 15, [f"s{i}" for i in range(45)])
CASES = DATA / "cases"
ignoring = pytest.mark.filterwarnings("ignore::factorbands.FactorbandsWarning")


def made(alike=False):
    rng = np.random.default_rng(0)
    F, which = rng.normal(size=(150, 4)), 1 + np.arange(45) % 3
    F[:, 2] = F[:, 1] if alike else F[:, 2]
    Y = F[:, :1] * rng.normal(1, 0.5, 45) + F[:, which] * rng.normal(0.7, 0.5, 45)
    dates = pd.period_range("2000-01", periods=150, freq="M")
    return pd.DataFrame(Y + 0.6 * rng.normal(size=Y.shape), dates, BLOCKS.index), F


def test_the_factors_are_named_found_and_covered_in_any_order():
    Y, F = made()
    result = fit(Y, 1, blocks=BLOCKS)
    assert list(result.factors) == ["global", "west", "=east", "north"]
    Q = [np.linalg.qr(np.c_[np.ones(150), F[:, [0, k]]]).Q[:, 1 + (k > 0)] for k in range(4)]
    truth = np.sqrt(150) * np.transpose(Q)
    truth *= np.sign((truth * result.factors.to_numpy()).sum(axis=0))
    lower, upper = result.conf_int()
    assert 0.92 < ((lower < truth) & (truth < upper)).mean(axis=None) < 0.98
    shuffled = fit(Y.iloc[:, ::-1], 1, blocks=BLOCKS.tolist()[::-1])
    assert_allclose(shuffled.std_errors[result.factors.columns], result.std_errors, atol=1e-6)
    shares = result.variance_by_block
    assert list(shares) == ["global", "own", "idiosyncratic"]
    assert_allclose(
        shares["idiosyncratic"], (result.residuals**2).mean().groupby(BLOCKS, sort=False).mean()
    )
    assert_allclose(result.contributions("north").sum(axis=1), result.factors["north"])
    assert (result.loadings_conf_int()[1][result.loadings == 0].fillna(0) == 0).all(axis=None)
    assert list(result.regress("s0", lags=1).params.index) == ["const", *result.factors, "s0[t]"]


@ignoring
@pytest.mark.parametrize("method", ["debiased", "hr", "at_csr"])
def test_a_block_that_is_late_leaves_its_factor_unknown(method, tmp_path):
    Y = made()[0]
    Y.iloc[-1, 2::3] = Y.iloc[5:9, 0] = np.nan
    result = fit(Y, 1, blocks=BLOCKS, method=method)
    latest = result.std_errors.iloc[-1]
    assert latest["north"] > 0.8 > 0.5 > latest["global"]
    result.save(tmp_path / "fit")
    again = factorbands.load(tmp_path / "fit").apply(Y)
    assert_allclose(again.conf_int(), result.conf_int())


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"blocks": BLOCKS.iloc[1:]}, "no block for s0"),
        ({"blocks": {**BLOCKS, "s99": "west"}}, "lacks: s99"),
        ({"blocks": ["a", "b"]}, "one for each of the 45"),
        ({"blocks": ["a"] * 45}, "one block 'a'"),
        ({"blocks": ["a"] * 42 + ["b"] * 3}, "'b' is too small"),
        ({"block_factors": {"wets": 1}}, "Did you mean 'west'"),
        ({"block_factors": {("west", "=east", "north"): 1}}, "are global"),
        ({"block_factors": -1}, "block_factors must be"),
        ({"method": "csd"}, "csd is for plain principal components"),
        ({"blocks": None, "block_factors": 1}, "needs blocks"),
    ],
)
def test_a_mistake_is_named(given, cause):
    with pytest.raises(InputError, match=cause):
        fit(made()[0], 1, **{"blocks": BLOCKS, **given})


@ignoring
def test_a_block_too_small_to_count_global_factors_is_cured_by_naming_their_number():
    Y, given = made()[0], {"blocks": ["a"] * 20 + ["b"] * 22 + ["c"] * 3, "block_factors": {"a": 1}}
    Y.iloc[::2, -1] = Y.iloc[1::2, -2] = np.nan
    with pytest.raises(InputError) as refusal:
        fit(Y, method="hr", **given)
    assert refusal.value.advice == ({"r": 1},)
    assert fit(Y, method="hr", **given, **refusal.value.advice[0]).r == 2


def test_a_fixed_limit_on_factors_is_not_blamed_on_the_dates():
    Y = np.random.default_rng(0).normal(size=(299, 240))
    with pytest.raises(InputError, match=r"201.*200") as refusal:
        fit(Y, 1, blocks=["a", "b"] * 120, block_factors=100)
    assert "299" not in str(refusal.value)


def test_blocks_with_the_same_factor_are_warned_of():
    with pytest.warns(InferenceWarning, match="nearly the same.*west and =east"):
        fit(made(alike=True)[0], 1, blocks=BLOCKS)


@ignoring
def test_counts_in_small_blocks_come_with_a_caution():
    Y, caution = made()[0], "too many to a block of under 50 series"
    assert caution in " ".join(fit(Y, 1, blocks=BLOCKS, block_factors="auto").notes)
    assert caution not in " ".join(fit(Y, 1, blocks=BLOCKS).notes)


def test_the_command(tmp_path):
    made()[0].to_csv(tmp_path / "panel.csv")
    BLOCKS.rename("region").to_csv(tmp_path / "blocks.csv")
    flags = (
        "--blocks",
        "blocks.csv",
        "--factors",
        "auto",
        "--block-factors",
        "west=1",
        "=east=auto",
    )
    for _ in range(2):
        run("fit", "panel.csv", *flags, "north=1", "--output", ".", cwd=tmp_path)
    names = pd.read_csv(tmp_path / "factors.csv")["factor"].unique()
    assert list(names) == ["global", "west", "'=east", "north"]
    assert len(pd.read_csv(tmp_path / "block_shares.csv")) == 3


@ignoring
def test_the_example_of_fars(real_file):
    Y, blocks, theirs, y = (
        pd.read_csv(real_file(f"fars_growth/{name}.csv"))
        for name in ("panel", "blocks", "factors", "outcome")
    )
    result = fit(Y, 1, blocks=blocks["block"], block_factors={1: 1, 2: 1, 3: 1, (1, 3): 1})
    assert (result.residuals**2).sum().sum() * 58 / 59 == pytest.approx(14769.80, abs=0.005)

    own = fit(
        Y, 5, method=lambda pc, rng: factorbands.Estimate(np.eye(5), center=theirs.to_numpy())
    )
    risk = own.regress_quantiles(y["y"], lags=1, quantiles=[0.01, 0.25, 0.5, 0.75, 0.99])
    signs = np.r_[1, np.sign(np.sum(own.factors.to_numpy() * theirs.to_numpy(), axis=0)), 1]
    for name, ours in (
        ("coefficients", risk.params.mul(signs, axis=0)),
        ("std_errors", risk.std_errors),
    ):
        expected = pd.read_csv(real_file(f"fars_growth/quantile_{name}.csv"), index_col=0)
        assert_allclose(ours.iloc[[0, 6, 1, 2, 3, 4, 5]], expected, atol=1e-6)


@pytest.mark.parametrize("form", ["{0};{1}", "{1}\t{0}", "{0},a remark,{1}"])
def test_a_table_of_blocks_in_other_forms(form, tmp_path):
    lines = [form.format(*pair) for pair in [("name", "Block"), *BLOCKS.items(), ("gone", "west")]]
    (tmp_path / "blocks.txt").write_text("\n".join(["A title", *lines]))
    result = fit(made()[0], 1, blocks=tmp_path / "blocks.txt")
    assert list(result.factors) == ["global", "west", "=east", "north"]


@pytest.mark.parametrize("blocks", [iter(BLOCKS), BLOCKS.to_frame(), BLOCKS.to_numpy()[:, None]])
def test_blocks_that_are_no_flat_list_are_refused(blocks):
    with pytest.raises(InputError, match="must map series to names, or list one for each"):
        fit(made()[0], 1, blocks=blocks)


@pytest.mark.parametrize("form", ["matrix", "described"])
def test_tables_of_blocks_as_they_are_published(form):
    lists = {f"m{i + 1:02}": ["all", ["north", "south", "west"][i // 8]] for i in range(24)}
    plain = fit(CASES / "block_panel.csv", 1, blocks={k: v[1] for k, v in lists.items()})
    for blocks in (lists, CASES / f"blocks_{form}.csv"):
        assert fit(CASES / "block_panel.csv", 1, blocks=blocks).factors.equals(plain.factors)


def test_a_file_of_blocks_may_leave_a_series_in_none_but_not_lack_it():
    result = fit(CASES / "block_panel.csv", blocks=CASES / "blocks_global_only.csv")
    assert (result.loadings.loc["m01"] != 0).tolist() == [True, False, False, False]
    assert any("m01" in note for note in result.notes)
    with pytest.raises(InputError, match="lacks m05"):
        fit(CASES / "block_panel.csv", 1, blocks=CASES / "blocks_other_vintage.csv")


@pytest.mark.sampled(3)
@ignoring
@pytest.mark.parametrize("method", ["debiased", "at_csr"])
@pytest.mark.parametrize(
    "members",
    [
        {"a": range(1, 20), "b": range(20, 40)},
        {"a": range(20)},
        {"a": range(24), "inner": range(10), "b": range(24, 38)},
        {"a": range(20), "b": range(19, 36), "c": range(0, 40, 3)},
    ],
)
def test_a_series_loads_on_each_of_its_blocks_in_every_later_step(members, method, tmp_path):
    rng = np.random.default_rng(0)
    pattern = pd.DataFrame(
        {"global": True} | {k: np.isin(range(40), v) for k, v in members.items()}
    )
    F, loadings = rng.normal(size=(200, pattern.shape[1])), rng.normal(0.8, 0.6, pattern.shape)
    Y = pd.DataFrame(F @ (loadings * pattern).T + 0.4 * rng.normal(size=(200, 40))).add_prefix("s")
    Y.iloc[:30, 0] = Y.iloc[-1, -1] = np.nan
    blocks = [["all", *pattern.columns[1:][row[1:]]] for row in pattern.to_numpy()]

    result = fit(Y, 1, blocks=blocks, method=method)
    assert_array_equal(result.loadings[pattern.columns] != 0, pattern)
    assert result.factors.corrwith(pd.DataFrame(F, columns=pattern.columns)).min() > 0.9
    assert (result.std_errors.max() < 0.8).all()
    assert_allclose(result.contributions("a", by=blocks).sum(axis=1), result.factors["a"])
    assert_allclose(result.variance_by_block.sum(axis=1), 1)
    assert result.regress("s0").forecast().iloc[-1].notna().all()
    result.save(tmp_path / "fit")
    again = factorbands.load(tmp_path / "fit").apply(Y)
    pd.testing.assert_frame_equal(again.to_frame(), result.to_frame())


@pytest.mark.parametrize(
    ("blocks", "given", "cause"),
    [
        ([["a", "b"]] * 20 + [["c"]] * 25, {}, "'a' and 'b' have the same series"),
        ([["a"]] * 44 + [[]], {}, "only 1 other series"),
        ([["a"]] * 20 + [[]] * 25, {"r": 0}, "in no block need a global factor"),
        ([["a"]] * 20 + [["a", "b"]] * 5 + [["b"]] * 20, {"r": "auto"}, "overlap"),
        ([["all", "a"]] * 20 + [["all", "b"]] * 25, {"block_factors": {"all": 1}}, "are global"),
        ([[]] * 45, {}, "No series is in any block"),
    ],
)
def test_blocks_that_the_model_cannot_express_are_refused(blocks, given, cause):
    with pytest.raises(InputError, match=cause):
        fit(made()[0], blocks=blocks, **{"r": 1, **given})


def test_a_global_factor_that_is_one_block_s_is_warned_of():
    rng, which = np.random.default_rng(0), np.arange(45) % 3
    F = rng.normal(size=(150, 4))
    Y = F[:, which] + F[:, 3:] * rng.normal(size=45) * (which == 2) + rng.normal(size=(150, 45))
    with pytest.warns(InferenceWarning) as caught:
        result = fit(Y, 1, blocks=BLOCKS.tolist())
    assert [(w.message.kind, w.message.fields["blocks"]) for w in caught] == [
        ("not_global", ["north"])
    ]
    assert "not global" in result.to_latex()
