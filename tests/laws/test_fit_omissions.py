"""A fit's summary describes the dates shown, and it and `check` say what they left out."""

import re

import numpy as np
import pandas as pd
import pytest

from factorbands import check, fit

pytestmark = pytest.mark.filterwarnings("ignore::factorbands.FactorbandsWarning")
MONTHS = pd.period_range("2000-01", periods=80, freq="M")


def made(rng, N=24):
    Y = rng.normal(size=(80, 1)) + rng.normal(size=(80, N))
    return pd.DataFrame(Y, MONTHS).add_prefix("s")


@pytest.mark.parametrize("seed", range(9))
def test_a_summary_is_of_the_dates_shown(seed):
    rng = np.random.default_rng(seed)
    Y = made(rng)
    Y.iloc[75] *= 6
    options = {"method": str(rng.choice(["debiased", "hr"]))}
    options |= {"blocks": ["a", "b"] * 12} if rng.random() < 0.3 else {}
    if seed % 3:
        result = fit(Y[:70], 1, **options).apply(Y[rng.choice([0, 73]) :])
    else:
        result = fit(Y, 1, ignore_dates=MONTHS[75], **options)
    errors, summary = result.std_errors.iloc[:, 0], result.summary()
    assert re.search(rf"{errors.mean():.3f} +{errors.max():.3f}", summary)
    assert re.search(f"least certain at [^.]*{MONTHS[75]}", summary)


@pytest.mark.parametrize("seed", range(8))
def test_a_fit_s_table_and_figure_show_what_was_left_out(seed):
    rng = np.random.default_rng(seed)
    Y, date, (sparse, wild) = made(rng), rng.integers(5, 75), rng.permutation(24)[:2]
    Y.iloc[date, 1:] = Y.iloc[10:, sparse] = np.nan
    Y.iloc[2, wild] = 99
    result = fit(Y, 1, drop=True, min_share=0.5, outliers=True)
    if seed % 2:
        result = result.apply(Y)
    for text in (result.summary(), result.to_latex()):
        said = re.search("Omitted: (.*)", text)[1]
        assert f"(s{sparse})" in said
        assert "1 outlier" in said
        assert str(MONTHS[date]) in said
    line = result.plot().axes[0].lines[1].get_ydata()
    assert np.flatnonzero(np.isnan(line)).tolist() == [date]


def test_the_check_counts_the_splits_that_failed():
    Y = made(np.random.default_rng(0), N=16)
    Y.iloc[10:, 7:] = np.nan
    table = check(Y, 1, methods=["hr"], replications=10, n_jobs=1, ignore_dates="2006-01")
    failed, summary = table["failed"].tolist(), table.attrs["summary"]
    assert 0 < failed[0] < 20
    assert failed[1] == 0
    assert f"{failed[0]} of the 20 splits" in summary
    assert "1 of the panel's dates" in summary
