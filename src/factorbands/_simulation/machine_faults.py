"""Faults that say nothing about a method or a design, and so must never be stored as theirs."""

import errno

_OF_THE_MACHINE = {
    *(errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EIO, errno.ESTALE),
    *(errno.ENOMEM, errno.EMFILE, errno.ENFILE, errno.EAGAIN),
}


def raise_if_of_the_machine(error: BaseException) -> None:
    """Also when other code has wrapped it in an error of its own."""
    cause: BaseException | None = error
    while cause is not None:
        # submitit's handler raises this wherever the job is when its time is up.
        out_of_time = type(cause).__name__ == "UncompletedJobError"
        failing = isinstance(cause, OSError) and cause.errno in _OF_THE_MACHINE
        if out_of_time or failing or isinstance(cause, MemoryError):
            raise cause
        cause = cause.__cause__ or cause.__context__
