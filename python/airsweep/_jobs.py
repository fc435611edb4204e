"""Waiting for the library's threads, with progress, warnings and Ctrl-C."""

import atexit
from collections.abc import Generator
from typing import Any

from . import _native
from ._progress import Progress
from ._warnings import warn

POLL_MILLISECONDS = 50
# A job stops only between batches, and one batch of simulations can take minutes. It is then left to end alone.
PATIENCE_MILLISECONDS = 1000

# A write that was left to end alone may not live to clear away its hidden files.
atexit.register(_native.discard_pending_files)


def follow(
    job: _native.Job, shown: bool | None, things: str = "points", patience: int = 0
) -> Generator[_native.Table, None, Any]:
    """Yields the job's rows and returns its value. Any exception cancels the job, and so does closing the generator."""
    progress = Progress(things, shown)
    try:
        while True:
            is_done, value = job.poll(POLL_MILLISECONDS)
            if messages := job.take_warnings():
                progress.clear()
                warn(messages)
            if is_done:
                return value
            progress.update(*job.progress())
            if value is not None:
                yield value
    finally:
        job.cancel(patience)
        progress.clear()


def wait(job: _native.Job, shown: bool | None, things: str = "points") -> Any:
    """The value of a job that yields no rows."""
    steps = follow(job, shown, things, PATIENCE_MILLISECONDS)
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value
