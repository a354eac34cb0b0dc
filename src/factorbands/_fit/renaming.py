"""Series that a newer download calls by other names than the fit does."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from factorbands._errors import Argument, InputError, name_some
from factorbands._fit.model import AppliedModel
from factorbands._fit.panel_input import Provenance
from factorbands._reader.cells import Notes
from factorbands._reader.checked import CheckedPanel

_RENAME = Argument("rename")


def checked_renaming(given: object, earlier: AppliedModel) -> dict[str, str]:
    """The fit's names by their new ones. An old name may itself be one that was mapped before."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise InputError(_RENAME, " must map each new name to the old one, as in {'NEW': 'OLD'}.")
    names = earlier.model.names
    rename = {
        str(new): str(old) if str(old) in names else earlier.renamed.get(str(old), str(old))
        for new, old in given.items()
    }
    for new, old in rename.items():
        if old not in names:
            hint = " The new name comes first, and the fit's second." * (new in names)
            raise InputError(_RENAME, f" maps {new} to {old}, which is not in the fit.{hint}")
        if list(rename.values()).count(old) > 1:
            raise InputError(_RENAME, f" maps several series to {old}. Keep one of them.")
    return rename


def under_old_names(
    panel: CheckedPanel,
    source: Provenance,
    renamed: Mapping[str, str],
    required: Sequence[str],
    notes: Notes,
) -> tuple[CheckedPanel, Provenance]:
    """Where a series stands under several names, the one that was mapped last counts.

    The ``required`` names were mapped for this download, so it must have them.
    """
    names = [str(name) for name in panel.series.tolist()]
    if absent := [name for name in required if name not in names]:
        raise InputError(_RENAME, f" names {name_some(absent)}, which the new data lack.")
    latest = {old: new for new, old in renamed.items() if new in names}
    if not latest:
        return panel, source
    old_names = {new: old for old, new in latest.items()}
    replaced = np.array(
        [name not in old_names and renamed.get(name, name) in latest for name in names]
    )
    notes.add(f"Took {name_some(f'{new} for {old}' for new, old in old_names.items())}.")
    if replaced.any():
        notes.add(f"So the new data's own {name_some(panel.series[replaced])} played no part.")
    panel = replace(panel, series=pd.Index([old_names.get(name, name) for name in names]))
    moved = {old: source.transforms[new] for old, new in latest.items() if new in source.transforms}
    source = replace(source, transforms={**source.transforms, **moved})
    return panel.without(np.zeros(len(panel.dates), bool), replaced), source
