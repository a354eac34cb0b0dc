"""Older paths to names that have moved."""

from factorbands._calendar import Calendar
from factorbands._reader.checked import CheckedPanel


def calendar_of(panel: CheckedPanel) -> Calendar:
    return panel.calendar
