"""Applying a fit to other dates, or to a newer download."""

import os
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from factorbands._calendar import date_text, frequency, texts
from factorbands._errors import Argument, DataWarning, InputError, name_some, warn
from factorbands._fit.model import AppliedModel, FittedModel
from factorbands._fit.panel_input import Provenance, given_panel, row_dates, with_outliers
from factorbands._reader import SAMPLE_OPTIONS, Panel, as_dates
from factorbands._reader.checked import CheckedPanel
from factorbands._reader.named_dates import sides_of
from factorbands._reader.transforms import transformed_as

# Standard deviations from the sample's means. No crisis keeps half of all values so far away.
_FAR = 10


def applied_to(model: FittedModel, panel: CheckedPanel, notes: tuple[str, ...]) -> AppliedModel:
    """For a panel of the model's series, less the dates that show too few of them."""
    least = 2 if model.blocks else len(model.factor_labels) + 1
    if (sparse := (~np.isnan(panel.values)).sum(axis=1) < least).all():
        raise InputError(f"No date has the {least} observed series that it needs for a band.")
    if sparse.any():
        dates = name_some(texts(panel.dates[sparse]))
        message = f"Dropped dates with fewer than {least} series observed: {dates}."
        warn(DataWarning(message, kind="dropped"))
        panel = panel.without(sparse)
    at = model.at(panel.values, panel.dates)
    return AppliedModel(model, at, panel.values, panel.calendar, notes)


def prepared_like(earlier: AppliedModel, Y: Any) -> tuple[CheckedPanel, tuple[str, ...]]:
    """The fit's series from ``Y``, prepared as its own were, and notes on what differs."""
    model, source = earlier.model, earlier.model.source
    if isinstance(Y, pd.Series) and Y.index.isin(model.series).any():  # One date's row.
        Y = Y.to_frame().T
    elif isinstance(Y, np.ndarray) and Y.ndim == 1:
        Y = Y[None]
    is_file = isinstance(Y, str | os.PathLike)
    panel, given = _loaded(Y, model, is_file)
    panel, found = _matched(replace(panel, values=with_outliers(panel, given.record)), earlier)
    wanted = [source.transforms.get(name, "none") for name in model.names]
    if given.transforms:
        pairs = zip(model.names, wanted, strict=True)
        other = [name for name, how in pairs if given.transforms.get(name, how) != how]
        if other and source.transforms:
            raise InputError(
                f"{name_some(other)} were transformed otherwise in the fit. Read both alike."
            )
    elif set(wanted) != {"none"} and (is_file or "transform" in source.options):
        frame = transformed_as(pd.DataFrame(panel.values, row_dates(panel.dates)), wanted)
        if frame.empty:
            raise InputError(
                "The fit takes differences, so give the dates before the new ones too."
            )
        lost = np.arange(len(panel.dates)) < len(panel.dates) - len(frame)
        panel = replace(panel.without(lost), values=frame.to_numpy())
    panel = _from_the_same_start(panel, model)
    _check_alike(panel, model, found)
    panel, notes = _within_limits(panel, model)
    for warning in found:
        warn(warning)
    return replace(panel, labelled=earlier.calendar.labelled), (*map(str, found), *notes)


def _loaded(Y: Any, model: FittedModel, is_file: bool) -> tuple[CheckedPanel, Provenance]:
    source = model.source
    options = {**source.record.options, **source.options} if is_file else source.options
    kept = {"frequency", *(("include", "exclude", "transform") if is_file else ())}
    options = {k: v for k, v in options.items() if k in kept or k not in SAMPLE_OPTIONS}
    if not is_file:
        options = {k: v for k, v in options.items() if k in kept and not isinstance(Y, Panel)}
    elif source.transforms:
        options |= {"transform": "none", "outliers": False}
    try:
        return given_panel(Y, options, lenient=True)
    except InputError:
        if not options.keys() & {"include", "exclude"}:
            raise
    # A series that was named may be gone.
    return given_panel(Y, {**options, "include": (), "exclude": ()}, lenient=True)


def _matched(panel: CheckedPanel, earlier: AppliedModel) -> tuple[CheckedPanel, list[DataWarning]]:
    model, offered = earlier.model, earlier.model.source.record.offered
    names, N = [str(name) for name in panel.series.tolist()], len(model.names)
    if not (panel.labelled and earlier.calendar.labelled):
        if len(names) not in (N, len(offered)):
            raise InputError(
                f"Without names, series are matched by position, but the new data have "
                f"{len(names)} columns and the fit has {N}. Fill a missing series with NaN."
            )
        names = model.names if len(names) == N else list(offered)
    if names == model.names:
        return replace(panel, series=model.series, values=panel.values.copy()), []
    if len(set(names)) < len(names) or len(set(model.names)) < N:
        raise InputError("Several series have one name, so they cannot be matched. Rename them.")
    columns = pd.Index(names).get_indexer(pd.Index(model.names))
    if (absent := columns < 0).all():
        raise InputError(
            f"The new data have none of the fit's series: they have {name_some(names, 4)}, and "
            f"the fit has {name_some(model.names, 4)}."
        )
    found, known = [], {*offered, *model.names}
    if absent.any():
        lacking = model.series[absent]
        message = (
            f"The new data lack {len(lacking)} series, which widens the bands: "
            f"{name_some(lacking)}."
        )
        found.append(DataWarning(message, kind="missing_series", series=list(lacking)))
    if unknown := [name for name in names if name not in known]:
        message = f"The fit has no loadings for {name_some(unknown)}, so they play no part."
        found.append(DataWarning(message, kind="unknown_series", series=unknown))
    values = np.where(absent, np.nan, panel.values[:, columns])
    return replace(panel, values=values, series=model.series), found


def _from_the_same_start(panel: CheckedPanel, model: FittedModel) -> CheckedPanel:
    start = {**model.source.record.options, **model.source.options}.get("start")
    if start is None or as_dates(panel.dates) is None:
        return panel
    early = ~sides_of(Argument("start"), date_text(start), panel.dates)[0]
    return panel if early.all() else panel.without(early)


def _check_alike(panel: CheckedPanel, model: FittedModel, found: list[DataWarning]) -> None:
    theirs = frequency(panel.dates) if len(panel.dates) > 3 else None
    if theirs and (ours := frequency(model.dates)) and theirs != ours:
        raise InputError(f"The new data are {theirs}, and the fit's were {ours}.")
    assert model.pc.means is not None
    far = np.abs(panel.values - model.pc.means) > _FAR * model.pc.data.std(axis=0) * model.pc.scales
    counts = (~np.isnan(panel.values)).sum(axis=0)
    odd = 2 * far.sum(axis=0) > counts
    # Over a few dates, a crisis can take some series that far.
    if (odd := odd & ((counts >= 12) | (2 * odd.sum() > np.count_nonzero(counts)))).any():
        message = (
            f"Most new values of {name_some(model.series[odd])} lie over {_FAR} standard "
            "deviations from the fit's means. Check that they have the same units and "
            "transformations."
        )
        found.append(DataWarning(message, kind="unlike_the_sample", series=list(model.series[odd])))


def _within_limits(panel: CheckedPanel, model: FittedModel) -> tuple[CheckedPanel, list[str]]:
    if not (limits := model.source.record.limits):
        return panel, []
    low, high = np.array([limits.get(name, (-np.inf, np.inf)) for name in model.names]).T
    beyond = (panel.values < low) | (panel.values > high)
    new = beyond & ~np.isin(texts(panel.dates), texts(model.dates))[:, None]
    note = (
        f"The fit's outlier limits blanked {new.sum()} values at new dates "
        f"({name_some(texts(panel.dates[new.any(axis=1)]), 4)}), in "
        f"{name_some(model.series[new.any(axis=0)], 4)}."
    )
    return replace(panel, values=np.where(beyond, np.nan, panel.values)), [note] * bool(new.any())
