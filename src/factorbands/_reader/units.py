"""Whether a newer download revises a series, or gives it in other units."""

import numpy as np
import pandas as pd

from factorbands._numerics.arrays import Flags, Floats

_FAR = 10  # In standard deviations of the sample. No revision is so large.
ABSURD = 100  # Nor is any crash so far from the mean.
_MANY_DATES = 24


def in_other_units(before: Floats, after: Floats, spreads: Floats) -> Flags:
    """For each series, whether the new values of the same dates are no mere revision."""
    changes, counts = np.abs(after - before), (~np.isnan(after - before)).sum(axis=0)
    shared = np.where(np.isnan(changes), np.nan, before)
    typical = _medians(np.abs(shared - _medians(shared)))
    unlike = (counts >= _MANY_DATES) & (_medians(changes) > typical) & (typical > 0)
    return np.asarray(unlike | (_medians(changes) > _FAR * spreads) | rescaled(before, after))


def rescaled(before: Floats, after: Floats) -> Flags:
    """Whether most values were multiplied by one number: for one or two, by a power of ten."""
    ratios = after / np.where(before == 0, np.nan, before)
    ratio, counts = _medians(ratios), (~np.isnan(ratios)).sum(axis=0)
    alike = (np.abs(ratios - ratio) <= 0.05 * np.abs(ratio)).sum(axis=0) > counts / 2
    power = np.log10(np.where(ratio > 0, ratio, np.nan))
    is_power = (np.abs(power - power.round()) < 1e-3) & (np.abs(power) > 1.5)
    return np.asarray(alike & (is_power | (counts >= 4) & ((ratio < 0.8) | (ratio > 1.25))))


def _medians(values: Floats) -> Floats:
    """Of each column's known values, or NaN if it has none."""
    return pd.DataFrame(values).median().to_numpy()
