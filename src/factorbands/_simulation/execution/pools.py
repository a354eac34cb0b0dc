"""The workers that run tasks: joblib's processes, or a Dask cluster.

Dask's results come back over the wire, so its workers need no shared disk. Its own futures are used
rather than joblib's Dask back end, which can wait for ever on a task whose worker was killed.
"""

import logging
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import cloudpickle
import joblib

from factorbands._errors import FactorbandsError, name_some
from factorbands._simulation.execution.process import simulating
from factorbands._simulation.scoring import Task, run_task
from factorbands._simulation.study import RunnerSettings, plugins_of
from factorbands._store.parts import Chunk

_POLL_SECONDS = 1


def work_on(task: Task) -> Chunk:
    """Score a task, and note the files that a user's code read."""
    with simulating():
        chunk, inputs = run_task(task), {}
    scores = [score for own in task.scores.values() for score in own]
    competitors = [competitor for competitor, _ in task.requests]
    for key, plugin in plugins_of([task.sampler], competitors, scores).items():
        inputs[key] = plugin.inputs.checksums
        if edited := plugin.inputs.edited(inputs[key]):
            raise FactorbandsError(
                f"{name_some(edited)} changed while {plugin.name} was running on it. Nothing "
                "computed since then was stored: run the same command again."
            )
    return replace(chunk, settings={**chunk.settings, "inputs": inputs}) if inputs else chunk


class WorkerLostError(Exception):
    """A worker died, and the tasks under way with it."""


@dataclass(frozen=True)
class Pool:
    run: Callable[[Iterable[Task]], Generator[Chunk]]  # Yields chunks as they finish.
    workers: int


@contextmanager
def local_pool(settings: RunnerSettings) -> Iterator[Pool]:
    def run(tasks: Iterable[Task]) -> Generator[Chunk]:
        # Named, because inside a launcher's worker joblib would otherwise fall back on threads.
        parallel = joblib.Parallel(
            settings.n_jobs,
            backend="loky",
            batch_size=1,
            return_as="generator_unordered",
            initializer=_follow_parent,
            # joblib reuses workers while these stay the same, and a notebook may change them.
            initargs=(os.getpid(), Path.cwd(), [*sys.path], dict(os.environ)),
        )
        try:
            yield from parallel(joblib.delayed(work_on)(task) for task in tasks)
        except BrokenProcessPool as error:
            raise WorkerLostError from error

    with warnings.catch_warnings():
        # joblib remarks on the tasks that it drops when a run is interrupted.
        warnings.filterwarnings("ignore", module="joblib")
        yield Pool(run, settings.n_jobs)


def _follow_parent(parent: int, *_surroundings: object) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it even if it is killed outright."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def dask_pool(settings: RunnerSettings) -> Iterator[Pool]:
    distributed = _import_distributed()
    with ExitStack() as stack:
        where = settings.address or stack.enter_context(
            distributed.LocalCluster(
                n_workers=settings.n_jobs,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                silence_logs=logging.ERROR,
            )
        )
        try:
            client = stack.enter_context(distributed.Client(where, timeout=settings.timeout))
        except (OSError, ValueError) as error:
            raise FactorbandsError(
                f"No Dask scheduler answers at {settings.address} ({error}). Check runner.address."
            ) from None
        workers = max(sum(client.nthreads().values()), 1)
        yield Pool(partial(_run_on_dask, client, settings.timeout), workers)


def _import_distributed() -> Any:
    try:
        import distributed
    except ImportError:
        raise FactorbandsError(
            'runner=dask needs Dask: in the checkout, run pip install ".[dask]".'
        ) from None
    return distributed


def _run_on_dask(client: Any, patience: float, tasks: Iterable[Task]) -> Generator[Chunk]:
    distributed = _import_distributed()
    waiting, pending = iter(tasks), set[Any]()
    last_staffed = time.monotonic()
    try:
        while True:
            threads = sum(client.nthreads().values())
            if threads:
                last_staffed = time.monotonic()
            elif time.monotonic() - last_staffed > patience:
                raise FactorbandsError(
                    f"The Dask cluster has had no workers for {patience:g} s. Finished work is "
                    "kept: start workers or raise runner.timeout, and run the same command again."
                )
            for task in islice(waiting, max(2 * threads + 2 - len(pending), 0)):
                pending.add(client.submit(_run_pickled, cloudpickle.dumps(task), pure=False))
            if not pending:
                return
            # A timeout on the result too: it may have died with its worker, to be computed again.
            with suppress(TimeoutError):
                for future in distributed.wait(pending, _POLL_SECONDS, "FIRST_COMPLETED").done:
                    chunk = future.result(10 * _POLL_SECONDS)
                    pending.remove(future)
                    yield chunk
    except distributed.KilledWorker as error:
        raise WorkerLostError from error
    except (OSError, CancelledError, distributed.client.ClosedClientError) as error:
        raise FactorbandsError(
            f"Lost the Dask scheduler ({error}). Finished work is kept: run the same command again."
        ) from None


def _run_pickled(task: bytes) -> Chunk:
    """Tasks travel as bytes, so that the scheduler never has to import a user's code."""
    return work_on(cloudpickle.loads(task))
