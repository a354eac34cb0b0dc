"""Sets of replication numbers, as lists of half-open spans."""

from collections.abc import Iterable

Span = tuple[int, int]


def uncovered(wanted: Span, covered: Iterable[Span]) -> list[Span]:
    """The parts of ``wanted`` that no span of ``covered`` holds, in order."""
    position, end = wanted
    gaps = []
    for start, stop in sorted(covered):
        if position < min(start, end):
            gaps.append((position, min(start, end)))
        position = max(position, stop)
    return [*gaps, (position, end)] if position < end else gaps
