"""One data-generating process, fully specified."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from factorbands._model.blocks import Blocks
from factorbands._numerics.arrays import Floats
from factorbands._simulation.designs.outcomes import Outcomes
from factorbands._simulation.designs.resampled import Resampling
from factorbands._simulation.designs.volatility import VolatilityPath
from factorbands._store.format import DESIGN_COLUMNS, digest

# Raise this whenever the panels drawn for given settings change.
SAMPLER_VERSION = "1"

# What a design is when a setting is left out. Such values are not part of its identity, so a
# setting can be added in a later release without changing any stored design's id or streams.
_NEUTRAL = {"standardize": True, "error_ar": 0.0, "fixed": False}
# The data's checksum stands for how the file was read, and for Φ, whose last bits vary by machine.
_IN_THE_CHECKSUM = ("file", "read", "last_dates", "first_series", "phi")


@dataclass(frozen=True, eq=False)
class Calibration:
    """Loadings and dynamics taken from a real panel, in place of random ones."""

    loadings: Floats
    error_root: Floats
    innovation_covariance: Floats


@dataclass(frozen=True, eq=False)
class Design:
    """The `dgp` settings of one design, as a user's own design function receives them.

    A setting that does not apply is None.

    Attributes
    ----------
    structure : str
        The design's name.
    N, T, r : int
        The numbers of series, dates and factors.
    tau : float
        How strongly the errors are correlated across series.
    phi : ndarray, r x r
        The factors' VAR(1) matrix.
    variance_range, loading_range : tuple of float
        The ranges from which error variances and loadings are drawn.
    standardize : bool
        Whether each series is scaled to unit variance before extraction.
    error_df, error_ar : float
        The errors' degrees of freedom, and their first-order autocorrelation.
    fixed : bool
        Whether loadings, variances and correlations are kept across replications.
    pool, block_size : int
        The settings of the permuted and block structures.
    blocks, block_factors : int
        How many blocks the series fall into, and each one's factors beside the r global ones.

    Examples
    --------
    >>> import numpy as np
    >>> import factorbands
    >>> def pairs(design: factorbands.Design, rng):
    ...     return np.kron(np.eye(design.N // 2), [[1, design.tau], [design.tau, 1]])
    >>> table = factorbands.simulate(
    ...     dgp={"_target_": pairs, "N": 20, "T": 30, "tau": 0.4},
    ...     estimators={"methods": ["hr"]},
    ...     replications=5,
    ...     runner={"n_jobs": 1, "progress": False},
    ... )
    >>> table[["structure", "N", "tau", "replications"]]
      structure   N  tau  replications
    0     pairs  20  0.4             5
    """

    structure: str
    N: int
    T: int
    r: int
    tau: float | None
    phi: Floats
    variance_range: tuple[float, float] | None
    loading_range: tuple[float, float] | None
    standardize: bool
    error_df: float | None
    error_ar: float
    fixed: bool
    pool: int | None = None
    block_size: int | None = None
    blocks: int | None = None
    block_factors: int | None = None


def factor_count(design: Design) -> int:
    return design.r + (design.blocks or 0) * (design.block_factors or 0)


def blocks_in(design: Design) -> Blocks | None:
    """Neighbouring series go together, in blocks as equal as can be."""
    if (K := design.blocks) is None or design.block_factors is None:
        return None
    counts: dict[tuple[int, ...], int] = {(k,): design.block_factors for k in range(K)}
    counts[tuple(range(K))] = design.r
    return Blocks.of(np.arange(design.N) * K // design.N, counts)


@dataclass(frozen=True, eq=False)
class Sampler:
    """A design with all that is needed to draw from it, store it and rebuild it."""

    design: Design
    version: str = SAMPLER_VERSION
    source: str | None = None  # A user's function, or the name and checksum of a panel.
    function: Callable[..., Any] | None = None
    calibration: Calibration | None = None
    rebuild: Mapping[str, Any] | None = None  # What else the config held: a function, a file.
    resampling: Resampling | None = None
    volatility: VolatilityPath | None = None
    target: str = "unscaled"
    outcomes: Outcomes | None = None

    @cached_property
    def settings(self) -> dict[str, Any]:
        return {**self._panel_settings, **self._scoring_settings}

    @property
    def _panel_settings(self) -> dict[str, Any]:
        """Those that decide which panels are drawn."""
        phi = None if self.resampling else self.design.phi.tolist()
        values = {**vars(self.design), "phi": phi, **(self.rebuild or {})}
        if self.volatility is not None:
            values |= {f"volatility_{name}": v for name, v in vars(self.volatility).items()}
            values["volatility"] = values.pop("volatility_kind")
        return {name: value for name, value in values.items() if value is not None}

    @property
    def _scoring_settings(self) -> dict[str, Any]:
        """Those that decide what is scored on them, unless it is what the paper scores."""
        target = {} if self.target == "unscaled" else {"target": self.target}
        return target | ({"outcome": vars(self.outcomes)} if self.outcomes else {})

    @cached_property
    def stream_key(self) -> str:
        """Names the random streams. It omits the version, so a corrected design can be compared."""
        identity = {
            name: value
            for name, value in self._panel_settings.items()
            if name not in _NEUTRAL or value != _NEUTRAL[name]
        }
        if "data_checksum" in identity:
            identity = {k: v for k, v in identity.items() if k not in _IN_THE_CHECKSUM}
        return digest(identity)

    @cached_property
    def id(self) -> str:
        return digest([self.stream_key, self.version, *self._scoring_settings.items()])

    def columns(self, seed: int) -> dict[str, Any]:
        design = self.design
        variances, loadings = design.variance_range, design.loading_range
        modelled = {
            "phi": round(float(design.phi[0, 0]), 12),
            "transition": json.dumps(design.phi.round(6).tolist()),
            "volatility": self.volatility.kind if self.volatility else "constant",
        }
        return {
            **{name: self.settings.get(name) for name in DESIGN_COLUMNS},
            **({} if self.resampling else modelled),
            **dict(zip(("variance_low", "variance_high"), variances or (None, None), strict=True)),
            **dict(zip(("loading_low", "loading_high"), loadings or (None, None), strict=True)),
            "target": self.target,
            "outcome": json.dumps(vars(self.outcomes)) if self.outcomes else None,
            "source": self.source,
            "design_version": self.version,
            "design_id": self.id,
            "seed": seed,
        }
