"""What an estimate of the MSE says of the estimated factors as measurements of the true ones."""

from dataclasses import dataclass

import numpy as np

from factorbands._model.estimate import Estimate, point_estimate
from factorbands._model.extraction import Extraction
from factorbands._numerics.arrays import Flags, Floats

# Ours; the textbook's, which adds the MSE to fitted values alone; and the factors taken as known.
FORMULAS = ("corrected", "usual", "known")


@dataclass(frozen=True, eq=False)
class FactorError:
    """F̃_t = H F_t + E_t, where F is the rotation of the true factors that is nearest F̃.

    Both F and F̃ are orthonormal in the sample, and E is orthogonal to F. So H is symmetric, the
    mean MSE is 2(I - H), and the mean variance of E is V = I - H².

    Attributes
    ----------
    factors : F̃, T x r. A method's own centre has been scaled to unit variance.
    mse : T x r x r, without rotation.
    in_sample : the dates that chose the weights. Over them, E is orthogonal to 1 and F.
    cosines, axes : the eigenvalues and eigenvectors of H.
    variances : V_t, the variance of E_t at each date, T x r x r.
    degrees_of_freedom : of V.
    biases : along each axis, the relative standard deviation of a bias in V that no T removes.
    date_degrees_of_freedom : of each V_t.
    squared_angles : r x r, by which the target's factors are turned away from F.
    floored : whether some cosine was too near zero to divide by, and has been raised.
    gain : how many times V the variances are, if the factors have been summed over dates.
    """

    factors: Floats
    mse: Floats
    in_sample: Flags
    cosines: Floats
    axes: Floats
    variances: Floats
    degrees_of_freedom: float
    biases: Floats
    date_degrees_of_freedom: Floats
    squared_angles: Floats
    floored: bool
    gain: float = 1.0

    @property
    def H(self) -> Floats:
        return (self.axes * self.cosines) @ self.axes.T

    def degrees_of_freedom_along(self, x: Floats) -> Floats:
        """Those of x'Vx for ... x r vectors x, with its bias counted as a further error."""
        parts = np.square(x @ self.axes) * (1 - self.cosines**2)
        bias = parts @ self.biases / np.maximum(parts.sum(axis=-1), np.finfo(float).tiny)
        return np.asarray(1 / (1 / self.degrees_of_freedom + bias**2 / 2))

    def shocks(self, x: Floats) -> tuple[Floats, Floats]:
        """dV x and dH x for r² independent unit shocks that make up the error in V.

        V is taken to vary as a Wishart matrix, and H dH + dH H = -dV. For ... x r vectors x,
        each result is ... x r² x r.
        """
        h, r = self.cosines, len(self.cosines)
        relative_variances = 2 / self.degrees_of_freedom + np.outer(self.biases, self.biases)
        size = np.sqrt(np.outer(1 - h**2, 1 - h**2) * relative_variances) / 2
        # Shock (a, b) moves entries (a, b) and (b, a) of V, in the basis of its eigenvectors.
        moves = (x @ self.axes)[..., None, :, None] * self.axes.T[:, None, :]
        dV = (moves + moves.swapaxes(-2, -3)) * size[..., None]
        dH = -dV / (h + h[:, None])[..., None]
        shape = (*x.shape[:-1], r * r, r)
        return self.gain * dV.reshape(shape), dH.reshape(shape)

    def rotation_variance(self, x: Floats) -> Floats:
        """The mean squared change in ... x r slopes x when F is turned into the target's factors.

        Slope l becomes g_l (x_l + Σ_j ±√A_lj x_j), with g_l = (1 + Σ_j A_lj)^-½.
        """
        cosines = (1 + self.squared_angles.sum(axis=1)) ** -0.5
        return np.asarray(cosines**2 * (x**2 @ self.squared_angles.T) + ((1 - cosines) * x) ** 2)


def span_mse(estimate: Estimate, T: int) -> Floats:
    """The MSE without rotation, T x r x r."""
    mse = np.asarray(estimate.mse if estimate.span_mse is None else estimate.span_mse, dtype=float)
    return np.broadcast_to(mse, (T, *mse.shape[-2:]))


def factor_error(
    pc: Extraction, estimate: Estimate, dates: tuple[Extraction, Estimate, Flags] | None = None
) -> FactorError:
    """H = I - MSE/2 for the mean MSE. Then V = I - H², and V_t varies as the MSE does.

    ``dates`` are those wanted, if not the sample's own, with flags for those that are in it.
    """
    T, r = pc.factors.shape
    shown, at_dates, in_sample = dates or (pc, estimate, np.ones(T, dtype=bool))
    lengths, rescale = _to_unit_variance(pc, estimate)
    mse = span_mse(at_dates, len(in_sample)) * rescale
    # The estimate varies about the expectation of V, and V itself does, as a mean of T squares.
    dof = 1 / (1 / float(estimate.degrees_of_freedom or np.inf) + 1 / T)
    values, axes = np.linalg.eigh(span_mse(estimate, T).mean(axis=0) * rescale)
    least = np.sqrt(1 - largest_share(dof))
    cosines = np.clip(1 - values / 2, least, 1)
    scales = np.sqrt((1 - cosines**2) / np.maximum(values, np.finfo(float).tiny))
    root = (axes * scales) @ axes.T
    by_date, angles = at_dates.date_degrees_of_freedom, estimate.rotation_variances
    return FactorError(
        factors=point_estimate(shown, at_dates) / lengths,
        mse=mse,
        in_sample=in_sample,
        cosines=cosines,
        axes=axes,
        variances=root @ mse @ root,
        degrees_of_freedom=dof,
        biases=_biases(pc, cosines, axes),
        date_degrees_of_freedom=np.full(len(mse), dof) if by_date is None else by_date,
        squared_angles=np.zeros((r, r)) if angles is None else np.asarray(angles),
        floored=bool(cosines.min() == least),
    )


def _to_unit_variance(pc: Extraction, estimate: Estimate) -> tuple[Floats, Floats]:
    """What a method's own centre is divided by, and its MSE multiplied by.

    A smoother shrinks its factor to a standard deviation s. Then M = (1 - s)² + s M₁, where M₁
    is the MSE at unit variance. If M is too small for that, the truth has the centre's scale.
    """
    (T, r), centre = pc.factors.shape, point_estimate(pc, estimate)
    if centre is pc.factors:
        return np.ones(r), np.ones((r, r))
    s, M = centre.std(axis=0), span_mse(estimate, T).mean(axis=0).diagonal()
    s = np.where((1 - s) ** 2 < M, s, 1)
    roots = np.sqrt((1 - (1 - s) ** 2 / M) / s)
    return s, np.outer(roots, roots)


def _biases(pc: Extraction, cosines: Floats, axes: Floats) -> Floats:
    """Correlated errors resemble a factor, so the more of them are found, the more may be missed.

    The allowance is half the noise that is due to correlation, over the signal, and at most 1.
    """
    if_unrelated = np.square(pc.residuals).mean(axis=0) @ np.square(pc.weights @ axes)
    return np.asarray(np.clip((1 - cosines**2 - if_unrelated) / (2 * cosines**2), 0, 1))


def largest_share(dof: float) -> float:
    """The most of a variance that may be put down to error: one standard error short of all."""
    return float(1 / (1 + np.sqrt(2 / dof)))


def capped(part: Floats, whole: Floats, most: float) -> tuple[Floats, float]:
    """``part``, cut to at most that share of ``whole`` in each direction, and its largest share."""
    values, vectors = np.linalg.eigh(whole)
    # Residuals may have no variance at all in some direction.
    roots = np.sqrt(np.maximum(values, 1e-10 * values[-1]))
    shares, axes = np.linalg.eigh((vectors / roots).T @ part @ (vectors / roots))
    axes = (vectors * roots) @ axes
    return (axes * np.minimum(shares, most)) @ axes.T, float(shares[-1])


def quadratic_forms(x: Floats, matrices: Floats) -> Floats:
    """x'Ax, over whatever leading axes x and A have."""
    return np.asarray(np.vecdot(x, (matrices @ x[..., None])[..., 0]))
