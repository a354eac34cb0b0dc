"""Checking one design's settings, and filling in those that were left null."""

from dataclasses import replace
from typing import Any

import numpy as np

from factorbands import _checks as check
from factorbands._errors import InputError
from factorbands._numerics.arrays import Floats, read_only
from factorbands._simulation.config.schema import DgpConfig, OutcomeConfig, structured
from factorbands._simulation.designs.design import Design, factor_count
from factorbands._simulation.designs.outcomes import Outcomes
from factorbands._simulation.designs.volatility import PATHS, VolatilityPath, usual_dates

# These are not in the YAML, where they would follow Hydra's group rather than `dgp.structure`.
_USUAL = {"N": 100, "T": 100, "r": 1, "variance_range": [0.5, 10], "loading_range": [0, 1]}
_USUAL_TAU = {"permuted": -0.5, "spatial": 0.3}
_PAPER_POOL = 200
_MOST_FACTORS = 100
_MOST_OUTCOMES = 100
_LARGEST_SIZE = 1e6
_LONGEST_MEMORY = 1_000_000


def checked_design(config: DgpConfig, structure: str) -> Design:
    N, T = check.whole_number("dgp.N", config.N, 2), check.whole_number("dgp.T", config.T, 3)
    r = check.whole_number("dgp.r", config.r, 1)
    # Centring uses up one date.
    if r > (most := min(N - 1, T - 2, _MOST_FACTORS)):
        raise InputError(f"dgp.r must be at most {most} when N={N} and T={T}, not {r}.")
    tails = config.error_df
    return Design(
        structure=structure,
        N=N,
        T=T,
        r=r,
        tau=None,
        phi=_transition(config.phi, r),
        variance_range=None,
        loading_range=None,
        standardize=config.standardize,
        error_df=None if tails is None else check.number("dgp.error_df", tails, 2),
        error_ar=check.number("dgp.error_ar", config.error_ar, -1, 1),
        fixed=config.fixed,
    )


def random_design(config: DgpConfig, structure: str) -> Design:
    """A design with random loadings and variances. A null setting is the structure's default."""
    usual = {**_USUAL, "tau": _USUAL_TAU.get(str(config.structure), 0.5)}
    unset: dict[str, Any] = {k: v for k, v in usual.items() if getattr(config, k) is None}
    config = replace(config, **unset)
    design = checked_design(config, structure)
    loadings = _range("dgp.loading_range", config.loading_range, low=-np.inf)
    if loadings[0] == loadings[1] and (design.r > 1 or loadings[0] == 0):
        raise InputError(f"dgp.loading_range={list(loadings)} cannot give {design.r} factor(s).")
    return replace(
        _with_blocks(design, config),
        tau=check.number("dgp.tau", config.tau, -1, 1),
        variance_range=_range("dgp.variance_range", config.variance_range, low=0),
        loading_range=loadings,
    )


def _with_blocks(design: Design, config: DgpConfig) -> Design:
    if config.blocks is None:
        return design
    blocks = check.whole_number("dgp.blocks", config.blocks, 2)
    own = check.whole_number("dgp.block_factors", given(config.block_factors, 1), 1)
    design = replace(design, blocks=blocks, block_factors=own)
    if design.N // blocks < (least := design.r + own + 2):
        raise InputError(
            f"dgp.N={design.N} cannot fill {blocks} blocks of at least {least} series."
        )
    if factor_count(design) > (most := min(design.T - 2, _MOST_FACTORS)):
        raise InputError(f"dgp.blocks make {factor_count(design)} factors, and {most} is the most.")
    return design


def with_structure_settings(design: Design, config: DgpConfig) -> Design:
    """Settings of other structures are left out, so that one grid can hold several."""
    if design.structure == "permuted":
        named = {None: max(_PAPER_POOL, design.N), "N": design.N}
        pool = named[config.pool] if config.pool in list(named) else config.pool
        return replace(design, pool=check.whole_number("dgp.pool (or N, or null)", pool, design.N))
    if design.structure == "block":
        size = check.whole_number("dgp.block_size", config.block_size, 2)
        check.number(f"dgp.tau, in blocks of {size},", design.tau, -1 / (size - 1), 1)
        return replace(design, block_size=size)
    if design.structure == "spatial":
        check.number("dgp.tau, for spatial errors,", design.tau, 0, 1, include_low=True)
    return design


def checked_volatility(config: DgpConfig, T: int) -> VolatilityPath | None:
    kind = check.one_of(
        "dgp.volatility", given(config.volatility, "constant"), ["constant", *PATHS]
    )
    if kind == "constant":
        return None
    size = given(config.volatility_size, 4)
    size = check.number("dgp.volatility_size", size, 1, _LARGEST_SIZE, include_low=True)
    share = check.number("dgp.volatility_share", given(config.volatility_share, 1))
    if not 0 < share <= 1:
        raise InputError(f"dgp.volatility_share must be above 0 and at most 1, not {share:g}.")
    dates = given(config.volatility_dates, usual_dates(kind, T))
    dates = check.whole_number("dgp.volatility_dates", dates, 1)
    if dates > (most := _LONGEST_MEMORY if kind == "stochastic" else T - 1):
        raise InputError(
            f"dgp.volatility_dates must be at most {most} for volatility={kind} and T={T}, "
            f"not {dates}."
        )
    power = given(config.volatility_power, 0)
    power = check.number("dgp.volatility_power", power, 0, 4, include_low=True)
    return VolatilityPath(kind, size, share, dates, power or None)


def checked_outcomes(values: object, design: Design) -> Outcomes | None:
    config = structured(OutcomeConfig, given(values, {}), "dgp.outcome")
    if config == OutcomeConfig():
        return None
    name = "dgp.outcome.horizon"
    horizons = {
        check.whole_number(name, h, 0) for h in check.as_list(name, given(config.horizon, 1))
    }
    # Two more observations than a constant, the factors and a regressor.
    if max(horizons) > (most := design.T - factor_count(design) - 4):
        raise InputError(f"{name} must be at most T - r - 4 = {most}, not {max(horizons)}.")
    name = "dgp.outcome.regressor_correlation"
    correlations = {
        None if rho is None else check.number(f"{name} (or null)", rho, -1, 1)
        for rho in check.as_list(name, config.regressor_correlation)
    }
    if len(horizons) * len(correlations) > _MOST_OUTCOMES:
        raise InputError(f"The lists in dgp.outcome make over {_MOST_OUTCOMES} combinations.")
    return Outcomes(
        sorted(horizons),
        sorted(correlations, key=lambda rho: given(rho, -1)),
        check.number("dgp.outcome.noise_sd", given(config.noise_sd, 1), 0, _LARGEST_SIZE),
        check.number("dgp.outcome.noise_ar", given(config.noise_ar, 0), -1, 1),
    )


def given(value: Any, default: Any) -> Any:
    return default if value is None else value


def _range(name: str, value: object, low: float) -> tuple[float, float]:
    ends = [check.number(f"Each end of {name}", end, low) for end in check.as_list(name, value)]
    if len(ends) != 2 or ends[0] > ends[1]:
        raise InputError(f"{name} must be [low, high], not {value!r}.")
    return ends[0], ends[1]


def _transition(phi: object, r: int) -> Floats:
    """Φ from null (the paper's), one number, its diagonal or its rows."""
    try:
        values = np.array([0.7] + [0.4] * (r - 1) if phi is None else phi, dtype=float)
    except (TypeError, ValueError):
        values = np.array([])
    if values.shape not in ((), (r,), (r, r)) or not np.isfinite(values).all():
        raise InputError(
            f"With r={r}, dgp.phi must be a number, a diagonal of length {r} or a {r} x {r} "
            f"matrix, not {phi!r}. To compare several, sweep: -m dgp.phi=0.2,0.95."
        )
    matrix = (values if values.ndim == 2 else values * np.eye(r)).round(12) + 0.0
    if (modulus := np.abs(np.linalg.eigvals(matrix)).max()) >= 1 - 1e-10:
        raise InputError(
            f"dgp.phi is unstable: every eigenvalue must be below 1 in modulus, not {modulus:g}."
        )
    return read_only(matrix)
