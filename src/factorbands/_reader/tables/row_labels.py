"""Where `as_dates` used to be, until its importers have moved."""

from factorbands._reader.tables.data_frames import as_dates

__all__ = ["as_dates"]
