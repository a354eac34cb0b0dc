"""How the command line reports mistakes and warnings."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from factorbands._errors import FactorbandsError, spelled


@contextmanager
def plain_warnings() -> Iterator[None]:
    def show(message: Warning | str, *_: object, **__: object) -> None:
        _print_once(f"warning: {spelled(message)}")

    with warnings.catch_warnings():
        warnings.showwarning = show
        yield


@cache
def _print_once(text: str) -> None:
    """A study is built to be checked and again to be run, and its designs may share a file."""
    print(text, file=sys.stderr)


@contextmanager
def exit_on_mistakes() -> Iterator[None]:
    """End with a short message rather than a traceback."""
    try:
        yield
    except BrokenPipeError:  # As under `| head`.
        sys.stdout = None
        sys.exit(1)
    except (FactorbandsError, OSError) as error:
        if isinstance(error, OSError) and error.filename and error.strerror and not error.filename2:
            sys.exit(f"error: {error.filename}: {error.strerror}.")
        sys.exit(f"error: {spelled(error)}")
    except MemoryError:
        sys.exit("error: Out of memory. Take a smaller problem, or fewer workers.")
