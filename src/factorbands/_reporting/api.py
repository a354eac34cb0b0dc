"""`factorbands.report`. Matplotlib is loaded only when it is called."""

from os import PathLike
from pathlib import Path

from factorbands._errors import FactorbandsWarning, warn


def report(
    folder: str | PathLike[str],
    *,
    kind: str = "general",
    output: str | PathLike[str] | None = None,
    baseline: str | None = None,
) -> Path:
    """Write tables, figures and an HTML page from a simulation's results.

    The files are those of ``factorbands report``. Nothing is simulated, no window opens, and
    matplotlib's back end and settings are as they were afterwards.

    Parameters
    ----------
    folder : path
        The `output` folder of one or more simulations.
    kind : {"general", "paper", "beyond-paper", "real-panels", "intervals"}, default "general"
        The general report suits any folder. Each of the others is for one of the project's studies.
    output : path, optional
        Where to write. The general report goes into ``folder/report``, the others into ``folder``.
    baseline : str, optional
        The estimator that the general report's paired differences are taken from, named as in
        `compare`. By default it is AT-CSR* (δ=2), or else the first estimator.

    Returns
    -------
    pathlib.Path
        The page, `index.html`. The tables and figures lie beside it.

    Warns
    -----
    FactorbandsWarning
        If a request is unfinished, so that the report is marked as partial.

    Examples
    --------
    >>> import factorbands
    >>> study = {"dgp": {"N": 20, "T": 30}, "replications": 5, "runner": {"n_jobs": 1}}
    >>> _ = factorbands.simulate(**study, estimators={"methods": ["hr"]}, output="shown")
    >>> page = factorbands.report("shown")
    >>> page.as_posix(), page.with_name("summary.tex").exists()
    ('shown/report/index.html', True)
    """
    from factorbands._reporting.output import make_report

    written, page = make_report(Path(folder), kind, Path(output) if output else None, baseline)
    if written.partial:
        warn(FactorbandsWarning(written.notices[0], kind="partial"))
    return page
