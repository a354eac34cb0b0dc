"""What the table of series says of each of a panel's series. An argument overrules the table."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from factorbands._calendar import DAYS, Labels, frequency
from factorbands._errors import Argument, DataWarning, InputError, name_some, warn
from factorbands._reader.cells import Notes, count, plain_numbers, quote, tick
from factorbands._reader.options import (
    FILE_CODES,
    FREQUENCIES,
    TRANSFORM_CODES,
    SampleOptions,
    Transform,
)
from factorbands._reader.selection import matching, selected

SPEC = Argument("spec")
HEADERS = {
    "model": r"(in ?)?model|include",
    "transformation": r"transform(ation)?( code)?|t ?code",
    "frequency": r"freq(uency)?",
    "blocks": r"blocks?(?![a-z]).*",
    "delay": r"(publication |months? )?(delay|lag)( months)?",
    "heading": r"category|heading|group",
}
# FRED's names for its units, which the New York Fed's table follows, and then our own.
_TRANSFORMATIONS = {
    "lin": "none",
    "chg": "diff",
    "pch": "percent_change",
    "pca": "annualized_percent_change",
    **{name: name for name in TRANSFORM_CODES},
}
_NUMBERED = {str(code): name for name, code in TRANSFORM_CODES.items() if code in FILE_CODES}
_FREQUENCIES = {
    **{letter.lower(): name for name, letter in FREQUENCIES.items()},
    **{name: name for name in (*FREQUENCIES, "weekly")},
    **{"w": "weekly", "a": "annual", "yearly": "annual"},
}
_PURPOSES = {
    "model": "which are in the model",
    "transformation": "their transformations",
    "frequency": "their frequencies",
    "blocks": "their blocks",
    "delay": "their delays, which a backtest uses,",
    "heading": "their headings",
}


class SeriesTable(dict[str, list[str]]):
    """Each column's texts under its header. A saved fit keeps it as a plain mapping."""

    name = "the table of series"


class Description(NamedTuple):
    """One series' row. What the table does not give is None.

    ``transformation`` is the name of a known one, or else the table's own code.
    """

    in_model: bool
    transformation: str | None
    frequency: str | None
    blocks: Sequence[str]
    delay: int | None
    heading: str | None


Descriptions = Mapping[str, Description]


def role_of(header: str) -> str | None:
    words = re.sub(r"[\W_]+", " ", header).strip().lower()
    return next((role for role, form in HEADERS.items() if re.fullmatch(form, words)), None)


def chosen_series(
    names: Sequence[str], options: SampleOptions, notes: Notes, already: Collection[str] = ()
) -> tuple[list[int], Descriptions]:
    """As `selected`, but by the table of series if there is one, and with what it says."""
    if options.spec is None:
        return selected(names, options, notes, already), {}
    spec, usual = _described(options.spec, [*names, *already], notes), None
    if not options.include:
        unwanted = [each for each in options.exclude if each not in already]
        excluded = {i for each in unwanted for i in matching("exclude", each, names)}
        usual = _in_the_model(names, spec, excluded, notes)
    elif not all(name in spec and spec[name].in_model for name in names):
        notes.add(Argument("include"), " overrules the table's choice of series.")
    return selected(names, options, notes, already, usual), spec


def _described(table: SeriesTable, names: Collection[str], notes: Notes) -> Descriptions:
    """The rows of these series, under the names that the panel has for them."""
    key, listed = _series_column(table, names)
    headers: dict[str, list[str]] = {}
    for header in table:
        role = None if header == key else role_of(header)
        if role is not None and (role == "blocks" or role not in headers):
            headers.setdefault(role, []).append(header)
    if repeated := [name for name, n in Counter(listed).items() if n > 1 and name in names]:
        raise InputError(f"{table.name} lists {name_some(repeated)} twice. Give each one row.")
    found, absent = {}, []
    for position, name in enumerate(listed):
        row = _Row(table, headers, position, name)
        if name in names:
            found[name] = row.description()
        elif name and not row.is_remark() and tick(row.text("model") or "1") != 0:
            absent.append(name)
    taken = (f"{_PURPOSES[role]} from {_quoted(own)}" for role, own in headers.items())
    used = {key, *(header for own in headers.values() for header in own)}
    unused = _quoted([header for header in table if header not in used])
    notes.add(
        f"In {table.name}, took the series from {quote(key)}; {', '.join(taken)}."
        + f" Made no use of {unused}." * bool(unused)
    )
    if absent:
        message = f"The panel lacks {name_some(absent)}, which {table.name} puts in the model."
        warn(DataWarning(message, kind="absent_series", series=absent))
    return found


def _quoted(headers: Sequence[str]) -> str:
    return name_some(map(quote, headers))


def _series_column(table: SeriesTable, names: Collection[str]) -> tuple[str, list[str]]:
    """The column that names most of the series, and its names in the panel's letter case."""
    spelling = {name.casefold(): name for name in names}
    columns = {
        header: [text if text in names else spelling.get(text.casefold(), text) for text in texts]
        for header, texts in table.items()
    }
    key = max(columns, key=lambda header: len(set(names).intersection(columns[header])))
    if set(names).isdisjoint(columns[key]):
        raise InputError(SPEC, f" names none of the panel's series, such as {name_some(names, 3)}.")
    return key, columns[key]


class _Row(NamedTuple):
    table: SeriesTable
    headers: Mapping[str, list[str]]
    position: int
    series: str

    def text(self, role: str) -> str:
        return self.table[self.headers[role][0]][self.position] if role in self.headers else ""

    def is_remark(self) -> bool:
        return sum(bool(texts[self.position]) for texts in self.table.values()) < 2

    def description(self) -> Description:
        return Description(
            in_model="model" not in self.headers or self._is_ticked(self.headers["model"][0]),
            transformation=self._transformation(),
            frequency=self._frequency(),
            blocks=self._blocks(),
            delay=self._delay(),
            heading=self._heading(),
        )

    def _refusal(self, header: str, allowed: str) -> InputError:
        return InputError(
            f"In {self.table.name}, {self.series} has {quote(self.table[header][self.position])} "
            f"under {quote(header)}. Write {allowed}."
        )

    def _is_ticked(self, header: str) -> bool:
        text = self.table[header][self.position]
        is_omitted = not text and "0" in self.table[header]  # Not where the ones alone are marked.
        if (value := tick(text)) not in (0, 1) or is_omitted:
            raise self._refusal(header, "0 or 1")
        return bool(value)

    def _transformation(self) -> str | None:
        if not (code := self.text("transformation")):
            return None
        # Each institution numbers the transformations in its own way. "tcode" is FRED-MD's header.
        if re.fullmatch(r"(?i)t.?code", self.headers["transformation"][0]):
            code = _NUMBERED.get(code.removesuffix(".0"), code)
        return _TRANSFORMATIONS.get(code.lower(), code)

    def _frequency(self) -> str | None:
        if (text := self.text("frequency").lower()) and text not in _FREQUENCIES:
            raise self._refusal(self.headers["frequency"][0], "d, w, m, q, h or a")
        return _FREQUENCIES.get(text)

    def _blocks(self) -> list[str]:
        """A column of 0 and 1 for each block, as in "Block2-Soft", or one column of names."""
        blocks = []
        for header in self.headers.get("blocks", ()):
            name = re.sub(r"(?i)^blocks?([\W_]*\d+(?=[\W_]+\w))?[\W_]*", "", header)
            if not name or name.lower() in ("name", "names"):
                blocks.append(self.table[header][self.position])
            elif self._is_ticked(header):
                blocks.append(name)
        return [*filter(None, blocks)]

    def _delay(self) -> int | None:
        if not (text := self.text("delay")):
            return None
        months = float(plain_numbers([text])[0])
        if not (months >= 0 and months.is_integer()):
            raise self._refusal(self.headers["delay"][0], "a whole number of months, from 0")
        return int(months)

    def _heading(self) -> str | None:
        """Headings that differ only in their letter case are one."""
        if not (own := self.text("heading").casefold()):
            return None
        return next(t for t in self.table[self.headers["heading"][0]] if t.casefold() == own)


def _in_the_model(
    names: Sequence[str], spec: Descriptions, excluded: set[int], notes: Notes
) -> set[int]:
    """The positions of the series that the table lists, and does not leave out."""
    if unlisted := [name for i, name in enumerate(names) if name not in spec and i not in excluded]:
        message = (
            f"Left out {count(len(unlisted), 'series')} that the table of series does not list: "
            f"{name_some(unlisted)}."
        )
        notes.add(message)
        cure = " Add rows for them, or choose the series with ", Argument("include"), "."
        warn(DataWarning(message, *cure, kind="unlisted_series", series=unlisted))
    if unwanted := [name for name in names if name in spec and not spec[name].in_model]:
        notes.add(f"Left out {name_some(unwanted)}, as the table of series says.")
    kept = {i for i, name in enumerate(names) if name in spec and spec[name].in_model}
    if not kept:
        raise InputError(SPEC, " puts none of the panel's series in the model.")
    return kept


def transformations(
    names: Sequence[str], spec: Descriptions, asked: Transform, notes: Notes
) -> Transform:
    """Those that were asked for, and the table's for the other series."""
    codes = {name: code for name in names if name in spec and (code := spec[name].transformation)}
    if not codes:
        return asked
    known = [*names, *notes.left_out]
    given = {known[i] for each in asked.special for i in matching("transform", each, known)}
    if overruled := [name for name in codes if name in given or asked.usual != "auto"]:
        notes.add(Argument("transform"), f" overrules the table for {name_some(overruled)}.")
    if blank := [name for name in names if name not in codes and name not in given]:
        notes.add(f"The table gives no transformation for {name_some(blank)}.")
    codes = {name: code for name, code in codes.items() if name not in overruled}
    if unknown := [f"{quote(c)} ({name})" for name, c in codes.items() if c not in TRANSFORM_CODES]:
        raise InputError(
            f"The table of series has unknown transformations: {name_some(unknown)}. Write one of "
            f"{', '.join(_TRANSFORMATIONS)}, or overrule the table with ",
            Argument("transform"),
            ". Numbers are taken for FRED-MD's codes only under the header 'tcode'.",
        )
    return Transform(asked.usual, codes | asked.special)


def slower_than(dates: Labels, names: Sequence[str], spec: Descriptions) -> list[str]:
    """The series that, by the table, come less often than the dates, or else than the others."""
    days = {
        name: DAYS.get(step, 1) for name in names if name in spec and (step := spec[name].frequency)
    }
    if not days:
        return []
    step = frequency(dates)
    shortest = min(days.values()) if step is None else DAYS.get(step, 1)
    return [name for name in days if days[name] > shortest]
