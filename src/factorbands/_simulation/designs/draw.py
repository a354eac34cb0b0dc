"""Drawing one panel from a design."""

from dataclasses import replace

import numpy as np
from scipy import linalg

from factorbands._errors import InputError
from factorbands._model.blocks import Blocks
from factorbands._numerics.arrays import Floats
from factorbands._numerics.streams import Streams
from factorbands._simulation.designs.design import Design, Sampler, blocks_in, factor_count
from factorbands._simulation.designs.structures import STRUCTURES, Chain
from factorbands._simulation.designs.truth import Truth, as_truth, in_normal_form
from factorbands._store.design_settings import Values


def replication_streams(sampler: Sampler, seed: int, replication: int | str) -> Streams:
    return Streams((seed, sampler.stream_key, replication))


def draw_sample(sampler: Sampler, seed: int, replication: int) -> Truth:
    """Y = FΛ' + ε. A fixed design keeps its loadings, variances and correlations throughout."""
    design, calibration, blocks = sampler.design, sampler.calibration, blocks_in(sampler.design)
    streams = replication_streams(sampler, seed, replication)
    if (real := sampler.resampling) is not None:
        return replace(real.fitted, panel=real.fitted.panel + real.errors(streams("signs")))
    parameters = replication_streams(sampler, seed, "fixed") if design.fixed else streams
    errors: Floats
    noise = streams("errors").standard_normal((design.N, design.T))
    if calibration is not None:
        loadings, errors = calibration.loadings, calibration.error_root @ noise
        innovations = calibration.innovation_covariance
    else:
        if sampler.function is None:
            outcome = STRUCTURES[design.structure](sampler.values, parameters("structure"))
        else:
            outcome = sampler.function(design, parameters("structure"))
        if isinstance(outcome, tuple | Truth):
            return in_normal_form(_whole_sample(sampler, outcome), blocks, sampler.target)
        assert design.variance_range is not None
        errors = _correlate(noise, outcome)
        errors *= np.sqrt(parameters("variances").uniform(*design.variance_range, (design.N, 1)))
        loadings, innovations = draw_loadings(design, parameters("loadings")), np.eye(design.r)
    factors = draw_factors(design, innovations, streams("factors"))
    if blocks is not None:
        factors, loadings = _with_blocks(design, blocks, factors, loadings, streams, parameters)
    errors, date_variances = _over_time(errors.T, design, streams), None
    if sampler.volatility is not None:
        of_errors, of_factors = sampler.volatility.multipliers(
            design.T, design.N, parameters("volatility")
        )
        errors, date_variances = errors * of_errors, np.square(of_errors).mean(axis=1)
        factors = factors * of_factors
    panel = np.dot(factors, loadings.T)
    panel += errors
    sample = Truth(panel, factors, loadings, date_variances)
    if blocks is not None or (sampler.volatility and sampler.volatility.power):
        return in_normal_form(sample, blocks, sampler.target)
    return sample


def _with_blocks(
    design: Design,
    blocks: Blocks,
    factors: Floats,
    loadings: Floats,
    streams: Streams,
    parameters: Streams,
) -> tuple[Floats, Floats]:
    """Add each block's factors: independent, and as persistent as the first global one."""
    assert design.loading_range is not None
    own = blocks.pattern[:, design.r :]
    shocks = streams("block factors").standard_normal((design.T, own.shape[1]))
    paths = Chain(np.arange(design.T), design.phi[0, 0]).correlate(shocks)
    on_own = parameters("block loadings").uniform(*design.loading_range, own.shape) * own
    return np.hstack([factors, paths]), np.hstack([loadings, on_own])


def draw_loadings(design: Design, rng: np.random.Generator) -> Floats:
    """Uniform columns, each less its projection on those before it, then longest first."""
    assert design.loading_range is not None
    loadings = _orthogonalised(rng.uniform(*design.loading_range, (design.N, design.r)))
    return loadings[:, np.argsort(-np.square(loadings).sum(axis=0), kind="stable")]


def draw_factors(design: Design, innovations: Floats, rng: np.random.Generator) -> Floats:
    """A stationary VAR(1), centred and orthonormalised in sample so that F'F/T = I."""
    path = rng.standard_normal((design.T, design.r))
    path[0] = np.linalg.cholesky(_stationary_covariance(design.phi, innovations)) @ path[0]
    path[1:] = path[1:] @ np.linalg.cholesky(innovations).T
    # F_t = Σ Φ^k u_(t-k), summed by doubling the reach: log T array steps, not T Python ones.
    power, reach = design.phi.T, 1
    while reach < design.T:
        path[reach:] += path[:-reach] @ power
        power, reach = power @ power, 2 * reach
    factors = _orthogonalised(path - path.mean(axis=0))
    return np.asarray(factors / np.sqrt(np.square(factors).mean(axis=0)))


def _orthogonalised(columns: Floats) -> Floats:
    """Each column less its projection on those before it; overwrites them."""
    for k in range(1, columns.shape[1]):
        latest = columns[:, k - 1]
        columns[:, k:] -= np.outer(latest, latest @ columns[:, k:] / (latest @ latest))
    return columns


def _stationary_covariance(phi: Floats, innovations: Floats) -> Floats:
    if np.count_nonzero(phi) > np.count_nonzero(phi.diagonal()):
        return np.asarray(linalg.solve_discrete_lyapunov(phi, innovations))
    return innovations / (1 - np.outer(phi.diagonal(), phi.diagonal()))


def _correlate(noise: Floats, correlation: Chain | Floats) -> Floats:
    if isinstance(correlation, Chain):
        return correlation.correlate(noise)
    N = len(noise)
    if np.shape(correlation) != (N, N) or not np.allclose(correlation, np.transpose(correlation)):
        raise InputError(f"A design must return a symmetric {N} x {N} matrix, or (panel, factors).")
    try:
        return np.asarray(np.linalg.cholesky(correlation) @ noise)
    except np.linalg.LinAlgError:
        raise InputError("The design's correlation matrix is not positive definite.") from None


def _over_time(errors: Floats, design: Design, streams: Streams) -> Floats:
    """Heavy tails, then serial correlation; neither changes the covariance across series."""
    if design.error_df is not None:
        mixing = streams("tails").chisquare(design.error_df, (design.T, 1))
        errors = errors * np.sqrt((design.error_df - 2) / mixing)
    return Chain(np.arange(design.T), design.error_ar).correlate(errors)


def check_whole_panel_allowed(design: Values) -> None:
    if design["volatility"] != "constant":
        raise InputError("dgp.volatility cannot change a design that returns the whole panel.")
    if design["fixed"]:
        raise InputError(
            "With dgp.fixed=true, a design that returns the whole panel would repeat one panel. "
            "Leave it out, and draw what is to stay fixed from a generator with a seed of your own."
        )


def _whole_sample(sampler: Sampler, outcome: Truth | tuple[object, ...]) -> Truth:
    """A user's (panel, factors), then perhaps loadings, then perhaps each date's error variance."""
    check_whole_panel_allowed(sampler.values)
    T, N, r = sampler.design.T, sampler.design.N, factor_count(sampler.design)
    truth, expected = as_truth(outcome), [(T, N), (T, r), (N, r), (T,)]
    given = [truth.panel, truth.factors, truth.loadings, truth.date_variances]
    arrays = [each for each in given if each is not None]
    shapes = [array.shape for array in arrays]
    if shapes != [shape for k, shape in enumerate(expected) if k < 2 or given[k] is not None]:
        raise InputError(
            f"A design's (panel, factors) must have shapes {expected[:2]}, and any loadings and "
            f"variances by date after them {expected[2:]}, not {shapes}."
        )
    if np.isinf(arrays[0]).any() or not all(np.isfinite(array).all() for array in arrays[1:]):
        raise InputError("The design returned values that are not finite, other than gaps.")
    return truth
