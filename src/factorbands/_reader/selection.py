"""Choosing series by name or pattern."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from difflib import get_close_matches

from factorbands._errors import Advice, Argument, DataWarning, InputError, Part, name_some
from factorbands._reader.cells import MOST_ADVISED, Notes, count, text_of
from factorbands._reader.options import SampleOptions

# The fields of a quotation. Those that can stand for the price come first, the best in front.
_CLOSES = r"adj(?:usted)?(?:[ ._]?close)?", r"(?:px_)?(?:close|last)", "price"
_OTHER_FIELDS = r"(?:px_)?(?:open|high|low|volume|bid|ask)|dividends|stock splits|capital gains"
_FIELD = "|".join((*_CLOSES, _OTHER_FIELDS))
_NAMES_WITH_FIELD = [
    re.compile(form, re.IGNORECASE)
    for form in (
        rf"(?P<field>{_FIELD})(?P<asset>)",
        rf"\(?'?(?P<field>{_FIELD})(?:', '|[ ._:/|-]+)(?P<asset>.+)",
        rf"(?P<asset>.+?)(?:', '|[ ._:/|(-]+)(?P<field>{_FIELD})'?\)?",
    )
]


def selected(
    names: Sequence[str],
    options: SampleOptions,
    notes: Notes,
    already: Collection[str] = (),
    usual: Collection[int] | None = None,
) -> list[int]:
    """The positions of the series to keep. `already` names columns that were passed over.

    Without ``include`` they are the ``usual`` ones, or all, less those of ``exclude``.
    """
    kept = set(range(len(names)) if usual is None else usual)
    if options.include:
        kept = {i for pattern in options.include for i in matching("include", pattern, names)}
        listed = name_some(names[i] for i in sorted(kept))
        notes.chose(f"Kept {len(kept)} of {count(len(names), 'series')}: {listed}", "include")
    if options.exclude:
        patterns = [pattern for pattern in options.exclude if pattern not in already]
        unwanted = {i for pattern in patterns for i in matching("exclude", pattern, names)}
        listed = name_some([*already, *(names[i] for i in sorted(unwanted))])
        notes.chose(f"Left out {listed}", "exclude")
        kept -= unwanted
        if not kept:
            raise InputError(Argument("exclude"), " leaves no series. Name fewer.")
    notes.left_out = [*already, *(name for i, name in enumerate(names) if i not in kept)]
    return sorted(kept)


def matching(argument: str, pattern: str, names: Sequence[str]) -> list[int]:
    """The series of this name, or else those that fit it, with * for any text and ? for a letter.

    Letter case is ignored if nothing fits otherwise.
    """
    if pattern in names:
        return [i for i, name in enumerate(names) if name == pattern]
    expression = re.escape(text_of(pattern)).replace(r"\*", ".*").replace(r"\?", ".")
    for flags in (0, re.IGNORECASE):
        if found := [i for i, name in enumerate(names) if re.fullmatch(expression, name, flags)]:
            return found
    hint = "".join(f" Did you mean {name!r}?" for name in get_close_matches(pattern, names, n=1))
    part = pattern.strip("^$.*")
    if part and any(part.casefold() in name.casefold() for name in names):
        hint = f" A pattern must fit the whole name, as '*{part}*' does."
    raise InputError(
        Argument(argument),
        f" names no series or column with {pattern!r}.{hint} The series are "
        f"{name_some(names, most=20)}.",
    )


def leaving_out(names: Sequence[str], total: int) -> tuple[Part, ...]:
    """The end of a sentence that advises excluding these series, if they are few enough."""
    if len(names) > min(MOST_ADVISED, total - 2):
        return ()
    them = "it" if len(names) == 1 else "them"
    return f", or leave {them} out with ", Advice(exclude=list(names))


def closing_price(fields: Collection[str]) -> str | None:
    """The field of a quotation that best stands for its price."""
    closes = (field for close in _CLOSES for field in fields if re.fullmatch(close, field, re.I))
    return next(closes, None)


def mixed_fields(names: Sequence[str]) -> DataWarning | None:
    """A warning if the series are several fields of the same assets, as downloads of prices are."""
    by_field: dict[str, dict[str, str]] = defaultdict(dict)  # Each asset's pattern for the field.
    for name in names:
        if match := next(filter(None, (form.fullmatch(name) for form in _NAMES_WITH_FIELD)), None):
            start, end = match.span("asset")
            by_field[match["field"]][match["asset"]] = f"{name[:start]}*{name[end:]}"
    if (close := closing_price(by_field)) is None:
        return None
    assets = by_field[close]
    fields = [field for field in by_field if not assets.keys().isdisjoint(by_field[field])]
    if len(fields) < 2:
        return None
    problem = (
        f"The series mix several fields of the same asset{'s' * (len(assets) > 1)} "
        f"({name_some(fields)}), which would be fitted as if they were different assets. "
    )
    cure: tuple[Part, ...] = ("Join the prices of many assets in one table.",)
    if len(assets) > 1:
        cure = ("Keep one field, as with ", Advice(include=sorted(set(assets.values()))), ".")
    return DataWarning(problem, *cure, kind="mixed_fields", fields=tuple(fields))
