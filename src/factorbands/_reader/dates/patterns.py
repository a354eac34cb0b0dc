"""Dates that a pattern such as %d/%m/%Y describes."""

import re
from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise

from factorbands._errors import Advice, Argument, Part
from factorbands._reader.dates.numbered import from_serial
from factorbands._reader.dates.spelled import CERTAIN, Reading, readings

# Stata counts periods from the start of 1960. For each of its formats, their letter and months.
STATA_FORMATS = {"%tm": ("M", 1), "%tq": ("Q", 3), "%th": ("H", 6)}


def read_with_format(text: str, date_format: str) -> Reading | None:
    """Read one text as the format says. A workbook's true dates are read regardless."""
    if date_format in STATA_FORMATS:
        letter, months = STATA_FORMATS[date_format]
        if not re.fullmatch(r"-?\d{1,4}", text):
            return None
        years, month = divmod(int(text) * months, 12)
        return Reading(letter, 1960 + years, month + 1)
    reading = from_serial(text) if date_format == "excel" else _strptime(text, date_format)
    if reading is None and re.match(r"\d{4}-\d\d-\d\d", text):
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
