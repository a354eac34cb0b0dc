"""Running one stored replication again."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from factorbands import _checks as check
from factorbands._errors import FactorbandsWarning, InputError, name_some, warn
from factorbands._fit.result import FitResult
from factorbands._numerics.acceleration import compiled_kernels
from factorbands._numerics.arrays import Floats
from factorbands._simulation.designs.truth import Truth
from factorbands._store.coverage import open_results
from factorbands._store.format import DESIGN_COLUMNS
lazy from factorbands._simulation.config.designs import rebuild_sampler
lazy from factorbands._simulation.config.studies import rebuild_competitor
lazy from factorbands._simulation.own_code.plugin import spellings_of
lazy from factorbands._simulation.results_of_fits import fit_result
lazy from factorbands._simulation.trials import Replication

# The designs and estimators that this process has run, and that no name could bring back, by id.
UNNAMED: dict[str, Any] = {}


@dataclass(frozen=True, eq=False)
class Replay:
    """One replication of a simulation, as `replay` returns it.

    Attributes
    ----------
    panel : ndarray, T x N
        The panel, before centring and scaling.
    factors : ndarray, T x r
        The true factors as they were scored: those of the target, with the signs of the estimates,
        for a fit of the design's own number of principal components.
    fits : mapping of str to FitResult
        A result for each estimator, by its label in the `estimator` column.
    errors : mapping of str to Exception
        The exception, with its traceback, of each estimator that failed.
    truths : mapping of str to Truth
        The truth that each of the fits was scored against. A score received the two.

    Examples
    --------
    >>> import factorbands
    >>> table = factorbands.simulate(
    ...     dgp={"N": 20, "T": 30, "tau": [0, 0.5]},
    ...     estimators={"methods": ["hr"], "subsampling": False},
    ...     replications=5,
    ...     runner={"n_jobs": 1, "progress": False},
    ...     output="study",
    ... )
    >>> again = factorbands.replay("study", 3, tau=0.5)
    >>> again.panel.shape, list(again.fits), again.errors
    ((30, 20), ['HR'], {})
    """

    panel: Floats
    factors: Floats
    fits: Mapping[str, FitResult]
    errors: Mapping[str, Exception]
    truths: Mapping[str, Truth] = field(default_factory=dict)


def replay(output: str | PathLike[str], replication: int, **where: Any) -> Replay:
    """Draw one replication again, and fit its estimators.

    Code that the run named by `_target_` is imported and run, so replay only folders you trust.

    Parameters
    ----------
    output : str or path
        The simulation's output folder.
    replication : int
        Its number, counted from 0.
    **where
        Values of the coverage table's columns that pick out one design and seed, such as
        ``design_id=...`` or ``N=100, T=50, tau=0.5``. They may also narrow the estimators.

    Returns
    -------
    Replay
        The panel, its true factors, and each estimator's result or exception.

    Examples
    --------
    A replication's coverage is the share of the dates at which the band holds the truth.

    >>> import factorbands
    >>> table = factorbands.simulate(
    ...     dgp={"N": 20, "T": 30, "tau": [0, 0.5]},
    ...     estimators={"methods": ["hr"], "subsampling": False},
    ...     replications=5,
    ...     runner={"n_jobs": 1, "progress": False},
    ...     output="study",
    ... )
    >>> again = factorbands.replay("study", 3, tau=0.5)
    >>> again.fits["HR"].contains(again.factors).shape
    (30,)
    """
    # Imported here, because `import factorbands` must not load Hydra.

    replication = check.whole_number("replication", replication, 0)
    results = open_results(Path(output))
    rows = _one_seeded_design(results.coverage, where)
    unnamed = {key for run in results.runs for key in run.get("unnamed", ())}

    def found(key: str, label: str, rebuild: Callable[[Any], Any], settings: object) -> Any:
        if key not in unnamed:
            return rebuild(json.loads(str(settings)))
        if key not in UNNAMED:
            raise InputError(
                f"{label} was a lambda, a partial or an instance, which cannot be rebuilt from its "
                "name. Repeat the call of `simulate` in this Python process, and replay again."
            )
        return UNNAMED[key]

    if replication >= (stored := (rows["replications"] + rows["failed"]).max()):
        warn(FactorbandsWarning(f"Only {stored} replications are stored, numbered from 0."))
    first = rows.iloc[0]
    sampler = found(first["design_id"], "The design", rebuild_sampler, first["design_settings"])
    versions = spellings_of(sampler.version, sampler.function)
    if first["design_id"] not in {replace(sampler, version=each).id for each in versions}:
        raise InputError(
            "This design's code or data file has changed since the run, so its panels cannot be "
            "drawn again. Restore it, or use the release that made the run."
        )
    fits, errors, truths = {}, {}, {}
    with threadpool_limits(1), compiled_kernels():
        drawn = Replication(sampler, int(first["seed"]), replication)
        truth = drawn.trial().sample
        for settings, same in rows.groupby("estimator_settings", sort=False):
            current = same.sort_values("estimator_id", key=lambda ids: ids.isin(results.old_ids))
            label, key = current[["estimator", "estimator_id"]].iloc[0]
            try:  # A notebook's function may be gone.
                competitor = found(key, label, rebuild_competitor, settings)
                estimator = competitor.estimator
                versions = spellings_of(estimator.version, estimator.method.compute)
                if versions.isdisjoint(same["estimator_version"]):
                    warn(
                        FactorbandsWarning(
                            f"{label} has changed since the run, and is run as it now is."
                        )
                    )
                trial = drawn.trial(competitor.factors, competitor.max_factors)
                estimate = trial.workspace.estimate(estimator)
                if estimate.mse is not None or competitor.gives_no_band:
                    fits[label] = fit_result(trial, competitor, estimate)
                    truths[label] = trial.truth_for(estimate)
            except Exception as error:
                errors[label] = error
    return Replay(truth.panel, truth.factors, fits, errors, truths)


def _one_seeded_design(coverage: pd.DataFrame, where: Mapping[str, Any]) -> pd.DataFrame:
    rows = coverage
    for name, value in where.items():
        column = rows[check.one_of("column", name, coverage.columns)]
        rows = rows[column.isna() if pd.isna(value) else column == value]
        if rows.empty:
            known = name_some(column.unique())
            raise InputError(f"No stored result has {name}={value!r}. It takes: {known}.")
    designs = rows.drop_duplicates(["design_id", "seed"])
    if len(designs) > 1:
        differing = [name for name in DESIGN_COLUMNS if designs[name].nunique(dropna=False) > 1]
        raise InputError(f"{len(designs)} designs match. Pick one by: {name_some(differing)}.")
    return rows
