"""One data-generating process, fully specified."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np

from factorbands._model.blocks import Blocks
from factorbands._numerics.arrays import Floats, read_only
from factorbands._simulation.designs.resampled import Resampling
from factorbands._simulation.designs.time_series import Outcomes, VolatilityPath
from factorbands._store.design_settings import (
    SCORING_KEYS,
    STORED_BUT_NEUTRAL,
    Values,
    cells_of,
    stored_values,
)
from factorbands._store.format import digest

# Raise this whenever the panels drawn for given settings change.
SAMPLER_VERSION = "1"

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

    values: Values
    version: str = SAMPLER_VERSION
    source: str | None = None  # A user's function, or the name and checksum of a panel.
    # What else is stored and enters the id: a function and its options, or a panel's checksum.
    origin: Mapping[str, Any] = field(default_factory=dict)
    function: Callable[..., Any] | None = None
    calibration: Calibration | None = None
    resampling: Resampling | None = None
    # Settings that play no part. Released ids rest on their values, but no row states them.
    unused: frozenset[str] = frozenset()

    @cached_property
    def design(self) -> Design:
        r, shown = self.values["r"], {each.name: self.values[each.name] for each in fields(Design)}
        shown["phi"] = read_only(np.array(shown["phi"] or np.zeros((r, r))))
        return Design(**shown)

    @property
    def target(self) -> str:
        return str(self.values["target"])

    @cached_property
    def volatility(self) -> VolatilityPath | None:
        if (kind := self.values["volatility"]) in (None, "constant"):
            return None
        names = ("size", "share", "dates", "power")
        size, share, dates, power = (self.values[f"volatility_{name}"] for name in names)
        return VolatilityPath(kind, size, share, dates or 1, power)

    @cached_property
    def outcomes(self) -> Outcomes | None:
        return Outcomes(**self.values["outcome"]) if self.values["outcome"] else None

    @cached_property
    def settings(self) -> dict[str, Any]:
        return {**stored_values(self.values), **self.origin}

    @cached_property
    def used_values(self) -> Values:
        return {**self.values, **dict.fromkeys(self.unused)}

    @cached_property
    def stated_settings(self) -> dict[str, Any]:
        """As they are stored: those that play no part stand apart."""
        used = {name: value for name, value in self.settings.items() if name not in self.unused}
        unused = {name: value for name, value in self.settings.items() if name in self.unused}
        return {**used, "unused": unused} if unused else used

    @cached_property
    def stream_key(self) -> str:
        """Names the random streams. It omits the version, so a corrected design can be compared."""
        left_out = {
            name for name, value in STORED_BUT_NEUTRAL.items() if self.values[name] == value
        }
        left_out.update(SCORING_KEYS, _IN_THE_CHECKSUM if "data_checksum" in self.origin else ())
        return digest({name: v for name, v in self.settings.items() if name not in left_out})

    @cached_property
    def id(self) -> str:
        scoring = [(name, self.settings[name]) for name in SCORING_KEYS if name in self.settings]
        return digest([self.stream_key, self.version, *scoring])

    def columns(self, seed: int) -> dict[str, Any]:
        names = {"source": self.source, "design_version": self.version, "design_id": self.id}
        return {**cells_of(self.used_values), **names, "seed": seed}
