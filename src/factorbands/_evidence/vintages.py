"""Vintages: a panel as it was published at each of several dates."""

import os
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from factorbands._calendar import Labels, date_text, extent, spoken
from factorbands._errors import Argument, InputError, name_some, unknown_name
from factorbands._fit.panel_input import READING_OPTIONS, Provenance, given_panel, with_outliers
from factorbands._reader import as_dates, expanded
from factorbands._reader.checked import CheckedPanel
from factorbands._reader.named_dates import sides_of
from factorbands._reader.read import with_table_read
from factorbands._reader.selection import matching

_DATE_IN_NAME = re.compile(
    r"(?<!\d)(?P<year>[12]\d{3})"
    r"(?:[-_. ]?q(?P<quarter>[1-4])|[-_. ]?m(?P<numbered>\d\d?)"
    r"|[-_.]?(?P<month>\d\d)(?:[-_.]?(?P<day>\d\d))?|$)(?!\d)",
    re.IGNORECASE,
)
_NAMING_SERIES = ("include", "exclude", "transform")
type Name = tuple[str, str]  # An option, and a name or pattern that it gives.


class Opened(NamedTuple):
    """A vintage with its outliers, and the names in the options that it has no series for."""

    panel: CheckedPanel
    source: Provenance
    lacking: frozenset[Name]


@dataclass(frozen=True, eq=False)
class Vintage:
    date: str
    content: Any  # A path, or whatever else `fit` takes.

    def opened(self, options: Mapping[str, Any]) -> Opened:
        lacking: frozenset[Name] = frozenset()
        try:
            panel, source = given_panel(self.content, options)
        except InputError:
            # Series come and go, so an option may name one that this vintage does not have.
            if not (lacking := self._lacking(options)):
                raise
            panel, source = given_panel(self.content, _without(lacking, options))
        if not panel.labelled or as_dates(panel.dates) is None:
            raise InputError("Its rows have no dates, so they cannot be matched with the others'.")
        values = with_outliers(panel, source.record)
        T = int(np.flatnonzero(~np.isnan(values).all(axis=1)).max(initial=0)) + 1
        panel = replace(panel, values=values[:T], dates=panel.dates[:T], given=None)
        if not sides_of(Argument("vintages"), self.date, panel.dates)[1].all():
            raise InputError(
                f"It has values for {spoken(panel.dates)[-1]}, which is after its own date. Name "
                "each vintage by the date on which it was published."
            )
        return Opened(panel, source, lacking)

    def _lacking(self, options: Mapping[str, Any]) -> frozenset[Name]:
        if not (names := _names_in(options)):
            return frozenset()
        plain = {name: value for name, value in options.items() if name not in _NAMING_SERIES}
        try:
            offered = given_panel(self.content, plain)[1].record.offered
        except InputError:
            return frozenset()
        return frozenset(name for name in names if not _fits(name, offered))


@dataclass(frozen=True, eq=False, repr=False)
class Vintages:
    """What `read_vintages` found, oldest first. No file has been read yet."""

    dates: Labels
    _each: list[Vintage]
    _options: Mapping[str, Any]
    _undated: list[str]  # The folder's other files.

    def __len__(self) -> int:
        return len(self.dates)

    def __repr__(self) -> str:
        return f"<Vintages: {len(self)}, from {extent(self.dates)}>"


def read_vintages(source: str | os.PathLike[str] | Mapping[Any, Any], **options: Any) -> Vintages:
    """Collect a panel as it was published at several dates, for `backtest`.

    Each file is read only when its forecast is made. The series may differ between vintages.

    Parameters
    ----------
    source : path or mapping
        A folder with a file for each vintage, whose name holds its date of publication, as in
        ``2019-09.csv``, ``fred_2019m9.csv``, ``2016-12-02.xls`` or ``2019Q3.csv``. Or a mapping
        from such dates to paths, panels or data frames.
    **options
        Those of `read_panel`, for every vintage.

    Returns
    -------
    Vintages
        To pass to `backtest` in place of a panel. Its ``dates`` are those of publication.

    Examples
    --------
    >>> import pandas as pd, factorbands
    >>> Y = pd.DataFrame({"a": [1, 2], "b": [4, 3]}, ["2020-01", "2020-02"])
    >>> factorbands.read_vintages({"2020-02": Y[:1], "2020-03": Y})
    <Vintages: 2, from 2020-02 to 2020-03>
    """
    if unknown := set(options) - set(READING_OPTIONS):
        raise unknown_name("option", min(unknown), READING_OPTIONS)
    undated: list[str] = []
    if isinstance(source, Mapping):
        found = [(date_text(key), _date_in(date_text(key)), each) for key, each in source.items()]
        if bad := [name for name, date, _ in found if date is None]:
            raise InputError(f"The keys {name_some(bad)} are no dates. Write them as 2019-09.")
    else:
        found = [(file.name, _date_in(file.stem), file) for file in _files_in(source)]
        undated = [name for name, date, _ in found if date is None]
    dated = [(name, date, each) for name, date, each in found if date is not None]
    if not dated:
        raise InputError("There are no vintages. Name each by its date, as in 2019-09.csv.")
    _check_dates({name: date for name, date, _ in dated}, [date for _, date, _ in dated])
    dated.sort(key=lambda vintage: vintage[1])
    periods = pd.PeriodIndex([date for _, date, _ in dated], name="vintage")
    return Vintages(
        dates=periods.to_timestamp() if periods.freqstr == "D" else periods,
        _each=[Vintage(str(date), each) for _, date, each in dated],
        _options=with_table_read(options),
        _undated=undated,
    )


def _files_in(source: object) -> list[Path]:
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"The vintages must be a folder or a mapping, not a {type(source).__name__}."
        )
    if not (folder := expanded(source)).is_dir():
        raise InputError(f"{source} is not a folder. Give one with a file for each vintage.")
    # The system and Excel leave files of their own. Workers may run in another folder.
    files = (file for file in folder.resolve().iterdir() if not file.name.startswith((".", "~$")))
    return sorted(file for file in files if file.is_file())


def _date_in(name: str) -> pd.Period | None:
    if not (match := _DATE_IN_NAME.search(name)):
        return None
    year, month = match["year"], match["month"] or match["numbered"]
    try:
        if match["day"]:
            return pd.Timestamp(int(year), int(month), int(match["day"])).to_period("D")
        if month:
            return pd.Timestamp(int(year), int(month), 1).to_period("M")
    except ValueError:
        return None
    return pd.Period(f"{year}Q{match['quarter']}" if match["quarter"] else year)


def _check_dates(by_name: dict[str, pd.Period], dates: list[pd.Period]) -> None:
    if len(kinds := {date.freqstr: name for name, date in by_name.items()}) > 1:
        raise InputError(
            f"The vintages are dated in different ways, as {name_some(kinds.values())} are, so "
            "their order is in doubt. Name them all by the day, or all by the month."
        )
    date, count = Counter(dates).most_common(1)[0]
    if count > 1:
        names = name_some(name for name in by_name if by_name[name] == date)
        raise InputError(f"Several vintages have the date {date}: {names}. Keep one.")


def _names_in(options: Mapping[str, Any]) -> list[Name]:
    found = []
    for option in _NAMING_SERIES:
        given = options.get(option)
        if isinstance(given, str):
            given = [] if option == "transform" else [given]
        found += [(option, str(name)) for name in (given if np.iterable(given) else ())]
    return found


def _fits(name: Name, series: tuple[str, ...]) -> bool:
    try:
        return bool(matching(*name, series))
    except InputError:
        return False


def _without(lacking: frozenset[Name], options: Mapping[str, Any]) -> dict[str, Any]:
    fewer = dict(options)
    for option in {option for option, _ in lacking}:
        kept = [name for of, name in _names_in(options) if of == option]
        kept = [name for name in kept if (option, name) not in lacking]
        if option == "transform":
            fewer[option] = {name: options[option][name] for name in kept} or "auto"
        elif kept or option == "exclude":  # To include nothing would keep every series.
            fewer[option] = kept
    return fewer
