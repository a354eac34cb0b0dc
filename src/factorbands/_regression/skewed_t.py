"""Jones and Faddy's (2003) skewed t, fitted to quantiles as in Adrian, Boyarchenko and Giannone.

If B has the beta distribution with shapes a and b, it is √(a + b) (2B - 1) / (2 √(B(1 - B))).
Its left tail is that of Student's t with 2a degrees of freedom, and its right one with 2b.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from factorbands._numerics.arrays import Floats, batches

# From tails with four degrees of freedom to nearly normal ones. A few noisy quantiles often
# suggest heavier tails by chance, and the shortfall is then several times too large.
_SHAPES = np.geomspace(2, 200, 80)


@dataclass(frozen=True, eq=False)
class SkewedT:
    """A distribution for each origin."""

    a: Floats
    b: Floats
    location: Floats
    scale: Floats

    @classmethod
    def fitted(cls, quantiles: Floats, taus: tuple[float, ...]) -> SkewedT:
        """Least squares for each row. Given the shapes, it is a regression on their quantiles."""
        a, b, standard = _table(taus)
        deviations = standard - standard.mean(axis=1, keepdims=True)
        lengths = np.linalg.norm(deviations, axis=1)
        directions, centred = deviations.T / lengths, quantiles - quantiles.mean(axis=1)[:, None]
        rows = batches(len(centred), lengths.nbytes)
        best = np.concatenate([(centred[each] @ directions).argmax(axis=1) for each in rows])
        scale = np.maximum(np.vecdot(centred, deviations[best]) / lengths[best] ** 2, 1e-150)
        location = quantiles.mean(axis=1) - scale * standard[best].mean(axis=1)
        return cls(a[best], b[best], location, scale)

    def quantile(self, probability: float) -> Floats:
        return self.location + self.scale * _standard_quantile(self.a, self.b, probability)

    def probability_below(self, value: float) -> Floats:
        t = (value - self.location) / self.scale
        B = (1 + t / np.hypot(np.sqrt(self.a + self.b), t)) / 2
        return np.asarray(special.betainc(self.a, self.b, B))

    def mean_below(self, probability: float) -> Floats:
        """The mean of the outcomes under that quantile, from incomplete beta functions."""
        a, b, x = self.a, self.b, special.betaincinv(self.a, self.b, probability)

        def integral(p: Floats, q: Floats) -> Floats:
            ratio = np.exp(special.betaln(p, q) - special.betaln(a, b))
            return np.asarray(special.betainc(p, q, x) * ratio)

        total = np.sqrt(a + b) / 2 * (integral(a + 0.5, b - 0.5) - integral(a - 0.5, b + 0.5))
        return np.asarray(self.location + self.scale * total / probability)


def _standard_quantile(a: Floats, b: Floats, probability: Floats | float) -> Floats:
    B = special.betaincinv(a, b, probability)
    return np.asarray(np.sqrt(a + b) * (2 * B - 1) / (2 * np.sqrt(B * (1 - B))))


@lru_cache(maxsize=8)
def _table(taus: tuple[float, ...]) -> tuple[Floats, Floats, Floats]:
    a, b = (each.ravel() for each in np.meshgrid(_SHAPES, _SHAPES))
    return a, b, _standard_quantile(a[:, None], b[:, None], np.array(taus))
