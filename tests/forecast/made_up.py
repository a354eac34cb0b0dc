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


def spellings(periods):
    """The ways to write these periods that cannot be taken for others."""
    last_days, months = periods.end_time.normalize(), periods.asfreq("M", "E")
    found = {
        "periods": periods,
        "first days": periods.start_time,
        "last days": last_days,
        "last evenings": (last_days + pd.Timedelta(hours=18)).tz_localize("Asia/Tokyo"),
        "dates": pd.Index(last_days.date),
    }
    if months[0].month % 3 == 0:
        found |= {"last months": months, "last months' starts": months.start_time}
    if periods.start_time[0].month % 3 == 1:
        found["first months"] = periods.asfreq("M", "S")
    return found
