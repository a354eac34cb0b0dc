"""What a regression says of itself."""

import numpy as np
from scipy import special

from factorbands._fit.display import Summary
from factorbands._fit.regress.dates import extent
from factorbands._fit.regress.variables import FittedFactors, Variables
from factorbands._numerics.arrays import Floats
from factorbands._regression import RegressionIntervals


def summarise(
    source: FittedFactors,
    variables: Variables,
    horizon: int,
    ours: RegressionIntervals,
    ols: RegressionIntervals,
    level: float,
) -> Summary:
    used, (_, r) = variables.used, source.pc.factors.shape
    origins = source.calendar.origins[used]
    outcome = variables.outcome[used]
    r_squared = 1 - np.var(outcome - ours.mean.center[used]) / np.var(outcome)
    target = f", target {source.pc.target}" * (r > 1)
    facts = {
        "Outcome": f"{variables.name}[t{f'+{horizon}' if horizon else ''}]",
        "Sample": f"{used.sum()} of {len(used)} origins t ({extent(origins)})",
        "Factors": f"{r} of {len(source.series)} series, with the MSE of {source.label}{target}",
        "Variance": f"Newey-West, {ours.hac_lags} lags" if ours.hac_lags else "White (HC3)",
        "R-squared": f"{r_squared:.3f}",
    }

    slopes = ours.coefficients
    t = slopes.center / slopes.std_errors
    columns = {
        "": variables.terms,
        "coef": figures(slopes.center),
        "std err": figures(slopes.std_errors),
        "t": [f"{value:.2f}" for value in t],
        "P>|t|": [f"{p:.3f}" for p in 2 * special.stdtr(slopes.degrees_of_freedom, -np.abs(t))],
        f"[{(1 - level) / 2:g}": figures(slopes.bounds(level)[0]),
        f"{(1 + level) / 2:g}]": figures(slopes.bounds(level)[1]),
        "OLS coef": figures(ols.coefficients.center),
        "OLS std err": figures(ols.coefficients.std_errors),
    }
    remarks = [
        "coef and its interval allow for the error in the estimated factors; OLS takes them as "
        f"known. Up to {min(ours.error_share, 1):.0%} of the factors' variance, given the other "
        "regressors, is error. Forecasts use the OLS coefficients.",
        *([CAPPED] if ours.capped else []),
    ]
    table = [list(columns), *zip(*columns.values(), strict=True)]
    return Summary(facts, table, [warning.args[0] for warning in variables.warnings], remarks)


CAPPED = (
    "Some combination of the factors is nearly all error once the other regressors are allowed "
    "for, so the coefficients are corrected only in part and are not to be trusted. Forecasts "
    "suffer less. Take fewer factors, or leave out regressors that measure the same thing."
)


def figures(values: Floats) -> list[str]:
    return [f"{value:#.4g}".removesuffix(".") for value in values]
