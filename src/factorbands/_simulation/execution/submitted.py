"""The jobs that Hydra hands to submitit, which would outlive the command that waits for them."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

from factorbands._errors import FactorbandsError, name_some


@contextmanager
def leaving_no_job_behind(logs: Path) -> Iterator[None]:
    """If the sweep ends early, cancel the rest, so that running it again repeats no work."""
    import submitit

    jobs: list[Any] = []
    submit = submitit.Executor.map_array

    def noting(executor: Any, *arguments: Any) -> Any:
        jobs.extend(submitted := submit(executor, *arguments))
        return submitted

    try:
        with patch.object(submitit.Executor, "map_array", noting):
            yield
    except BaseException as error:
        ended = [job for job in jobs if job.done(force_check=True)]
        failed = [job for job in ended if not _succeeded(job)]
        if running := [job for job in jobs if job not in ended]:
            for job in running:
                job.cancel(check=False)
            names = name_some(job.job_id for job in running)
            print(f"Cancelled the jobs that had not ended: {names}.", file=sys.stderr)
        if not type(error).__module__.startswith("submitit"):
            raise
        states = name_some(f"{job.job_id} is {job.state}" for job in failed)
        cause = states or str(error).strip().splitlines()[0].rstrip(".")
        raise FactorbandsError(
            f"A job of the sweep did not finish ({cause}). "
            f"Its log is under {logs}. Finished work is kept: run the same command again."
        ) from None


def _succeeded(job: Any) -> bool:
    return bool(job.paths.result_pickle.exists()) and job.exception() is None
