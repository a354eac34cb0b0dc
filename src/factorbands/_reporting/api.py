"""`factorbands.report`. Matplotlib is loaded only when it is called."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from factorbands._errors import FactorbandsWarning, warn
lazy from factorbands._reporting.choices import Choices
lazy from factorbands._reporting.output import make_report


def report(
    folder: str | PathLike[str],
    *,
    kind: str = "general",
    output: str | PathLike[str] | None = None,
    baseline: str | None = None,
    estimators: Sequence[str] | Mapping[str, str | None] | None = None,
    settings: Sequence[str] | Mapping[str, str | None] | None = None,
    scores: Sequence[str] | Mapping[str, str | None] | None = None,
    where: Mapping[str, Any] | None = None,
    caption: str | None = None,
    label: str | None = None,
) -> Path:
    """Write tables, figures and an HTML page from a simulation's results.

    The files are those of ``factorbands report``. Nothing is simulated, no window opens, and
    matplotlib's back end and settings are as they were afterwards.

    Parameters
    ----------
    folder : path
        The `output` folder of one or more simulations.
    kind : {"general", "paper", "beyond-paper", "published", "real-panels", "intervals"}
        The general report, the default, suits any folder. Each of the others is for one of the
        project's studies.
    output : path, optional
        Where to write. The general report goes into ``folder/report``, the others into ``folder``.
    baseline : str, optional
        The estimator that the general report's paired differences are taken from, named as in
        `compare`. By default it is the first of `estimators`, or else AT-CSR* (δ=2), or else the
        first estimator in the folder.
    estimators : list or dict, optional
        The estimators to show, in order, named as in `compare`. A dict gives each a new name, and
        None keeps the old one. This argument, and each one below, also writes ``table.tex``, which
        has a panel for each score.
    settings : list or dict, optional
        The settings that head each line, such as ``["T", "N"]``; a dict renames them. Any other
        that is needed to tell the designs apart follows.
    scores : list or dict, optional
        The scores to show, such as ``["coverage", "width", "trace_r2"]``; a dict renames them.
    where : dict, optional
        The values of each setting to show, in order, as in ``{"N": [100, 50], "level": 0.95}``.
    caption, label : str, optional
        The caption of ``table.tex``, and its label for LaTeX's cross-references.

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

    choices = Choices(baseline, estimators, settings, scores, where, caption, label)
    written, page = make_report(Path(folder), kind, Path(output) if output else None, choices)
    if written.partial:
        warn(FactorbandsWarning(written.notices[0], kind="partial"))
    return page
