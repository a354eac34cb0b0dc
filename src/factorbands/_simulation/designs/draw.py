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
from factorbands._store.design_settings import Values, loaded_series


def replication_streams(sampler: Sampler, seed: int, replication: int | str) -> Streams:
    return Streams((seed, sampler.stream_key, replication))


def draw_sample(sampler: Sampler, seed: int, replication: int) -> Truth:
    streams = replication_streams(sampler, seed, replication)
    parameters = replication_streams(sampler, seed, "fixed") if sampler.design.fixed else streams
    sample = _complete_sample(sampler, streams, parameters)
    if share := sampler.values["missing"]:
        return replace(sample, panel=_with_gaps(sample.panel, share, streams("missing")))
    return sample


def _complete_sample(sampler: Sampler, streams: Streams, parameters: Streams) -> Truth:
    """Y = FΛ' + ε. What a fixed design keeps throughout is drawn from ``parameters``."""
    design, values, blocks = sampler.design, sampler.values, blocks_in(sampler.design)
    if (real := sampler.resampling) is not None:
        return replace(real.fitted, panel=real.fitted.panel + real.errors(streams("signs")))
    errors: Floats
    noise = streams("errors").standard_normal((design.N, design.T))
    orthogonal = values["orthogonal"] is not False
    if (calibration := sampler.calibration) is not None:
        loadings, errors = calibration.loadings, calibration.error_root @ noise
        innovations = calibration.innovation_covariance
    else:
        if sampler.function is None:
            outcome = STRUCTURES[design.structure](values, parameters("structure"))
        else:
            outcome = sampler.function(design, parameters("structure"))
        if isinstance(outcome, tuple | Truth):
            whole = _whole_sample(sampler, outcome)
            return in_normal_form(whole, blocks, sampler.target) if design.r else whole
        assert design.variance_range is not None
        variances = parameters("variances").uniform(*design.variance_range, design.N)
        errors = _correlate(noise, outcome)
        errors *= np.sqrt(variances)[:, None]
        loadings, innovations = draw_loadings(values, blocks, parameters), np.eye(design.r)
        if values["r_squared"] is not None:
            low, high = values["r_squared"]
            shares = parameters("shares").uniform(low, high, design.N)
            loadings = _explaining(shares, loadings, variances, design, orthogonal)
    factors = draw_factors(design, innovations, streams("factors"), orthogonal=orthogonal)
    if blocks is not None:
        factors = np.hstack([factors, _block_factors(design, streams("block factors"))])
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
    if not orthogonal or any(values[name] for name in ("blocks", "r_squared", "volatility_power")):
        return in_normal_form(sample, blocks, sampler.target)
    return sample


def draw_loadings(values: Values, blocks: Blocks | None, parameters: Streams) -> Floats:
    """The global factors' columns, longest first if they are orthogonal, and then any blocks'."""
    N, r = values["N"], values["r"]
    if r == 0:
        return np.empty((N, 0))

    def drawn(stream: str, columns: int) -> Floats:
        if values["loadings"] == "normal":
            return parameters(stream).standard_normal((N, columns))
        low, high = values["loading_range"]
        return parameters(stream).uniform(low, high, (N, columns))

    loadings = drawn("loadings", r)
    if (count := loaded_series(N, values["strength"])) < N:
        # The same series for every factor, so that any rotation of the factors is as weak.
        loadings[parameters("strength").permutation(N)[count:]] = 0
    if values["orthogonal"]:
        loadings = _orthogonalised(loadings)
        loadings = loadings[:, np.argsort(-np.square(loadings).sum(axis=0), kind="stable")]
    if blocks is None:
        return loadings
    own = blocks.pattern[:, r:]
    return np.hstack([loadings, drawn("block loadings", own.shape[1]) * own])


def _explaining(
    shares: Floats, loadings: Floats, variances: Floats, design: Design, orthogonal: bool
) -> Floats:
    """Each series' loadings, scaled so that λ'Cλ / (λ'Cλ + σ²) is its share. Zeros stay zeros."""
    C, r = np.eye(loadings.shape[1]), design.r  # The factors' covariance.
    if not orthogonal:
        covariance = _stationary_covariance(design.phi, np.eye(r))
        C[:r, :r] = covariance / np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal()))
    common, wanted = (loadings @ C * loadings).sum(axis=1), variances * shares / (1 - shares)
    return np.asarray(loadings * np.sqrt(wanted / np.where(common > 0, common, 1))[:, None])


def draw_factors(
    design: Design, innovations: Floats, rng: np.random.Generator, *, orthogonal: bool = True
) -> Floats:
    """A stationary VAR(1) with unit variances. If orthogonal, it is centred and F'F/T = I."""
    path = rng.standard_normal((design.T, design.r))
    covariance = _stationary_covariance(design.phi, innovations)
    path[0] = np.linalg.cholesky(covariance) @ path[0]
    path[1:] = path[1:] @ np.linalg.cholesky(innovations).T
    # F_t = Σ Φ^k u_(t-k), summed by doubling the reach: log T array steps, not T Python ones.
    power, reach = design.phi.T, 1
    while reach < design.T:
        path[reach:] += path[:-reach] @ power
        power, reach = power @ power, 2 * reach
    if not orthogonal:
        return np.asarray(path / np.sqrt(covariance.diagonal()))
    factors = _orthogonalised(path - path.mean(axis=0))
    return np.asarray(factors / np.sqrt(np.square(factors).mean(axis=0)))


def _block_factors(design: Design, rng: np.random.Generator) -> Floats:
    """Independent, and as persistent as the first global factor."""
    shocks = rng.standard_normal((design.T, factor_count(design) - design.r))
    return Chain(np.arange(design.T), design.phi[0, 0]).correlate(shocks)


def _with_gaps(panel: Floats, share: float, rng: np.random.Generator) -> Floats:
    """That share of the values, to the nearest one, is missing. Gaps that it had already stay."""
    is_missing = rng.permutation(panel.size) < round(share * panel.size)
    return np.where(is_missing.reshape(panel.shape), np.nan, panel)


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
    if np.shape(truth.means) not in ((), (N,)) or not np.isfinite(truth.means).all():
        raise InputError(f"A Truth's means must be one finite number, or {N}: one for each series.")
    return truth
