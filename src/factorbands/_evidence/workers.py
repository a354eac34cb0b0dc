"""Many fits of one panel, spread over processes."""

import warnings
from collections.abc import Callable, Sequence
from typing import TypeVar

from joblib import Parallel, delayed, effective_n_jobs
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from factorbands import _checks as check
from factorbands._errors import Argument, FactorbandsWarning, InputError
from factorbands._numerics.progress import QUIET_SECONDS

Item = TypeVar("Item")
Found = TypeVar("Found")
_PER_TASK = 4


def for_each[Item, Found](
    work: Callable[[Item], Found], items: Sequence[Item], n_jobs: int, progress: bool, unit: str
) -> list[Found]:
    """In the order of ``items``, with the same numbers however many processes there are."""
    if not check.whole_number(Argument("n_jobs"), n_jobs, -1):
        raise InputError(Argument("n_jobs"), " must be -1, for every core, or at least 1.")
    tasks = [items[start : start + _PER_TASK] for start in range(0, len(items), _PER_TASK)]
    pool = Parallel(min(effective_n_jobs(n_jobs), len(tasks)), return_as="generator")
    hidden, found = not check.flag(Argument("progress"), progress), []
    with tqdm(
        total=len(items), unit=unit, delay=QUIET_SECONDS, disable=hidden, leave=False, mininterval=1
    ) as bar:
        for done in pool(delayed(_quietly)(work, task) for task in tasks):
            found += done
            bar.update(len(done))
    return found


def _quietly[Item, Found](work: Callable[[Item], Found], items: Sequence[Item]) -> list[Found]:
    """Each fit would repeat the warnings that one fit of the whole panel gives."""
    with (
        threadpool_limits(1),
        warnings.catch_warnings(action="ignore", category=FactorbandsWarning),
    ):
        return [work(item) for item in items]
