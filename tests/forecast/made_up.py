"""A monthly panel with a gap and an outlier, a monthly outcome and a quarterly one."""

import numpy as np
import pandas as pd

MONTHS = pd.period_range("2000-01", periods=120, freq="M")


def made():
    rng = np.random.default_rng(0)
    F = rng.normal(size=120)
    Y = pd.DataFrame(F[:, None] + rng.normal(size=(120, 20)), MONTHS).add_prefix("x")
    Y.iloc[30, 2], Y.iloc[:60, 3] = 15.5, np.nan
    y = pd.Series(2 * np.roll(F, 1) + rng.normal(size=120), MONTHS, name="y")
    gdp = pd.Series(F, MONTHS).groupby(MONTHS.asfreq("Q")).mean() + 0.1 * rng.normal(size=40)
    return Y, y, gdp.rename("gdp").to_timestamp()
