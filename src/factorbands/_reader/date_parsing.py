"""Turn the texts of a date column or row into an index, without guessing."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import datetime
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from factorbands._calendar import as_moments
from factorbands._errors import Advice, Argument, InputError
from factorbands._reader.cells import Notes, either, is_number, mostly, quote, runs_one_way
from factorbands._reader.date_spellings import (
    CERTAIN,
    ISO_DAY,
    Reading,
    describing,
    look_like_serials,
    numbered_dates,
    numbers_periods,
    read_with_format,
    readings,
    recounted,
)
from factorbands._reader.options import FREQUENCIES, Options

_LAST_SHORT_YEAR = 2050
_LIKE_A_MONTH = re.compile(r"\d{4}(?:[-/:]0?|\.?0)[1-4]|0?[1-4][-/.]\d{4}")
_FREQUENCY_NAMES = {letter: name for name, letter in FREQUENCIES.items()}
_PERIOD_NAMES = {"D": "a day", "M": "a month", "Q": "a quarter", "H": "a half-year", "Y": "a year"}


def dates_of_one_frequency(
    texts: Sequence[str], places: Sequence[str], options: Options, notes: Notes
) -> tuple[list[int], pd.Index]:
    """The positions of the texts that are kept, and their dates."""
    kept = _of_one_frequency(texts, places, options.frequency, notes)
    texts, places = [texts[i] for i in kept], [places[i] for i in kept]
    return kept, parse_dates(texts, places, options.date_format, notes)


def parse_dates(
    texts: Sequence[str], places: Sequence[str], date_format: str | None, notes: Notes
) -> pd.Index:
    """One date per text. `places` says where each text stands, for messages."""
    if date_format is None and numbers_periods(texts):
        numbers = pd.Index([int(text) for text in texts], name="date")
        return numbers + 1 - numbers.min()
    place_of: dict[str, str] = {}
    for text, place in zip(texts, places, strict=True):
        place_of.setdefault(text, place)
    if date_format is None:
        _refuse_month_or_quarter(place_of)
    elif date_format.startswith("%Y-") or not all(map(ISO_DAY.match, place_of)):
        notes.used.add("date_format")
    if date_format is not None:
        found = []
        for text, place in place_of.items():
            if (reading := read_with_format(text, date_format)) is None:
                problem = f"The date {quote(text)} ({place}) does not fit {date_format}."
                raise InputError(problem, " Correct it or ", Argument("date_format"), ".")
            found.append(reading)
    elif mostly(map(is_number, place_of)):
        found = _read_numbered(place_of)
    else:
        found = _read_spelled(place_of, notes)
    is_half = found[0].frequency == "H" and is_number(texts[0])
    is_recounted = is_half or (found[0].frequency in "QH" and _LIKE_A_MONTH.fullmatch(texts[0]))
    if is_recounted and date_format is None:
        kind, last = ("quarters", 4) if found[0].frequency == "Q" else ("half-years", 2)
        choice = f"Read dates such as {texts[0]} as {kind}, since each year has only 1 to {last}"
        notes.chose(choice, "date_format")
    if any(reading.year < 100 for reading in found):
        found = _with_centuries(found)
        years = [reading.year for reading in found]
        notes.add(f"Read the two-digit years as {min(years)} to {max(years)}.")
    for (text, place), reading in zip(place_of.items(), found, strict=True):
        if reading.frequency != found[0].frequency:
            raise InputError(
                f"{quote(text)} ({place}) is {_PERIOD_NAMES[reading.frequency]}, but "
                f"{quote(texts[0])} is {_PERIOD_NAMES[found[0].frequency]}. "
                "Keep one frequency in the file."
            )
    return to_index(found).take(pd.Index(texts).factorize()[0])


def to_index(found: Sequence[Reading]) -> pd.Index:
    """Half-years are dated by their first day, as pandas has no period for them."""
    moments = [_moment(reading) for reading in found]
    days = pd.DatetimeIndex(moments, dtype="datetime64[us]", name="date")
    return days if found[0].frequency in "DH" else days.to_period(found[0].frequency)


def spelled_frequency(text: str) -> str:
    """The letter of the frequency that one date shows by itself. Empty if it shows none."""
    if found := readings(text) or _bare_year(text):
        return next(iter(found.values())).frequency
    return "M" if re.fullmatch(r"[12]\d{3}(0[1-9]|1[012])", text) else ""


def is_regular(found: Sequence[Reading], share: float = 1.0) -> bool:
    """Whether this share of the dates follow each other daily, or at one longer step."""
    moments = sorted({_moment(reading) for reading in _with_centuries(found)})
    gaps = sorted((later - moment).days for moment, later in pairwise(moments))
    if not gaps:
        return False
    usual = gaps[len(gaps) // 2]
    # Daily data skip weekends and holidays; months differ in length.
    fitting = sum(gap <= 10 if usual <= 1 else abs(gap - usual) <= 0.2 * usual for gap in gaps)
    return fitting >= share * len(gaps)


def span_of_date(name: Argument, text: str, dates: pd.Index) -> tuple[Any, Any]:
    """The first instant that a bound stands for, and the first after it."""
    if not isinstance(dates, pd.DatetimeIndex):
        if not (text.isdecimal() and pd.api.types.is_numeric_dtype(dates)):
            raise InputError("There are no dates, so ", name, f" takes a row number, not {text!r}.")
        return int(text), int(text) + 1
    reading = readings(text).get(CERTAIN)
    found = [reading] if reading else numbered_dates([text]) if text.isdecimal() else None
    if not found or found[0].year < 100:
        raise InputError(
            "Cannot read ", name, f" {text!r}. Write it as 1990, 1990Q1, 1990-01 or 1990-01-31."
        )
    first = as_moments(to_index(found))[0]
    if months := {"M": 1, "Q": 3, "H": 6, "Y": 12}.get(found[0].frequency):
        return first, first + pd.DateOffset(months=months)
    return first, first + np.timedelta64(1, "s" if found[0].time else "D")


def _of_one_frequency(
    texts: Sequence[str], places: Sequence[str], wanted: str | None, notes: Notes
) -> list[int]:
    """The positions of the dates to keep, where a file stacks years, quarters and months."""
    names = {text: _FREQUENCY_NAMES.get(spelled_frequency(text), "") for text in set(texts)}
    if len(set(names.values()) - {""}) < 2:
        return list(range(len(texts)))
    days = [text for text, name in names.items() if name == "daily"]
    months = {min(readings(text).values())[1:3] for text in days if re.match(r"\d{4}", text)}
    if len(months) == len(days) > 12 and "monthly" not in names.values():
        names |= dict.fromkeys(days, "monthly")  # Each month is written as one of its days.
    numbered = [text for text, name in names.items() if name == "monthly" and text.isdecimal()]
    if numbered and {text[4:] for text in numbered} == {"01", "02", "03", "04"}:
        names |= dict.fromkeys(numbered, "quarterly")
    found = [names[text] for text in texts]
    tally = Counter(filter(None, found)).most_common()
    if wanted not in dict(tally):
        kinds = (
            f"{n} {name}, as {quote(texts[found.index(name)])} ({places[found.index(name)]})"
            for name, n in tally
        )
        raise InputError(
            f"The dates mix frequencies: {'; '.join(kinds)}. Keep one frequency with ",
            *either("frequency", dict(tally)),
            ".",
        )
    others = " and ".join(f"{n} {name}" for name, n in tally if name != wanted)
    notes.chose(f"Kept the {wanted} dates, and skipped the others: {others}", "frequency")
    return [i for i, name in enumerate(found) if name in (wanted, "")]


def _refuse_month_or_quarter(place_of: Mapping[str, str]) -> None:
    """One or two dates such as 199002 cannot show how many periods a year has."""
    if len(place_of) > 2 or not all(map(_LIKE_A_MONTH.fullmatch, place_of)):
        return
    text, place = next(iter(place_of.items()))
    if not re.fullmatch(r"\d{4}-\d\d", text):
        form = re.sub(r"\d{4}", "%Y", text, count=1)
        raise InputError(
            f"{quote(text)} ({place}) could be a month or a quarter. Give ",
            *either("date_format", (re.sub(r"\d+", code, form) for code in ("%m", "%q"))),
            ".",
        )


def _read_numbered(place_of: Mapping[str, str]) -> list[Reading]:
    texts = list(place_of)
    if (found := numbered_dates(texts)) is not None:
        return found
    if look_like_serials(texts):
        raise InputError(
            f"Dates such as {quote(texts[0])} ({place_of[texts[0]]}) look like a count of "
            "days. If a spreadsheet wrote them, give ",
            Advice(date_format="excel"),
            ". Stata, SAS and R count from other days: "
            "export formatted dates from those. If they are not dates, give ",
            Advice(date_column="none"),
            ".",
        )
    odd = next((text for text in texts if numbered_dates([texts[0], text]) is None), texts[0])
    raise _unreadable(odd, place_of)


def _read_spelled(place_of: Mapping[str, str], notes: Notes) -> list[Reading]:
    spans = (re.fullmatch(r"(\d{4})[-/](\d\d)", text) for text in place_of)
    follow = (each and (int(each[1]) + 1) % 100 == int(each[2]) for each in spans)
    if len(place_of) > 1 and all(follow):
        choice = f"Read dates such as {next(iter(place_of))} as fiscal years, named for their first"
        notes.chose(choice, "date_format")
        return [Reading("Y", int(text[:4])) for text in place_of]
    possible = [readings(text) or _bare_year(text) for text in place_of]
    orders: list[str] | None = None
    for (text, place), ways in zip(place_of.items(), possible, strict=True):
        if not ways:
            raise _unreadable(text, place_of)
        if CERTAIN not in ways:
            orders = [order for order in orders or ways if order in ways]
            if not orders:
                raise InputError(
                    f"The date {quote(text)} ({place}) is not written like the dates before it. "
                    "Write day, month and year the same way throughout."
                )
    if orders is None:
        found = [ways[CERTAIN] for ways in possible]
        return (all(map(_LIKE_A_MONTH.fullmatch, place_of)) and recounted(found)) or found

    columns = {order: [ways.get(order) or ways[CERTAIN] for ways in possible] for order in orders}
    order = _choose_order(columns, place_of)
    moments = pd.Index([_moment(reading) for reading in _with_centuries(columns[order])])
    if not runs_one_way(moments) and any(CERTAIN in ways for ways in possible):
        text = next(text for text in place_of if CERTAIN not in readings(text))
        raise InputError(
            f"Only some dates are written like {quote(text)} ({place_of[text]}), and the dates "
            "are out of order: a spreadsheet may have swapped day and month in the others. "
            "Write them all the same way."
        )
    notes.chose(f"Read the dates as {order}", "date_format")
    return columns[order]


def _bare_year(text: str) -> Mapping[str, Reading]:
    return {CERTAIN: Reading("Y", int(text))} if re.fullmatch(r"[12]\d{3}", text) else {}


def _choose_order(columns: Mapping[str, list[Reading]], place_of: Mapping[str, str]) -> str:
    """Day or month first: the only order that is valid, or the only one evenly spaced."""
    first = next(iter(columns))
    if all(column == columns[first] for column in columns.values()):
        return first
    regular = [order for order, column in columns.items() if is_regular(column)]
    if len({tuple(columns[order]) for order in regular}) == 1:
        return regular[0]
    text = next(text for text in place_of if len(set(readings(text).values())) > 1)
    raise InputError(
        f"The order of day and month in {quote(text)} ({place_of[text]}) is ambiguous. Give ",
        *either("date_format", columns),
        ".",
    )


def _with_centuries(found: Sequence[Reading]) -> list[Reading]:
    """Complete two-digit years so that they form one span, which ends by 2050."""
    short = sorted({reading.year for reading in found if reading.year < 100})
    if not short:
        return list(found)
    last, _ = max(pairwise([*short, short[0] + 100]), key=lambda pair: pair[1] - pair[0])
    end = _LAST_SHORT_YEAR - (_LAST_SHORT_YEAR - last) % 100
    return [
        reading._replace(year=end - (end - reading.year) % 100) if reading.year < 100 else reading
        for reading in found
    ]


def _moment(reading: Reading) -> datetime:
    try:
        return datetime(reading.year, reading.month, reading.day) + reading.time
    except ValueError:
        raise InputError(
            f"{reading.year}-{reading.month:02}-{reading.day:02} is not a date. "
            "Correct it, and write years with four digits."
        ) from None


def _unreadable(text: str, place_of: Mapping[str, str]) -> InputError:
    place = place_of[text]
    if not text:
        return InputError(f"The date is missing ({place}). Fill it in, or delete those values.")
    return InputError(
        f"Cannot read {quote(text)} ({place}) as a date. If these are the dates, ",
        *describing(list(place_of)),
        ". If not, name another ",
        Argument("date_column"),
        ", or give ",
        Advice(date_column="none"),
        ".",
    )
