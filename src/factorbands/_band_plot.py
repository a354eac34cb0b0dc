"""Factors and their bands against dates."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from factorbands._inference.arrays import Floats


def plot_bands(frame: pd.DataFrame, shares: Floats, title: str) -> Figure:
    """A panel for each factor of a tidy frame. No pyplot, so no window and no global state."""
    figure = Figure(figsize=(9, 1 + 1.7 * len(shares)), layout="constrained")
    axes = figure.subplots(len(shares), sharex=True, squeeze=False)[:, 0]
    dates = pd.Index(frame.loc[frame["factor"] == 1, "date"])
    if isinstance(dates, pd.PeriodIndex):
        dates = dates.to_timestamp()
    on_a_scale = dates.dtype.kind in "Miuf"
    positions = dates if on_a_scale else np.arange(len(dates))
    thickness = 1.0 if len(dates) < 300 else 0.5
    for axis, share, (number, rows) in zip(axes, shares, frame.groupby("factor"), strict=True):
        axis.axhline(0, color="0.7", linewidth=0.6)
        axis.fill_between(positions, rows["lower"], rows["upper"], color="#9ec5e8", linewidth=0)
        axis.plot(positions, rows["estimate"], color="#0b3c6b", linewidth=thickness)
        axis.set_ylabel(f"Factor {number}\n({share:.1%})")
        axis.margins(x=0)
        axis.spines[["top", "right"]].set_visible(False)
    if not on_a_scale:
        ticks = np.unique(np.linspace(0, len(dates) - 1, 6).astype(int))
        axes[-1].set_xticks(ticks, [str(dates[tick]) for tick in ticks], parse_math=False)
    elif dates.dtype.kind in "iu":
        axes[-1].xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.suptitle(title, parse_math=False)
    return figure
