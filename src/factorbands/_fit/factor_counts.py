"""What each criterion says of the number of factors, and the scree plot."""

from collections.abc import Mapping
from dataclasses import dataclass
from statistics import median_low
from types import MappingProxyType

import numpy as np
lazy from matplotlib.figure import Figure

from factorbands._model.extraction import Extraction
from factorbands._model.factor_count import CRITERIA, most_to_choose, spectrum
from factorbands._numerics.arrays import Flags, Floats, read_only
lazy from factorbands._fit.plots import plot_scree

# One of each family. The first errs high under correlated errors, the second low if factors
# differ in strength.
_VOTERS = ("ic_p2", "eigenvalue_ratio", "edge_distribution")
_LEAST_SERIES = 24  # Fewer would lower the cap of 8 factors.


@dataclass(frozen=True, eq=False, repr=False)
class FactorCounts:
    """The number of factors by each criterion. `FitResult.factor_counts` gives one.

    Attributes
    ----------
    most : int
        The most that a criterion could choose.
    variance_explained : ndarray
        Each principal component's share of the variance, in descending order.
    left_out : int
        How many series were left out of all this, because of their long gaps.

    References
    ----------
    Bai and Ng (2002), Onatski (2010), and Ahn and Horenstein (2013).

    Examples
    --------
    >>> import numpy as np, factorbands
    >>> rng = np.random.default_rng(0)
    >>> Y = rng.normal(size=(100, 2)) @ rng.normal(size=(2, 60)) + rng.normal(size=(100, 60))
    >>> counts = factorbands.fit(Y, r=1).factor_counts
    >>> counts.choices["ic_p2"], counts.recommended
    (2, 2)
    """

    _choices: dict[str, int]
    most: int
    variance_explained: Floats
    left_out: int

    @property
    def choices(self) -> Mapping[str, int]:
        """Each criterion's number, from 0 to ``most``."""
        return MappingProxyType(self._choices)

    @property
    def recommended(self) -> int:
        """The median of ic_p2, eigenvalue_ratio and edge_distribution, and at least 1."""
        return max(1, median_low(self.choices[name] for name in _VOTERS))

    def plot(self) -> Figure:
        """Draw the scree plot: each component's share of the variance, and each choice.

        Returns
        -------
        matplotlib.figure.Figure
            It opens no window. Save it with ``savefig``, or let a notebook show it.

        Examples
        --------
        >>> import numpy as np, factorbands
        >>> rng = np.random.default_rng(0)
        >>> Y = rng.normal(size=(100, 1)) + rng.normal(size=(100, 40))
        >>> factorbands.fit(Y).factor_counts.plot().savefig("scree.png", dpi=40)
        """

        return plot_scree(self.variance_explained, self.choices, self.recommended, self.most)

    def __str__(self) -> str:
        listed = ", ".join(f"{name} {count}" for name, count in self.choices.items())
        who = f"Without the {self.left_out} shortest series, the" if self.left_out else "The"
        return f"{who} criteria choose: {listed}. Recommended: {self.recommended}."

    def __repr__(self) -> str:
        return f"<FactorCounts: {self.recommended} recommended, {dict(self.choices)}>"


def count_factors(pc: Extraction, max_factors: int) -> FactorCounts:
    fullest = _fullest_series(pc)
    data = pc.data if fullest.all() else pc.data[:, fullest]
    (T, N), eigenvalues = data.shape, spectrum(data)
    most = min(max_factors, most_to_choose(N, T))
    choices = {name: choose(eigenvalues, N, T, most) for name, choose in CRITERIA.items()}
    shares = read_only(eigenvalues / eigenvalues.sum())
    return FactorCounts(choices, most, shares, int((~fullest).sum()))


def _fullest_series(pc: Extraction) -> Flags:
    """Long gaps are filled with the factors extracted, and so would confirm any number of them."""
    shares = np.ones(len(pc.loadings)) if pc.observed is None else pc.observed.mean(axis=0)
    kept = max(len(shares) // 2, min(len(shares), _LEAST_SERIES))
    return np.asarray(shares >= min(0.9, np.sort(shares)[-kept]))
