"""What `fit`, `update`, `forecast` and `check` print: the answer first, and each thing once."""

import argparse
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from factorbands._documents.summary import Summary, wrapped
from factorbands._errors import spelled

type Paragraph = str | Summary


@dataclass
class Screen:
    """Gathered while a command works, and printed in this order when it has done.

    Attributes
    ----------
    answer : a sentence that can be read aloud. The warnings follow it.
    findings : tables, and remarks on what is doubtful.
    details : shown with --verbose alone.
    assumptions : how the files were read.
    wrote : what was done to the folder.
    """

    answer: str = ""
    findings: list[Paragraph] = field(default_factory=list)
    details: list[Paragraph] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    wrote: str = ""


def add_verbose(parser: argparse.ArgumentParser, details: str) -> None:
    parser.add_argument("--verbose", action="store_true", help=f"also print {details}")


@contextmanager
def screen_for(arguments: argparse.Namespace) -> Iterator[Screen]:
    """Hold the warnings back until there is an answer. A failure still shows what was read."""
    screen = Screen()
    try:
        with warnings.catch_warnings(record=True) as held:
            yield screen
    except BaseException:
        _print(Screen(assumptions=screen.assumptions), held, verbose=False)
        raise
    _print(screen, held, verbose=arguments.verbose)


def _print(screen: Screen, held: list[warnings.WarningMessage], *, verbose: bool) -> None:
    if screen.answer:
        print(wrapped(screen.answer), end="\n\n", flush=True)
    for each in held:
        warnings.warn(each.message, stacklevel=1)
    if held:
        print(file=sys.stderr, flush=True)
    said = {str(each.message) for each in held}
    assumptions = "\n".join(map(spelled, _not_yet(screen.assumptions, said)))
    paragraphs = [_text(each, said) for each in screen.findings + screen.details * verbose]
    if text := "\n\n".join(filter(None, [*paragraphs, assumptions, screen.wrote])):
        print(text, flush=True)


def _text(paragraph: Paragraph, said: set[str]) -> str:
    if isinstance(paragraph, str):
        return paragraph
    notes, remarks = _not_yet(paragraph.notes, said), _not_yet(paragraph.remarks, said)
    return replace(paragraph, notes=notes, remarks=remarks).text(spelled)


def _not_yet(sentences: Iterable[str], said: set[str]) -> list[str]:
    """Those that have not been said, which from now on count as said."""
    fresh = [each for each in sentences if each not in said]
    said.update(fresh)
    return fresh
