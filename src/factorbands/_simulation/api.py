"""`simulate`: the laboratory from Python."""

from contextlib import ExitStack
from os import PathLike, fspath
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from factorbands._store.api import with_sound_types
lazy from factorbands._simulation.config.composing import composition_errors
lazy from factorbands._simulation.config.hydra_internals import (
    leaving_hydra_as_found,
    reusing_compositions,
)
lazy from factorbands._simulation.config.keywords import studies_from
lazy from factorbands._simulation.config.yaml_files import user_files
lazy from factorbands._simulation.execution.dry_run import dry_run as planned
lazy from factorbands._simulation.execution.runner import check_something_counted, run_study
lazy from factorbands._simulation.replay import UNNAMED


def simulate(
    experiment: str | PathLike[str] | None = None,
    *,
    output: str | PathLike[str] | None = None,
    config_dir: str | PathLike[str] | None = None,
    dry_run: bool = False,
    **settings: Any,
) -> pd.DataFrame:
    """Run a Monte Carlo study of coverage, as `factorbands simulate` does.

    Only what `output` lacks is computed, so a study can be interrupted, extended, and resumed from
    Python or from the shell.

    Parameters
    ----------
    experiment : str or path, optional
        A built-in study such as ``"table1"``, or a YAML file. Other keywords change it.
    output : path, optional
        The folder to store results in. Without it nothing is kept, whatever the experiment says.
    config_dir : path, optional
        A folder with experiments and modules of your own, like the command's ``--config-dir``.
    dry_run : bool, default False
        Print the designs, the estimators, what is stored and an estimate of the time, and return a
        row for each design instead of running.
    **settings
        The keys of the config, such as ``replications``, ``seed``, ``level``, ``target`` and the
        dicts ``dgp``, ``estimators``, ``scores``, ``precision`` and ``runner``. A list is a grid.
        Your own estimator, a function of ``(pc, rng)``, goes in ``estimators["methods"]``, or
        under a name in ``estimators["custom"]``. Your own design, a function of ``(design, rng)``,
        goes in ``dgp["_target_"]``. Your own score, a function of ``(truth, result)``, goes under a
        name in ``scores["custom"]``.

    Returns
    -------
    pandas.DataFrame
        This study's rows of the coverage table, as `read_results` gives them.

    Raises
    ------
    InputError
        If a setting cannot be used. This is found before any work is done.
    FactorbandsError
        If every replication fails.

    Examples
    --------
    >>> import numpy as np
    >>> import factorbands
    >>> def shrunk(pc, rng):
    ...     S = pc.residual_covariance
    ...     return pc.sandwich(0.2 * S + 0.8 * np.diag(np.diag(S)))
    >>> table = factorbands.simulate(
    ...     dgp={"N": 20, "T": 30, "tau": [0, 0.5]},
    ...     estimators={"methods": ["hr"], "custom": {"mine": shrunk}},
    ...     replications=5,
    ...     runner={"n_jobs": 1},
    ... )
    >>> table[["tau", "estimator", "replications"]]
       tau estimator  replications
    0  0.0       HR*             5
    1  0.0     mine*             5
    2  0.5       HR*             5
    3  0.5     mine*             5
    """
    with ExitStack() as stack:
        if output is None:
            output = stack.enter_context(TemporaryDirectory(prefix="factorbands-"))
        named = [] if experiment is None else [fspath(experiment)]
        folder, names = stack.enter_context(user_files(config_dir, named))
        with leaving_hydra_as_found(), composition_errors(), reusing_compositions():
            name = names[named[0]] if named else None
            studies = studies_from({**settings, "output": output}, name, folder)
        if dry_run:
            plan, text = planned(studies)
            print(text)
            return with_sound_types(plan)
        for study in studies:
            unnamed = {key for key, plugin in study.plugins.items() if not plugin.has_a_name}
            owners: list[Any] = [*study.samplers, *study.competitors]
            UNNAMED.update({each.id: each for each in owners if each.id in unnamed})
        tables = [run_study(study)[0].sort_index() for study in studies]
    table = pd.concat(tables) if len(tables) > 1 else tables[0]
    table = table.drop_duplicates(["design_id", "seed", "estimator_id", "region", "level"])
    check_something_counted(table)
    return with_sound_types(table.reset_index(drop=True))
