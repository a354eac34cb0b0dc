"""Progress bars for the long loops of a fit. Elsewhere, as in simulations, the loops are silent."""

import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from tqdm import tqdm

Step = TypeVar("Step")

QUIET_SECONDS = 3.0
_SHOWN_FROM: ContextVar[float | None] = ContextVar("progress", default=None)


@contextmanager
def showing_progress(wanted: bool) -> Iterator[None]:
    """Let `tracked` loops show a bar, once the work has lasted long enough to need one."""
    token = _SHOWN_FROM.set(time.monotonic() + QUIET_SECONDS if wanted else None)
    try:
        yield
    finally:
        _SHOWN_FROM.reset(token)


def tracked[Step](steps: Iterable[Step], task: str) -> Iterator[Step]:
    shown_from, listed = _SHOWN_FROM.get(), list(steps)
    for done, step in enumerate(listed):
        # Making a bar takes as long as a small fit's loop, so none is made before it is due.
        if shown_from is not None and sys.stderr is not None and time.monotonic() >= shown_from:
            yield from tqdm(
                listed[done:],
                desc=task,
                initial=done,
                total=len(listed),
                leave=False,
                mininterval=0.5,
                bar_format="{desc}: {percentage:3.0f}%|{bar}| {remaining} to go",
            )
            return
        yield step
