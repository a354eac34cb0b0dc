"""Where `as_moments` used to be, until its importers have moved."""

from factorbands._calendar import as_moments

__all__ = ["as_moments"]
