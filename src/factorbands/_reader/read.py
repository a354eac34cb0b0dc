"""Read a panel from a file, or prepare one from a data frame."""

import os
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from factorbands._calendar import extent
from factorbands._errors import Advice, Argument, DataWarning, InputError, Part, name_some, warn
from factorbands._reader.cells import Notes, count
from factorbands._reader.descriptions import (
    Descriptions,
    chosen_series,
    slower_than,
    transformations,
)
from factorbands._reader.formats.files import expanded, read_grid, sheet_with
from factorbands._reader.formats.packing import read_bytes
from factorbands._reader.frequencies import mixed_frequencies, uneven_dates
from factorbands._reader.options import MAX_FILE_MB, Options, SampleOptions
from factorbands._reader.preparation import Record, chosen_sample, oldest_first
from factorbands._reader.selection import mixed_fields
from factorbands._reader.series_table import series_table
from factorbands._reader.tables.finding import choose_table
from factorbands._reader.tables.layouts import arrange
from factorbands._reader.values import read_values

_ONLY_FOR = {
    "encoding": "text files",
    "separator": "text files",
    "decimal": "numbers that are written as text",
    "date_column": "tables whose dates run down a column",
    "date_format": "dates that are written in that way",
    "series_column": "tables that are long or have their dates across",
    "value_column": "long tables",
}


@dataclass(frozen=True, eq=False)
class Panel:
    """A panel of dates by series, with an account of how it was read.

    `read_panel` returns one, and `fit` takes it as it is.

    Parameters
    ----------
    data : pandas.DataFrame
        Floats, dates by series, oldest first, with NaN for missing values. The index is named
        "date": days are a DatetimeIndex; months, quarters and years a PeriodIndex; and the rows
        of a file without dates are numbered from 1.
    notes : tuple of str
        Sentences that say what was read, skipped, dropped and transformed, and why.
    transforms : dict
        The name of each series' transformation, such as "log_diff". Empty if none was applied.

    Examples
    --------
    >>> from pathlib import Path
    >>> from factorbands import read_panel
    >>> _ = Path("gdp.csv").write_text("year,FR,DE\\n2021,100,100\\n2022,103,102\\n2023,104,101")
    >>> panel = read_panel("gdp.csv", transform="diff")
    >>> panel.data["FR"].tolist()
    [3.0, 1.0]
    >>> panel.transforms
    {'FR': 'diff', 'DE': 'diff'}
    >>> print(panel.notes[-1])
    That leaves 2 dates (2022 to 2023) by 2 series with 0 missing values.
    """

    data: pd.DataFrame
    notes: tuple[str, ...]
    transforms: dict[str, str] = field(default_factory=dict)
    _record: Record = field(default_factory=Record, repr=False)


def read_panel(
    path: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    table: int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    missing: str | float | Sequence[str | float] = (),
    header_line: int | None = None,
    skip_lines: int | Sequence[int] = (),
    layout: str = "auto",
    date_column: str | int | None = None,
    date_format: str | None = None,
    series_column: str | int | Sequence[str | int] = (),
    value_column: str | int | None = None,
    spec: str | os.PathLike[str] | pd.DataFrame | None = None,
    include: str | Sequence[str] = (),
    exclude: str | Sequence[str] = (),
    frequency: str | None = None,
    transform: str | Mapping[str, str] = "auto",
    outliers: bool | None = None,
    start: str | int | None = None,
    end: str | int | None = None,
    min_share: float = 0.0,
    max_file_mb: float = MAX_FILE_MB,
) -> Panel:
    """Read a panel from a file, and prepare the sample to be fitted.

    The file may be text (CSV, TSV), a workbook (xlsx, xls, ods), Parquet, Feather, Stata or R
    data, and may be packed with zip, gzip, bzip2 or xz. An ordinary file needs no options; one
    that can be read in two ways is refused, with the option that settles it.

    Parameters
    ----------
    path : str or path
        The file. Its format is told from its content.
    sheet : str or int, optional
        A workbook's sheet, an R file's object or a zip archive's file, by name or by number
        from 1.
    table : int, optional
        One of several tables in a file or sheet, counted from 1.
    encoding : str, optional
        A text file's encoding, such as "cp1250".
    separator : str, optional
        The mark between a text file's cells, or "tab" or "space".
    decimal : {"point", "comma"}, optional
        The decimal mark. The other one sets off thousands.
    missing : str, number or list of them
        Further marks of a missing value. "Inf" stands for infinities of either sign. With
        "none", numbers such as -99.99 are data.
    header_line : int, optional
        The line that names the columns, counted from 1; 0 if there is none.
    skip_lines : int or list of int
        Lines of a text file or rows of a sheet to pass over, counted from 1.
    layout : {"auto", "dates_down", "dates_across", "long"}
        Whether the table has a row per date, per series, or per date and series.
    date_column : str or int, optional
        The dates' column, by name or number, or "none".
    date_format : str, optional
        The dates' ``strptime`` pattern, in which ``%q`` is the quarter, "excel" for day counts, or
        Stata's "%tm", "%tq" or "%th" for counts of months, quarters or half-years since 1960.
    series_column : str, int or list of them
        The columns that name the series, in a long table or one with dates across.
    value_column : str or int, optional
        The column of a long table's values.
    spec : str, path or DataFrame, optional
        A table with a row for each series, which may give its transformation, frequency, blocks,
        delay and heading, and whether it is in the model. ``include`` and ``transform`` overrule
        it. Series that it calls slower than the dates are read, but `fit` leaves them out.
    include : str or list of str
        The series to keep, by name or by a pattern in which ``*`` is any text and ``?`` any one
        character. By default all are kept.
    exclude : str or list of str
        Series to leave out, named in the same way, or columns, as in "column 3".
    frequency : {"daily", "monthly", "quarterly", "semiannual", "annual"}, optional
        Which dates to keep, if the file stacks several frequencies. Otherwise, values that come
        more often than this are averaged.
    transform : str or dict
        "auto" applies the file's FRED-MD codes, if it has any. "none", "diff", "diff2", "log",
        "log_diff", "log_diff2", "growth_diff", "percent_change" and "annualized_percent_change"
        apply to every series. A dict gives them by name or pattern, as in
        ``{"*": "log_diff", "RATE": "diff"}``. A quarterly or yearly series among months is
        transformed between its own periods.
    outliers : bool, optional
        Whether values more than 10 interquartile ranges from the median become missing.
        By default they do where the file's codes are applied.
    start, end : str or int, optional
        The first and last date kept, such as 1990, "1990Q1", "1990-01" or "1990-01-31".
        A month, quarter or year of the panel is kept if any part of it lies between them.
    min_share : float
        Drop the series observed at less than this share of the dates kept.
    max_file_mb : float
        Refuse a larger file. A packed file counts with its unpacked size.

    Returns
    -------
    Panel
        The values in ``data``, and what was done to them in ``notes``.

    Raises
    ------
    InputError
        If the file cannot be read, or can be read in more than one way. Its ``advice`` holds the
        options that would cure the problem.

    Warns
    -----
    DataWarning
        If the series or the dates differ in frequency, if the series are several fields of the
        same assets, or if an option has no effect on this file.

    References
    ----------
    McCracken, M. W. and Ng, S. (2016). FRED-MD: a monthly database for macroeconomic research.
    *Journal of Business & Economic Statistics*, 34(4), 574-589.

    Examples
    --------
    >>> from pathlib import Path
    >>> from factorbands import read_panel
    >>> lines = ["Quarter;GDP FR;GDP DE;Rate", "2023 III;99,5;99,0;4,0", "2023 IV;100,0;98,5;4,5"]
    >>> _ = Path("accounts.csv").write_text("\\n".join([*lines, "2024 I;101,5;99,0;.."]))
    >>> panel = read_panel("accounts.csv")
    >>> print(panel.notes[0])
    Read 3 dates (2023Q3 to 2024Q1) by 3 series with 1 missing value from accounts.csv.
    >>> read_panel("accounts.csv", include="GDP *", transform="diff").data.to_dict("list")
    {'GDP FR': [0.5, 1.5], 'GDP DE': [-0.5, 0.5]}
    """
    given = with_table_read(locals())
    options = Options.checked(given)
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"read_panel takes the path of a file, not a {type(path).__name__}.")
    notes = Notes()
    with _completing_advice(options, f"{path}: "):
        grid = read_grid(read_bytes(expanded(path), options.max_file_mb), options, notes)
        arranged, rows = arrange(choose_table(grid, options, notes), options, notes)
        data = oldest_first(read_values(arranged, grid, options, notes), notes)
        _warn_of_unused(options, notes)
        notes.insert(0, f"Read {_extent(data)} from {Path(path).name}.")
        panel = _sample_as_panel(data, arranged.codes, rows, options, notes)
    chosen = {name: given[name] for name in DEFAULTS if repr(given[name]) != repr(DEFAULTS[name])}
    return replace(panel, _record=replace(panel._record, options=chosen))


DEFAULTS = read_panel.__kwdefaults__ or {}


def with_table_read(options: Mapping[str, Any]) -> dict[str, Any]:
    """With the table of series in place of its path, so that a fit can keep it."""
    if options.get("spec") is None:
        return dict(options)
    return {**options, "spec": series_table(options["spec"], Options.checked(DEFAULTS))}


def prepare_frame(data: pd.DataFrame, done: Mapping[str, str], /, **given: Any) -> Panel:
    """Apply the `SAMPLE_OPTIONS` of `read_panel` to floats that are dates by series already.

    ``done`` are the transformations that they have had, which the table's must not follow.
    """
    options = SampleOptions.checked(DEFAULTS | with_table_read(given))
    notes = Notes()
    with _completing_advice(options):
        kept, spec = chosen_series([str(name) for name in data.columns], options, notes)
        if done:
            spec = _without_transformations(spec, done)
        return _sample_as_panel(data.iloc[:, kept], None, spec, options, notes)


def _without_transformations(spec: Descriptions, done: Mapping[str, str]) -> Descriptions:
    other = [name for name, row in spec.items() if row.transformation not in (None, done.get(name))]
    if other:
        reason = (
            f" has other transformations for {name_some(other)} than the Panel was read with, "
            "and they were not applied. Give the table to read_panel."
        )
        warn(DataWarning(Argument("spec"), reason, kind="unused_option", options=("spec",)))
    return {name: row._replace(transformation=None) for name, row in spec.items()}


def read_sheet_with(path: str | os.PathLike[str], names: Collection[str], **given: Any) -> Panel:
    """As `read_panel`, but if several sheets hold a panel, take the one that has these series."""
    options = Options.checked(DEFAULTS | given)
    if options.sheet is None and names:
        with _completing_advice(options, f"{path}: "):
            content = read_bytes(expanded(path), options.max_file_mb)
            given["sheet"] = sheet_with(content, names, options)
    return read_panel(path, **given)


def mixtures(data: pd.DataFrame) -> list[DataWarning]:
    """Warnings of series or dates that do not belong in one panel."""
    names = [str(name) for name in data.columns]
    found = mixed_frequencies(data), uneven_dates(data.index), mixed_fields(names)
    return [warning for warning in found if warning is not None]


def _warn_of_unused(options: Options, notes: Notes) -> None:
    """An option is used, or the user is told.

    One that names what the file lacks, such as a sheet or a series, is refused where it is looked
    for. One that fits only some files is marked where it takes effect, and is warned of if not.
    """
    for name, purpose in _ONLY_FOR.items():
        if getattr(options, name) and name not in notes.used:
            reason = f" had no effect on this file, since it is for {purpose}. Omit it."
            warn(DataWarning(Argument(name), reason, kind="unused_option", options=(name,)))


def _sample_as_panel(
    data: pd.DataFrame,
    codes: list[int] | None,
    spec: Descriptions,
    options: SampleOptions,
    notes: Notes,
) -> Panel:
    names = [str(name) for name in data.columns]
    wanted = replace(options, transform=transformations(names, spec, options.transform, notes))
    prepared, untransformed, transforms, record = chosen_sample(data, codes, wanted, notes)
    declared = slower_than(untransformed.index, names, spec)  # A fit will leave them out.
    if 0 < (is_declared := untransformed.columns.isin(declared)).sum() < len(is_declared):
        untransformed = untransformed.loc[:, ~is_declared]
    for warning in mixtures(untransformed):
        parts = _with_given(warning.parts, options)
        warn(DataWarning(*parts, kind=warning.kind, **warning.fields))
    if not prepared.equals(data):
        notes.add(f"That leaves {_extent(prepared)}.")
    return Panel(prepared, tuple(notes), transforms, replace(record, spec=spec))


@contextmanager
def _completing_advice(options: SampleOptions, prefix: str = "") -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(prefix, *_with_given(error.parts, options)) from None


def _with_given(parts: Iterable[Part], options: SampleOptions) -> Iterator[Part]:
    """Advice that adds to a list repeats what was given, which following it would replace."""
    for part in parts:
        if isinstance(part, Advice):
            part = Advice(part)
            for name in part.keys() & {"exclude", "missing", "skip_lines"}:
                part[name] = [*getattr(options, name), *part[name]]
            if isinstance(part.get("transform"), dict):
                usual, special = options.transform
                given = special if usual == "auto" else {"*": usual, **special}
                part["transform"] = given | part["transform"]
        yield part


def _extent(data: pd.DataFrame) -> str:
    return (
        f"{count(len(data), 'date')} ({extent(data.index)}) by {count(data.shape[1], 'series')} "
        f"with {count(int(data.isna().to_numpy().sum()), 'missing value')}"
    )
