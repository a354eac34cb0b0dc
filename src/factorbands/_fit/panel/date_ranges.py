from factorbands._calendar import date_text
from factorbands._reader.named_dates import Range, as_ranges, sides_of, within

__all__ = ["Range", "as_ranges", "date_text", "sides_of", "within"]
