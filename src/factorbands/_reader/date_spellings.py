"""The ways in which dates are written.

A date that is spelled out can be read by itself. Plain numbers, such as 199001, show that they are
dates only as a whole column. Any other date needs a pattern, such as %d/%m/%Y.
"""

import re
from collections.abc import Mapping, Sequence
from datetime import date, datetime, timedelta
from functools import lru_cache
from itertools import pairwise, takewhile
from typing import NamedTuple

from factorbands._errors import Advice, Argument, Part

_YEAR = r"(1[5-9]\d\d|2[01]\d\d)"
_HAS_YEAR = re.compile(rf"{_YEAR}|(?:0?[1-9]|1[012])[.,]{_YEAR}$")
_FORMS = [
    re.compile(form.replace("YEAR", f"(?P<year>{_YEAR})"))
    for form in (
        r"YEAR",
        r"YEAR\.?(?P<quarter>[1-4])",
        r"YEAR\.?(?P<month>\d\d)",
        r"(?P<month>\d\d?)\.YEAR",
        r"YEAR(?P<month>\d\d)(?P<day>\d\d)",
    )
]
ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d")
_ZERO_DECIMALS = re.compile(r"\.0+$")
_SERIAL = re.compile(r"\d{4,5}(?:\.0+)?")

# Stata counts periods from the start of 1960. For each of its formats, their letter and months.
STATA_FORMATS = {"%tm": ("M", 1), "%tq": ("Q", 3), "%th": ("H", 6)}


class Reading(NamedTuple):
    """`frequency` is D, M, Q, H or Y. A year below 100 still lacks its century."""

    frequency: str
    year: int
    month: int = 1
    day: int = 1
    time: timedelta = timedelta()


# The key of a reading that does not depend on the order of day, month and year.
CERTAIN = "certain"

# English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTH_NAMES = (
    "january januar jänner janvier enero gennaio janeiro januari",
    "february februar février fevrier febrero febbraio fevereiro februari",
    "march märz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"
}

_ORDINALS = {"i": 1, "ii": 2, "iii": 3, "iv": 4, "first": 1, "second": 2, "third": 3, "fourth": 4}

_FIELDS = {
    "YEAR": r"(?P<year>[12]\d{3})",
    "YY": r"'?(?P<year>[12]\d{3}|\d\d)",
    "MONTH": r"(?P<month>\d\d?)",
    "NAME": r"(?P<name>[^\W\d_]{3,10})",
    "DAY": r"(?P<day>\d\d?)(?:st|nd|rd|th)?",
    "QUARTER": f"0?(?P<quarter>[1-4]|{'|'.join(_ORDINALS)})(?:st|nd|rd|th|er?|[eè]me|[º°o])?",
    "QTR": r"(?:[qtk]|qtr|quarter|qu|quartal|vj|vierteljahr|trim|trimestre|kw|kv|kwartaal|kvartal)",
    "ROMAN": r"(?P<quarter>i{1,3}|iv)",
    "THREE": r"(?P<name>[^\W\d_]{3,10})\.? ?(?:[-–/]|to) ?(?P<last>[^\W\d_]{3,10})",
    "~": r"[-/.,:_ ]{0,2}",
}
_SPELLINGS = [
    re.compile(re.sub("|".join(_FIELDS), lambda field: _FIELDS[field[0]], spelling))
    for spelling in (
        r"YEAR[-/.] ?MONTH[-/.] ?DAY\.?",
        r"YEAR[-/:]MONTH",
        r"YEAR~mm?MONTH",
        r"YEAR年MONTH月(?:DAY日)?",
        r"m?MONTH[-/ ]YEAR(?<![0-9] [0-9]{4})",
        r"YEAR~QTR~QUARTER",
        r"YEAR ?\(QTR~QUARTER\)",
        r"YEAR[-/.,:_ ]{1,2}QUARTER~QTR\.?",
        r"YEAR~ROMAN\.?",
        r"YEAR年第?QUARTER(?:季度|四半期)",
        r"YEAR~THREE",
        r"(?P<year>\d\d)~qQUARTER",
        r"QTR~QUARTER~YEAR",
        r"[qt]QUARTER[-/ ']{1,2}YY",
        r"QUARTER~QTR(?: of| de)?~YY",
        r"ROMAN~YEAR",
        r"THREE~YY",
        r"YEAR~[hs](?P<half>[12])",
        r"[hs](?P<half>[12])~YEAR",
        r"YEAR~w(?P<week>\d\d?)",
        r"(?:[a-z]{3,9},? )?DAY~NAME~YY",
        r"(?:[a-z]{3,9},? )?NAME~DAY[-/, ]+YY",
        r"YEAR~NAME(?:~DAY)?",
        r"NAME~YY",
        r"YEAR \[yr\d{4}\]",
        r"(?:yr|fy)~YEAR",
        r"YEAR~(?:m13|q05|a01|jj00|annual|year)",  # The whole year among its months or quarters.
    )
]
_THREE_NUMBERS = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?([12]\d{3}|\d\d)")
_TIME_OF_DAY = re.compile(
    r"(?:t|,? )(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)? ?(?:z|utc|gmt|[+-]\d\d:?\d\d)?$"
)
# A mark of a provisional or revised figure, or the World Bank's repeat of the date as a code.
_REMARK = re.compile(r" ?(?:\*+|\([pre]\)|\[[pre]\]|\[[12]\d{3}[qm]\d+\]| [pre])$")
_DIGIT = re.compile(r"\d")


@lru_cache(maxsize=1 << 16)
def readings(text: str) -> Mapping[str, Reading]:
    """Every valid reading, keyed by `CERTAIN` or by its strptime pattern. Empty if none."""
    if not 4 <= len(text) <= 48 or not _DIGIT.search(text):
        return {}
    spelled, time = _split_time(_REMARK.sub("", " ".join(text.lower().split())))
    if match := _THREE_NUMBERS.fullmatch(spelled):
        first, mark, second, third = int(match[1]), match[2], int(match[3]), int(match[4])
        year = "%Y" if len(match[4]) == 4 else "%y"
        found = {
            mark.join(("%d", "%m", year)): Reading("D", third, second, first, time),
            mark.join(("%m", "%d", year)): Reading("D", third, first, second, time),
        }
        if year == "%y" and len(match[1]) == 2:
            found[mark.join(("%y", "%m", "%d"))] = Reading("D", first, second, third, time)
        return {order: reading for order, reading in found.items() if _exists(reading)}
    fitting = (read_fields(spelling, spelled, time) for spelling in _SPELLINGS)
    return next(({CERTAIN: reading} for reading in fitting if reading), {})


def read_fields(form: re.Pattern[str], text: str, time: timedelta = timedelta()) -> Reading | None:
    """The date that a pattern's groups (year, quarter, month, name, week, day) find in a text."""
    match = form.fullmatch(text)
    reading = _from_fields(match.groupdict(), time) if match else None
    return reading if reading and _exists(reading) else None


def recounted(found: Sequence[Reading]) -> list[Reading] | None:
    """Numbers that run from 1 to 4 year after year count quarters, and 1 to 2 half-years."""
    if {reading.frequency for reading in found} not in ({"M"}, {"Q"}):
        return None
    numbers = [r.month if r.frequency == "M" else r.month // 3 + 1 for r in found]
    years = [reading.year for reading in found]
    for frequency, per_year in (("Q", 4), ("H", 2)):
        if set(numbers) == set(range(1, per_year + 1)) and len(set(years)) > 1:
            months = (12 // per_year * (number - 1) + 1 for number in numbers)
            return [Reading(frequency, *date) for date in zip(years, months, strict=True)]
    return None


def is_fiscal(code: str) -> bool:
    """Whether pandas' code is for quarters or years of a year that does not end in December."""
    return bool(re.match(r"[QY]-(?!DEC)", code))


def month_number(name: str) -> int | None:
    return _MONTHS.get(name.lower().rstrip("."))


def _split_time(text: str) -> tuple[str, timedelta]:
    """Take off the time of day. Its zone is ignored, so that a date stays the one written."""
    match = _TIME_OF_DAY.search(text)
    if match is None:
        return text, timedelta()
    hours = int(match[1])
    if match[4]:
        hours = hours % 12 + (12 if match[4] == "pm" else 0)
    time = timedelta(hours=hours, minutes=int(match[2]), seconds=float(match[3] or 0))
    return text[: match.start()], time


def _from_fields(fields: Mapping[str, str | None], time: timedelta) -> Reading | None:
    year = int(fields["year"] or 0)
    if quarter := fields.get("quarter"):
        return Reading("Q", year, 3 * int(_ORDINALS.get(quarter, quarter)) - 2)
    if half := fields.get("half"):
        return Reading("H", year, 6 * int(half) - 5)
    if last := fields.get("last"):
        month = month_number(fields["name"] or "") or 0
        is_quarter = month % 3 == 1 and month_number(last) == month + 2
        return Reading("Q", year, month) if is_quarter else None
    if week := fields.get("week"):
        try:
            monday = date.fromisocalendar(year, int(week), 1)
        except ValueError:
            return None
        return Reading("D", monday.year, monday.month, monday.day)
    if name := fields.get("name"):
        month = month_number(name) or 0
    elif digits := fields.get("month"):
        month = int(digits)
    else:
        return Reading("Y", year)
    if day := fields.get("day"):
        return Reading("D", year, month, int(day), time)
    return Reading("M", year, month)


def _exists(reading: Reading) -> bool:
    try:
        date(reading.year + 2000 * (reading.year < 100), reading.month, reading.day)
    except ValueError:
        return False
    return True


def numbered_dates(texts: Sequence[str]) -> list[Reading] | None:
    """Read 1990, 19901, 199001, 19900131, 1990.1, 1990.01, 01.1990 or 1990.25 as dates."""
    plain = [_ZERO_DECIMALS.sub("", text.replace(",", ".")) for text in texts]
    # A spreadsheet shortens October's 1990.10 to 1990.1.
    with_october = [text + "0" * text.endswith(".1") for text in plain]
    for form in _FORMS:
        full = with_october if "month" in form.groupindex else plain
        found = [*filter(None, takewhile(bool, (read_fields(form, text) for text in full)))]
        if len(found) == len(plain):
            return recounted(found) or found
    return _decimal_years(plain)


def in_order(texts: Sequence[str], found: Sequence[Reading] | None) -> bool:
    """Whether the dates found, or else the texts, only rise or only fall."""
    if found is None:
        return list(texts) in (sorted(texts), sorted(texts, reverse=True))
    return list(found) in (sorted(found), sorted(found, reverse=True))


def numbers_periods(texts: Sequence[str]) -> bool:
    """Whether these are the period numbers 1 to T, or 0 to T - 1, in any order."""
    different = set(texts)
    return len(different) > 2 and any(
        different == {str(first + i) for i in range(len(different))} for first in (0, 1)
    )


def could_be_numbered_date(text: str) -> bool:
    """A quick test that spares most rows of data a closer look."""
    return bool(_HAS_YEAR.match(text) or _SERIAL.fullmatch(text))


def could_begin_dates(texts: Sequence[str]) -> bool:
    """False if no column that begins with these numbers holds dates, or counts days in order."""
    are_counts = all(map(_SERIAL.fullmatch, texts)) and in_order(texts, None)
    return are_counts or numbered_dates(texts) is not None


def look_like_serials(texts: Sequence[str]) -> bool:
    """Whether these count days, as spreadsheets do, in the steps of a calendar."""
    if len(set(texts)) < 3 or not all(map(_SERIAL.fullmatch, texts)):
        return False
    gaps = [later - day for day, later in pairwise(sorted({float(text) for text in texts}))]
    steps = ((1, 5), (7, 7), (28, 33), (88, 94), (364, 367))
    return any(sum(low <= gap <= high for gap in gaps) >= 0.9 * len(gaps) for low, high in steps)


def from_serial(text: str) -> Reading | None:
    """Read a spreadsheet's day count, in the 1900 date system."""
    try:
        seconds = round(float(text.replace(",", ".")) * 86400)
        moment = datetime(1899, 12, 30) + timedelta(seconds=seconds)
    except ValueError, OverflowError:
        return None
    return Reading("D", moment.year, moment.month, moment.day, timedelta(seconds=seconds % 86400))


def _decimal_years(texts: Sequence[str]) -> list[Reading] | None:
    found = []
    for text in texts:
        match = re.fullmatch(_YEAR + r"(\.\d+)?", text)
        months = 12 * float(match[2] or 0) if match else 12
        if not match or abs(months - round(months)) > 0.05 or round(months) == 12:
            return None
        found.append(Reading("M", int(match[1]), round(months) + 1))
    frequency = "Q" if all(reading.month % 3 == 1 for reading in found) else "M"
    return [reading._replace(frequency=frequency) for reading in found]


def read_with_format(text: str, date_format: str) -> Reading | None:
    """Read one text as the format says. A workbook's true dates are read regardless."""
    if date_format in STATA_FORMATS:
        letter, months = STATA_FORMATS[date_format]
        if not re.fullmatch(r"-?\d{1,4}", text):
            return None
        years, month = divmod(int(text) * months, 12)
        return Reading(letter, 1960 + years, month + 1)
    reading = from_serial(text) if date_format == "excel" else _strptime(text, date_format)
    if reading is None and ISO_DAY.match(text):
        return readings(text).get(CERTAIN)
    # The order of day and month holds for a date with a time of day, too.
    return reading or readings(text).get(date_format)


def _strptime(text: str, pattern: str) -> Reading | None:
    """As `strptime`, with %q for the quarter."""
    try:
        moment = datetime.strptime(text, pattern.replace("%q", "%m")).replace(tzinfo=None)
    except ValueError:
        return None
    year = moment.year % 100 if "%y" in pattern else moment.year
    if "%q" in pattern:
        return Reading("Q", year, 3 * moment.month - 2) if moment.month <= 4 else None
    frequency = (
        "D" if re.search("%[djuw]", pattern) else "M" if re.search("%[mbB]", pattern) else "Y"
    )
    time = moment - datetime(moment.year, moment.month, moment.day)
    return Reading(frequency, year, moment.month, moment.day, time)


def describing(texts: Sequence[str]) -> tuple[Part, ...]:
    """Part of a sentence that advises a pattern for these dates, with one that fits if any does."""
    different = set(texts)
    if all(re.fullmatch(r"-?\d{1,3}", text) for text in different):
        months, quarters = Advice(date_format="%tm"), Advice(date_format="%tq")
        return "give ", months, " for Stata's months since 1960, or ", quarters, " for its quarters"
    example = texts[0].replace("%", "%%")
    years = (
        f"{example[: found.start()]}{code}{example[found.end(1) :]}"
        for code, digits in (("%Y", r"(?:1[5-9]|20)\d\d"), ("%y", r"\d\d"))
        for found in re.finditer(f"(?=({digits}))", example)
    )
    for year in years:
        for pattern in (year, *(re.sub(r"\d+", code, year, count=1) for code in ("%q", "%m"))):
            is_plausible = "%Y" in pattern or not re.search(r"\d", pattern)
            if is_plausible and _are_consecutive([_strptime(text, pattern) for text in different]):
                return "give ", Advice(date_format=pattern)
    return "write them as 1990-01-31, 1990-01 or 1990Q1, or give their ", Argument("date_format")


def _are_consecutive(found: Sequence[Reading | None]) -> bool:
    """A pattern that takes the wrong digits for the year leaves most periods out."""
    dates = sorted(filter(None, found))
    steps = [12 * (b.year - a.year) + b.month - a.month for a, b in pairwise(dates)]
    step = {"M": 1, "Q": 3, "Y": 12}[dates[0].frequency] if dates else 0
    return all(found) and steps.count(step) > 0.8 * len(steps)
