"""A forecasting problem drawn at random from the options and their combinations."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import signal

from factorbands import backtest, fit

# The panel's periods, and those of an outcome that is slower.
CALENDARS = [
    ("M", "Q-DEC"),
    ("M", "Q-JAN"),
    ("Q-DEC", "Y-DEC"),
    ("Q-DEC", "Y-JUN"),
    ("Q-JAN", "Y-JAN"),
]
OUTCOMES = ["named", "copy", "other", "slower", "slower in its first row", "slower in its last row"]
T, N, ORIGINS = 96, 12, 5


@dataclass
class Problem:
    """``y`` is the outcome on its own periods, and ``panel`` lacks it."""

    kind: str
    panel: pd.DataFrame
    y: pd.Series
    exog: pd.Series | None
    fitting: dict
    regression: dict
    quantiles: list | None

    @property
    def is_slower(self):
        return self.kind.startswith("slower")

    def arguments(self):
        """The panel and the outcome, as a user of this kind would give them."""
        if self.kind in ("other", "slower"):
            return self.panel, self.y
        if self.kind == "copy":
            return self.panel.assign(z=3 * self.y.to_numpy() + 1), self.y
        dates = self.y.index.asfreq(self.panel.index.freq, "S" if "first" in self.kind else "E")
        return self.panel.assign(y=self.y.set_axis(dates)), "y"

    def backtest(self, panel=None, y=None, **more):
        own_panel, own_y = self.arguments()
        panel = own_panel if panel is None else panel
        options = self.options(panel) | self.regression | more
        exog = None if self.exog is None else self.exog.to_numpy()
        return backtest(
            panel,
            own_y if y is None else y,
            exog=exog,
            first_origin=str(self.panel.index[-ORIGINS].start_time.date()),
            quantiles=self.quantiles,
            n_jobs=1,
            **options,
        )

    def regress(self, panel, y):
        return fit(panel, **self.options(panel)).regress(y, **self.regression)

    def options(self, panel):
        blocks = {name: i % 2 for i, name in enumerate(panel)} if self.fitting["blocks"] else None
        return {"r": 1, "method": "hr", "subsampling": False, **self.fitting, "blocks": blocks}

    def changed_after(self, origin):
        """With other values for all that is not known at the origin."""
        later = self.panel.index > origin
        if self.is_slower or self.regression["horizon"] == 0:
            unknown = self.y.index.end_time >= origin.end_time
        else:
            unknown = later
        exog = None if self.exog is None else self.exog + 10 * later
        return replace(
            self, panel=self.panel.add(10 * later, axis=0), y=self.y + 10 * unknown, exog=exog
        )


def problem(seed):
    rng = np.random.default_rng(seed)
    kind = OUTCOMES[seed % len(OUTCOMES)]
    # A row among the months cannot show that its quarter is a fiscal one.
    fast, slow = CALENDARS[rng.choice([0, 2] if " row" in kind else len(CALENDARS))]
    dates = pd.period_range("1990-01" if fast == "M" else "1990-03", periods=T, freq=fast)
    F = pd.Series(signal.lfilter([1], [1, -0.6], rng.normal(size=T)), dates)
    panel = pd.DataFrame(F.to_numpy()[:, None] + rng.normal(size=(T, N)), dates).add_prefix("x")
    panel = panel.mask(rng.random((T, N)) < rng.choice([0, 0.05]))
    y = F.groupby(dates.asfreq(slow)).mean() if kind.startswith("slower") else F
    y = (y + rng.normal(size=len(y))).rename("y")
    horizon = int(rng.integers(3))
    has_exog = not kind.startswith("slower") and rng.random() < 0.5
    return Problem(
        kind=kind,
        panel=panel,
        y=y,
        exog=pd.Series(rng.normal(size=T), dates) if has_exog else None,
        fitting={"blocks": rng.random() < 0.25, "outliers": bool(rng.integers(2))},
        regression={
            "horizon": horizon % 2 if kind.startswith("slower") else horizon,
            "lags": int(rng.integers(3)),
        },
        quantiles=[0.25, 0.5] if rng.random() < 0.3 else None,
    )
