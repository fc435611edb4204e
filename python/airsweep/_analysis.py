"""Looking into results: `sensitivity`, `pareto`, `check` and `verify`."""

import json
import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, Literal, TypedDict

from . import _native
from ._jobs import wait
from ._result import Result, Rows
from ._sweeps import Path, names_of


class Effect(TypedDict):
    """One parameter's share of an output's variance, with 95 % intervals. What cannot be estimated is None."""

    parameter: str
    first_order: float | None
    total: float | None
    first_order_low: float | None
    first_order_high: float | None
    total_low: float | None
    total_high: float | None
    rows_used: int
    rows_left_out: int


class Comparison(TypedDict):
    """How far one output is from the simulation. `worst` holds the few rows that are furthest off."""

    output: str
    relative: bool
    rows: int
    median_error: float
    worst_error: float
    median_ci95: float | None
    worst: list[dict[str, Any]]


class CheckReport(TypedDict):
    """What `airsweep check --json` prints."""

    model: str
    simulator: str
    rows: int
    eligible: int
    sampled: int
    drifting: int
    outputs: list[Comparison]


class Verification(TypedDict):
    """Whether stored results are whole. `faults` says what is missing, and `parts` is None for a single file."""

    whole: bool
    rows: int
    parts: int | None
    faults: list[str]
    notes: list[str]


@contextmanager
def stored(results: Path | Result) -> Iterator[Path]:
    if not isinstance(results, Result):
        yield results
        return
    with tempfile.TemporaryDirectory(prefix="airsweep-") as folder:
        path = os.path.join(folder, "result.parquet")
        results._write(path)
        yield path


@contextmanager
def all_stored(results: Path | Result | Sequence[Path | Result]) -> Iterator[list[Path]]:
    with ExitStack() as stack:
        listed = list(results) if isinstance(results, Sequence) and not isinstance(results, str) else [results]
        yield [stack.enter_context(stored(one)) for one in listed]


def sensitivity(
    results: Path | Result | Sequence[Path | Result],
    output: str,
    *,
    inputs: str | Sequence[str] = (),
    method: Literal["auto", "design", "given-data"] = "auto",
    log: bool = False,
    chart: Path | None = None,
    overwrite: bool = False,
) -> list[Effect]:
    """Ranks the parameters' effects on an output, the largest first, as `airsweep sensitivity --json` does.

    Args:
        results: A result file, a dataset, any CSV or Parquet table, or a list of them. What `run` returned is solved
            again, into a temporary file.
        output: The column whose variance is shared out.
        inputs: The columns to rank. By default, the parameters that vary, or all the other columns of a table.
        method: `design` gives first-order and total indices from a full grid or a Saltelli sample. `given-data` gives
            first-order indices from any rows. `auto` takes the design where there is one and no row has failed.
        log: Take the output's logarithm.
        chart: Also draw the indices to `NAME.svg` or `NAME.png`.
        overwrite: Replace the chart if it exists.
    """
    settings: dict[str, object] = {
        "output": output,
        "inputs": names_of("inputs", inputs),
        "method": method,
        "log": log,
        "chart": chart,
        "overwrite": overwrite,
    }
    with all_stored(results) as paths:
        effects: list[Effect] = json.loads(wait(_native.sensitivity({**settings, "results": paths}), False))
    return effects


def pareto(
    results: Path | Result | Sequence[Path | Result],
    *,
    maximize: str | Sequence[str] = (),
    minimize: str | Sequence[str] = (),
    by: str | Sequence[str] = (),
    where: str | None = None,
    out: Path | None = None,
    overwrite: bool = False,
) -> Rows:
    """The rows that no other beats in every objective, as `airsweep pareto` gives them.

    Args:
        results: A result file, a dataset, any CSV or Parquet table, or a list of them. What `run` returned is solved
            again, into a temporary file.
        maximize: The columns in which more is better.
        minimize: The columns in which less is better.
        by: Find a front for each value of these columns.
        where: Look only at the rows that meet this condition.
        out: Also write the rows to `NAME.parquet` or `NAME.csv`.
        overwrite: Replace that file if it exists.
    """
    lists = {"maximize": maximize, "minimize": minimize, "by": by}
    settings: dict[str, object] = {name: names_of(name, names) for name, names in lists.items()}
    settings.update(where=where, out=out, overwrite=overwrite)
    with all_stored(results) as paths:
        return Rows(wait(_native.pareto({**settings, "results": paths}), False))


def check(
    results: Path | Result,
    *,
    rows: int = 64,
    seconds: float = 100.0,
    replications: int | None = None,
    seed: int = 1,
    threads: int | None = None,
    progress: bool | None = None,
) -> CheckReport:
    """Simulates a sample of the rows and reports how far the model is off, as `airsweep check --json` does.

    Args:
        results: A Parquet file or a dataset. What `run` returned is solved again, into a temporary file.
        rows: How many rows to simulate.
        seconds: The simulated time of each replication.
        replications: The replications of each row: by default 5, or 200 with `time_s`.
        seed: The seed of the sample and of the simulations.
        threads: How many threads to use. By default, one for each core.
        progress: Whether to show progress. By default it shows in a terminal or a notebook.
    """
    settings: dict[str, object] = {
        "rows": rows,
        "seconds": seconds,
        "replications": replications,
        "seed": seed,
        "threads": threads,
    }
    with stored(results) as path:
        report: CheckReport = json.loads(wait(_native.check({**settings, "results": path}), progress))
    return report


def verify(results: Path, *, deep: bool = False) -> Verification:
    """Says whether a dataset or a Parquet file is whole, and what is missing.

    Args:
        results: The dataset or file.
        deep: Also read every byte, and hold it against its checksum.
    """
    found: Verification = json.loads(wait(_native.verify({"results": results, "deep": deep}), False))
    return found
