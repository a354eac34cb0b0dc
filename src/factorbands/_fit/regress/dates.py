from factorbands._calendar import Calendar, as_periods, extent, frequency, texts
from factorbands._fit.panel_input import CheckedPanel

__all__ = ["Calendar", "as_periods", "calendar_of", "extent", "frequency", "texts"]


def calendar_of(panel: CheckedPanel) -> Calendar:
    if panel.given is None:
        return Calendar.of(panel.dates.copy(), panel.labelled)
    return Calendar(panel.given[0].copy(), panel.given[1], panel.labelled)
