"""What a way of finding factors must provide, and the usual one: principal components."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from factorbands._model.blocks import Blocks
from factorbands._model.factor_count import FactorCount
from factorbands._numerics.arrays import Flags, Floats, signs_of, smaller_gram
from factorbands._numerics.eigen import leading_eigenpairs
from factorbands._numerics.resampled import Decomposed
from factorbands._numerics.resampled.subsets import subset_components


@dataclass(frozen=True, eq=False)
class Found:
    """Factors and loadings. Each factor's sign makes its loadings sum to a positive number."""

    factors: Floats
    loadings: Floats
    extractor: Extractor  # For EM's next pass: with whatever is to be chosen only once.
    chosen: int  # What a rule chose; at least one factor is extracted all the same.
    converged: bool = True
    gram: Floats | None = None  # Y'Y/T, if it was formed on the way.


class Extractor(ABC):
    """A way of finding factors in a complete, centred panel.

    A subclass needs `name`, `find` and `restored`. The factors must be the least-squares ones for
    their loadings, since gaps, new dates and contributions rest on that.
    """

    # Its name in a saved fit, and among those for which an estimator's formula holds.
    name: ClassVar[str]

    @abstractmethod
    def find(self, data: Floats, start: Floats | None) -> Found:
        """``start`` holds the factors of a like panel, for a search to begin from."""

    @property
    def criterion(self) -> FactorCount | None:
        """The criterion that chooses the whole number of factors, if one does."""
        return None

    @property
    def notes(self) -> list[str]:
        """What a fit should say of how its factors were found."""
        return []

    def blocks(self, N: int, r: int) -> Blocks:
        """Which series may load on which factors."""
        return Blocks.single(N, r)

    def thinly_seen(self, observed: Flags) -> Flags:
        """The dates that show too few series of some kind to help in finding the loadings."""
        return np.zeros(len(observed), dtype=bool)

    def from_subsets(self, pc: Decomposed, subsets: Flags) -> Floats:
        """M x r x T: the factors of the series flagged in each of M rows."""
        return np.array([self.find(pc.data[:, each], pc.factors).factors.T for each in subsets])

    def saved(self) -> dict[str, Any]:
        """The arrays that a saved fit keeps for `restored`. The keys are part of its format."""
        return {}

    @classmethod
    @abstractmethod
    def restored(cls, saved: Mapping[str, Any], r: int) -> Extractor:
        """The extractor of a saved fit that has r factors."""


@dataclass(frozen=True)
class Components(Extractor):
    """F = √T times the leading eigenvectors of YY', and Λ = Y'F/T.

    A rule for r is applied afresh to each panel, and so in each pass of EM.
    """

    name: ClassVar[str] = "components"
    r: int | FactorCount

    def find(self, data: Floats, start: Floats | None) -> Found:
        (T, N), gram = data.shape, smaller_gram(data)
        chosen = self.r.choose(data, gram) if isinstance(self.r, FactorCount) else self.r
        factors = leading_components(data, chosen or 1, gram)
        loadings = data.T @ factors / T
        signs = signs_of(loadings.sum(axis=0))
        return Found(factors * signs, loadings * signs, self, chosen, gram=gram if N <= T else None)

    @property
    def criterion(self) -> FactorCount | None:
        return self.r if isinstance(self.r, FactorCount) else None

    def from_subsets(self, pc: Decomposed, subsets: Flags) -> Floats:
        return subset_components(pc, subsets)

    @classmethod
    def restored(cls, saved: Mapping[str, Any], r: int) -> Components:
        return cls(r)


def leading_components(data: Floats, r: int, gram: Floats | None = None) -> Floats:
    """The first r principal components of centred data, each of unit variance."""
    T, N = data.shape
    _, vectors = leading_eigenpairs(smaller_gram(data) if gram is None else gram, r)
    factors = data @ vectors if N <= T else vectors
    return np.asarray(factors * (np.sqrt(T) / np.maximum(np.linalg.norm(factors, axis=0), 1e-300)))


def unexplained(data: Floats, factors: Floats) -> Floats:
    return np.asarray(data - factors @ np.linalg.lstsq(factors, data)[0])
