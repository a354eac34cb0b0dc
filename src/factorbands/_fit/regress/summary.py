"""What a regression says of itself."""

import numpy as np
from scipy import special

from factorbands._documents.summary import Summary
from factorbands._errors import name_some
from factorbands._fit.regress.dates import extent, frequency, texts
from factorbands._fit.regress.variables import Variables
from factorbands._numerics.arrays import Flags, Floats
from factorbands._regression import RegressionIntervals
from factorbands._regression.quantiles import Quantiles


def described(variables: Variables, used: Flags) -> tuple[dict[str, str], list[str]]:
    """The facts and the notes with which any regression's summary begins."""
    source, model = variables.source, variables.source.model
    origins, r = source.calendar.origins, len(source.names)
    target = f", target {model.pc.target}" * (r > 1)
    facts = {
        "Outcome": variables.label,
        "Sample": f"{used.sum()} of {len(used)} origins t ({extent(origins[used])})",
        "Factors": (
            f"{r} of {len(model.series)} series, with the MSE of {model.method.label}{target}"
        ),
    }
    if sums := source.sums:
        unit = {"monthly": "months"}.get(frequency(sums.finer.calendar.dates) or "", "quarters")
        rest = ", and a VAR forecasts the rest" * (sums.seen < sums.length)
        facts["Summed"] = (
            f"over the outcome's periods, with the weights for aggregate={sums.kind!r}"
        )
        facts["Seen"] = f"{sums.seen} of {sums.length} {unit} of {texts(origins)[-1]}{rest}"
    notes = [warning.args[0] for warning in variables.warnings]
    if source.ignored.any():
        dates = name_some(texts(source.calendar.dates[source.ignored]), most=4)
        notes.append(f"Left out each origin that involves a date that the fit ignored: {dates}.")
    if (dummied := variables.used & ~used).any():
        notes.append(
            "Dummies remove these origins, which count as dropped: "
            f"{name_some(texts(origins[dummied]))}."
        )
    return facts, notes


def summarise(
    variables: Variables,
    used: Flags,
    volatility: str,
    ours: RegressionIntervals,
    ols: RegressionIntervals,
    level: float,
) -> Summary:
    outcome, (facts, notes) = variables.outcome[used], described(variables, used)
    r_squared = 1 - np.var(outcome - ours.mean.center[used]) / np.var(outcome)
    facts |= {
        "Variance": f"Newey-West, {ours.hac_lags} lags" if ours.hac_lags else "White (HC3)",
        "Band": f"for the outcome, by the {volatility} volatility of the errors",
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
    return Summary(facts, table, notes, remarks)


def summarise_quantiles(variables: Variables, taus: tuple[float, ...], found: Quantiles) -> Summary:
    facts, notes = described(variables, found.used)
    facts["Variance"] = "Powell" + ", with overlapping horizons" * (variables.horizon > 1)
    table, slopes = [["quantile", *(f"{tau:g}" for tau in taus)]], found.coefficients
    for term, b, errors in zip(variables.terms, slopes.center, found.powell, strict=True):
        cells = zip(figures(b), figures(errors), errors, strict=True)
        table.append(
            [term, *(x if np.isnan(error) else f"{x} ({text})" for x, text, error in cells)]
        )
    y, fitted = variables.outcome[found.used], found.forecasts(variables.design())[found.used]
    below = y[:, None] < fitted - 1e-9 * y.std()
    table.append(["share below, in sample", *(f"{share:.3f}" for share in below.mean(axis=0))])
    remark = (
        "Standard errors are in brackets. The slopes are those of the estimated factors, which "
        "is right for forecasts. They are nearer zero than the true factors' would be."
    )
    return Summary(facts, table, notes, [remark])


CAPPED = (
    "Some combination of the factors is nearly all error once the other regressors are allowed "
    "for, so the coefficients are corrected only in part and are not to be trusted. Forecasts "
    "suffer less. Take fewer factors, or leave out regressors that measure the same thing."
)


def figures(values: Floats) -> list[str]:
    return [f"{value:#.4g}".removesuffix(".") for value in values]
