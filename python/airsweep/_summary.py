"""What a run did."""

import json
from dataclasses import dataclass, field

from ._warnings import CautionWarning, FailedRowsWarning, warn


@dataclass(frozen=True)
class Summary:
    """How many rows a run gave of each status and caution. `print` shows it as the command does."""

    rows: int
    """The rows that this run solved. A dataset that is resumed may hold more."""
    counts: dict[str, int]
    """The rows of each status: `ok`, `invalid`, `unstable`, `infeasible` and `not-converged`."""
    first_failures: dict[str, str]
    """For each status of failure that there is, its first point and the reason."""
    cautions: dict[str, int]
    """The rows of each caution that there is."""
    advice: dict[str, str] = field(repr=False)
    """What each of those cautions means, and what to use instead."""
    notes: list[str]
    """What else is to be said: searches that are not confirmed, parts written, and so on."""
    backend: str
    """`cpu` or `gpu`."""
    device: str
    """The instruction set, or the GPU's name."""
    solved_again_on_cpu: int
    """The points that the GPU could not vouch for."""
    text: str = field(repr=False)
    """The summary for people."""

    def __str__(self) -> str:
        return self.text


def read_summary(text: str) -> Summary:
    return Summary(**json.loads(text))


def warn_of_rows(summary: Summary, *, notes: bool = True) -> None:
    for status, first in summary.first_failures.items():
        message = f"{summary.counts[status]} of {summary.rows} rows have the status `{status}`; the first is {first}"
        warn([message], FailedRowsWarning)
    for name, rows in summary.cautions.items():
        warn([f"caution `{name}` on {rows} of {summary.rows} rows: {summary.advice[name]}"], CautionWarning)
    if notes:
        warn(summary.notes)
