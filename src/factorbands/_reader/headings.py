"""Where `read_headings` used to be, until its importers have moved."""

from factorbands._reader.read import read_headings

__all__ = ["read_headings"]
