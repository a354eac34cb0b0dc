"""The exceptions and warnings that factorbands raises."""

from collections.abc import Iterable
from difflib import get_close_matches


class FactorbandsError(Exception):
    """Base of every deliberate error. The message names the cause and the cure."""


class InputError(FactorbandsError, ValueError):
    """A setting, panel or file cannot be used as given."""


class StoreError(FactorbandsError):
    """A results folder cannot be read or written."""


class FactorbandsWarning(UserWarning):
    """Base of every warning."""


class DataWarning(FactorbandsWarning):
    """Part of the panel was dropped, or looks unfit for a stationary factor model."""


class InferenceWarning(FactorbandsWarning):
    """The bands were computed but may mislead."""


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """Answer an unknown name with the known ones."""
    choices = list(known)
    nearest = get_close_matches(str(name), choices, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return InputError(f"Unknown {kind} {name!r}.{hint} Choose from: {', '.join(choices)}.")


def name_some(names: Iterable[object], most: int = 8) -> str:
    """List the first few names, and count the rest."""
    texts = [str(name) for name in names]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest
