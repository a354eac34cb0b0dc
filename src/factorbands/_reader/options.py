"""The reader's options, checked once."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields
from datetime import date, datetime
from functools import partial
from typing import Annotated, Any, NamedTuple, Self, get_args

from factorbands import _checks as check
from factorbands._errors import Argument, InputError
from factorbands._reader.date_spellings import STATA_FORMATS

LAYOUTS = ("auto", "dates_down", "dates_across", "long")
# The first seven values are McCracken and Ng's transformation codes, which a file may carry.
FILE_CODES = range(1, 8)
TRANSFORM_CODES = {
    "none": 1,
    "diff": 2,
    "diff2": 3,
    "log": 4,
    "log_diff": 5,
    "log_diff2": 6,
    "growth_diff": 7,
    "percent_change": 8,
    "annualized_percent_change": 9,
}
TRANSFORMS = ("auto", *TRANSFORM_CODES)
FREQUENCIES = {"daily": "D", "monthly": "M", "quarterly": "Q", "semiannual": "H", "annual": "Y"}
MAX_FILE_MB = 50.0

_SEPARATOR_MARKS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_DECIMAL_MARKS = {".": ".", ",": ",", "point": ".", "comma": ","}


def _text(name: Argument, value: object) -> str:
    """YAML turns a name such as 2020 into a number, and 2020-01-31 into a date."""
    if isinstance(value, bool) or not isinstance(value, str | int | float | date):
        raise InputError(name, f" must be a text or a number, not {value!r}.")
    return str(value).strip()


def _items(value: object) -> list[object]:
    """One value stands for a list of one."""
    values = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    return [item for item in values if item is not None]


def _texts(name: Argument, value: object) -> tuple[str, ...]:
    return tuple(text for item in _items(value) if (text := _text(name, item)))


def _number(name: Argument, value: object, allowed: str, holds: Callable[[float], bool]) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or math.isnan(value):
        raise InputError(name, f" must be a number, not {value!r}.")
    if not holds(value):
        raise InputError(name, f" must be {allowed}, not {value:g}.")
    return float(value)


def _lines(name: Argument, value: object) -> tuple[int, ...]:
    return tuple(check.whole_number(name, item, least=1) for item in _items(value))


def _encoding(name: Argument, value: object) -> str:
    encoding = _text(name, value)
    try:
        "a".encode(encoding)
    except LookupError, ValueError:
        raise InputError(
            "Unknown ", name, f" {encoding!r}. Give a name such as utf-8, utf-16 or cp1252."
        ) from None
    return encoding


def _separator(name: Argument, value: object) -> str:
    mark = _SEPARATOR_MARKS.get(str(value), str(value))
    if len(mark) != 1 or mark in '"\r\n' or mark.isalnum():
        raise InputError(
            name, f" must be one mark, or tab, space, comma or semicolon, not {value!r}."
        )
    return mark


def _decimal(name: Argument, value: object) -> str:
    if str(value) not in _DECIMAL_MARKS:
        raise InputError(name, f" must be point or comma, not {value!r}.")
    return _DECIMAL_MARKS[str(value)]


def _date_format(name: Argument, value: object) -> str:
    pattern = _text(name, value)
    if pattern in ("excel", *STATA_FORMATS):
        return pattern
    refusal = InputError(
        name, f" must be excel or a pattern with a year, such as %d/%m/%Y, not {value!r}."
    )
    if not any(year in pattern for year in ("%Y", "%y", "%G")):
        raise refusal
    standard = pattern.replace("%q", "%m")
    try:
        datetime.strptime(datetime(2001, 2, 3).astimezone().strftime(standard), standard)
    except ValueError, re.error:
        raise refusal from None
    return pattern


def _frequency(name: Argument, value: object) -> str:
    """Besides the names, their letters as pandas and statistical offices write them."""
    letters = {letter.lower(): frequency for frequency, letter in FREQUENCIES.items()}
    text = _text(name, value).lower()
    return check.one_of(
        name, (letters | {"a": "annual", "yearly": "annual"}).get(text, text), FREQUENCIES
    )


class Transform(NamedTuple):
    """The transformation of most series, and those of others by name or pattern."""

    usual: str
    special: dict[str, str]


def _transform(name: Argument, value: object) -> Transform:
    given = value if isinstance(value, Mapping) else {"*": value}
    special = {
        _text(name, series): check.one_of(name, how, TRANSFORM_CODES)
        for series, how in given.items()
        if series != "*"
    }
    return Transform(check.one_of(name, given.get("*", "auto"), TRANSFORMS), special)


# An option's type carries the function that checks it, given its name and its value.
_Text = Annotated[str | None, _text]
_Texts = Annotated[tuple[str, ...], _texts]


@dataclass(frozen=True)
class SampleOptions:
    """The options that apply to a panel once it is dates by series, in the types used inside."""

    spec: Annotated[Any, lambda name, value: value]  # `series_table` reads and checks it.
    include: _Texts
    exclude: _Texts
    frequency: Annotated[str | None, _frequency]
    transform: Annotated[Transform, _transform]
    start: _Text
    end: _Text
    outliers: Annotated[bool | None, check.flag]
    min_share: Annotated[
        float, partial(_number, allowed="from 0 to 1, such as 0.8", holds=lambda x: 0 <= x <= 1)
    ]

    @classmethod
    def checked(cls, given: Mapping[str, object]) -> Self:
        """Refuse an option of the wrong type or range."""
        values: dict[str, Any] = {}
        for option in fields(cls):
            kind, checker = get_args(option.type)
            value = given[option.name]
            is_unset = value is None and type(None) in get_args(kind)
            values[option.name] = None if is_unset else checker(Argument(option.name), value)
        return cls(**values)


@dataclass(frozen=True)
class Options(SampleOptions):
    """All the options of `read_panel`."""

    sheet: _Text
    table: Annotated[int | None, partial(check.whole_number, least=1)]
    encoding: Annotated[str | None, _encoding]
    separator: Annotated[str | None, _separator]
    decimal: Annotated[str | None, _decimal]
    missing: _Texts
    header_line: Annotated[int | None, partial(check.whole_number, least=0)]
    skip_lines: Annotated[tuple[int, ...], _lines]
    layout: Annotated[str, partial(check.one_of, known=LAYOUTS)]
    date_column: _Text
    date_format: Annotated[str | None, _date_format]
    series_column: _Texts
    value_column: _Text
    max_file_mb: Annotated[float, partial(_number, allowed="positive", holds=lambda x: x > 0)]

    def __post_init__(self) -> None:
        if self.table is not None and self.header_line is not None:
            table, line = Argument("table"), Argument("header_line")
            raise InputError(table, " and ", line, " both choose the table. Give only one.")


SAMPLE_OPTIONS = tuple(option.name for option in fields(SampleOptions))
