"""Confidence intervals, ellipsoids and Bonferroni rectangles round estimated factors."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from factorbands._errors import InputError
from factorbands._model.estimate import Estimate
from factorbands._numerics.arrays import Flags, Floats, read_only

REGIONS = ("ellipsoid", "bonferroni")
_AS_IF_KNOWN = 1e9  # Degrees of freedom; the F distribution takes no infinite ones.


class Regions:
    """The regions that an estimate gives at each date, for any level."""

    def __init__(self, factors: Floats, estimate: Estimate) -> None:
        T, r = factors.shape
        mse = np.asarray(estimate.mse, dtype=float)
        self.center = read_only(factors if estimate.center is None else estimate.center)
        if self.center.shape != (T, r) or not np.isfinite(self.center).all():
            raise InputError(f"The centres must be a finite array of shape {(T, r)}.")
        if not np.isfinite(mse).all():
            raise InputError("The MSE is not finite.")
        self._dof = _degrees_of_freedom(estimate, T, r)
        self._draws, self._r = estimate.draws, r
        self._root = _cholesky(mse)
        self._mse = mse
        self.std_errors = np.sqrt(mse.diagonal(0, -2, -1), out=np.empty((T, r)))

    @property
    def mse(self) -> Floats:
        return np.broadcast_to(self._mse, (len(self.center), self._r, self._r))

    def half_widths(self, level: float) -> Floats:
        """Half the length of each factor's own interval: T x r."""
        critical: Any
        if self._draws is not None:
            critical = self._in_order[order_statistic(len(self._draws), level)]
        elif self._dof is not None:
            critical = np.sqrt(_hotelling(1, self._dof, level))[:, None]
        else:
            critical = special.ndtri((1 + level) / 2)
        return np.asarray(self.std_errors * critical)

    def path_half_widths(self, level: float) -> Floats:
        """Of a band that holds a factor's whole path: by Šidák's rule, or the draws' maxima."""
        if self._draws is None:
            return self.half_widths(level ** (1 / len(self.center)))
        maxima = np.sort(self._studentised.max(axis=1), axis=0)
        return np.asarray(self.std_errors * maxima[order_statistic(len(maxima), level)])

    def contains(self, points: Floats, level: float, region: str) -> Flags:
        """Whether each date's region holds that date's row of ``points``."""
        deviations = points - self.center
        if region == "bonferroni":
            inside = np.abs(deviations) <= self.half_widths(bonferroni_level(level, self._r))
            return np.asarray(inside.all(axis=1))
        return self._quadratic_form(deviations) <= self.ellipsoid_bound(level)

    def mean_width(self, level: float, region: str) -> float:
        """The mean over dates of the r-th root of the volume, which for r = 1 is the length."""
        r = self._r
        if region == "bonferroni":
            roots = 2 * self.half_widths(bonferroni_level(level, r)).prod(axis=-1) ** (1 / r)
        else:
            unit_ball = math.pi ** (r / 2) / math.gamma(r / 2 + 1)
            volumes = unit_ball * self._root.diagonal(0, -2, -1).prod(axis=-1)
            roots = volumes ** (1 / r) * np.sqrt(self.ellipsoid_bound(level))
        return float(roots.sum() / roots.size)

    def ellipsoid_bound(self, level: float) -> Floats:
        if self._draws is not None:
            return np.asarray(self._forms_of_draws[order_statistic(len(self._draws), level)])
        if self._dof is not None:
            return _hotelling(self._r, self._dof, level)
        return np.asarray(special.chdtri(self._r, 1 - level))

    def _quadratic_form(self, deviations: Floats) -> Floats:
        """x' MSE⁻¹ x for ... x T x r deviations, by forward substitution at all dates at once."""
        whitened: list[Floats] = []
        for k in range(self._r):
            remainder = deviations[..., k]
            for j, earlier in enumerate(whitened):
                remainder = remainder - self._root[..., k, j] * earlier
            whitened.append(remainder / self._root[..., k, k])
        return sum((np.square(column) for column in whitened[1:]), np.square(whitened[0]))

    @cached_property
    def _forms_of_draws(self) -> Floats:
        assert self._draws is not None
        if self._r == 1:  # The ellipsoid is then the interval, whose draws are sorted already.
            return np.square(self._in_order[..., 0])
        return np.sort(self._quadratic_form(self._draws - self.center), axis=0)

    @cached_property
    def _studentised(self) -> Floats:
        assert self._draws is not None
        return np.asarray(np.abs(self._draws - self.center) / self.std_errors)

    @cached_property
    def _in_order(self) -> Floats:
        return np.sort(self._studentised, axis=0)


def _degrees_of_freedom(estimate: Estimate, T: int, r: int) -> Floats | None:
    """One value for all dates, or one for each."""
    by_date = estimate.date_degrees_of_freedom
    if by_date is not None and np.shape(by_date) != (T,):
        raise InputError(f"date_degrees_of_freedom must have shape {(T,)}.")
    if by_date is None and estimate.degrees_of_freedom is None:
        return None
    dof = np.array([estimate.degrees_of_freedom] if by_date is None else by_date, dtype=float)
    if not dof.min() > r - 1:
        raise InputError(f"degrees_of_freedom must exceed r - 1, not {dof.min()}.")
    return dof


def _hotelling(r: int, dof: Floats, level: float) -> Floats:
    """Quantiles of Hotelling's T², which for r = 1 is the square of Student's t."""
    # Quantiles are slow, and most dates share their degrees of freedom.
    dof, where = np.unique(np.minimum(dof, _AS_IF_KNOWN), return_inverse=True)
    return np.asarray(r * dof / (dof - r + 1) * special.fdtri(r, dof - r + 1, level))[where]


def bonferroni_level(level: float, r: int) -> float:
    return 1 - (1 - level) / r


def order_statistic(draws: int, level: float) -> int:
    """Index, from zero, of order statistic (B + 1) · level, rounded up."""
    rank = max(1, math.ceil((draws + 1) * level - 1e-9))
    if rank > draws:
        needed = math.ceil(level / (1 - level) - 1e-9)
        raise InputError(
            f"{draws} bootstrap draws cannot give a {level:.6g} quantile: "
            f"set draws to at least {needed}, or lower the level."
        )
    return rank - 1


def _cholesky(mse: Floats) -> Floats:
    if mse.shape[-1] == 1 and mse.min() > 0:
        return np.sqrt(mse)
    try:
        return np.linalg.cholesky(mse)
    except np.linalg.LinAlgError:
        raise InputError("The MSE is not positive definite.") from None
