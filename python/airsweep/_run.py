"""`airsweep.run`"""

import sys
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import Any, Literal, TypeAlias, overload

from . import _own
from ._jobs import wait
from ._result import Result
from ._shards import Study, run_shards
from ._summary import Summary, read_summary, warn_of_rows
from ._sweeps import Path, SweepLike, mapping_of, names_of
from ._warnings import warn

Backend: TypeAlias = Literal["auto", "cpu", "gpu"]


@overload
def run(
    sweep: SweepLike,
    out: None = None,
    *,
    set: Mapping[str, Any] | None = None,
    points: object = None,
    traces: Mapping[str, Path] | None = None,
    outputs: Sequence[str] | None = None,
    backend: Backend = "auto",
    threads: int | None = None,
    progress: bool | None = None,
    lazy: bool | None = None,
) -> Result: ...


@overload
def run(
    sweep: SweepLike,
    out: Path,
    *,
    set: Mapping[str, Any] | None = None,
    points: object = None,
    traces: Mapping[str, Path] | None = None,
    outputs: Sequence[str] | None = None,
    backend: Backend = "auto",
    threads: int | None = None,
    progress: bool | None = None,
    overwrite: bool = False,
    shard: tuple[int, int] | None = None,
    part_points: int | None = None,
    partition_by: Sequence[str] | None = None,
    executor: Executor | None = None,
) -> Summary: ...


def run(
    sweep: SweepLike,
    out: Path | None = None,
    *,
    set: Mapping[str, Any] | None = None,
    points: object = None,
    traces: Mapping[str, Path] | None = None,
    outputs: Sequence[str] | None = None,
    backend: Backend = "auto",
    threads: int | None = None,
    progress: bool | None = None,
    lazy: bool | None = None,
    overwrite: bool = False,
    shard: tuple[int, int] | None = None,
    part_points: int | None = None,
    partition_by: Sequence[str] | None = None,
    executor: Executor | None = None,
) -> Result | Summary:
    """Runs a sweep. Returns its rows, or with `out` writes them as the command does and returns the summary.

    >>> cells = run({"model": "dcf-saturated", "parameters": {"stations": range(1, 51)}})
    >>> len(cells), cells.units["throughput_mbps"]
    (50, 'Mbit/s')

    Args:
        sweep: A sweep file, a dict of the same shape, or a stored result to run again. In a dict, a list may be an
            array or a `range`, and files are relative to the working directory.
        out: `NAME.parquet`, `NAME.csv`, or a folder or `s3://…` for a dataset, which is resumed if it is there.
        set: Values, lists or ranges of parameters, in place of the sweep's.
        points: Rows of parameters, in place of the sweep's `points`: a path, a dict of columns, or a table of pandas,
            Polars, pyarrow or DuckDB.
        traces: For each trace `[traffic.NAME]`, a file in place of the one that is named.
        outputs: The outputs, in place of the sweep's. `"*"` stands for the default ones.
        backend: Where to solve the points. `auto` takes a hardware GPU if the sweep is enough work to pay for it.
        threads: How many threads to use. By default, one for each core.
        progress: Whether to show progress. By default it shows in a terminal or a notebook.
        lazy: Whether to solve the rows only as they are read. By default, if they would take more than 128 MiB.
        overwrite: Replace what airsweep wrote to `out` before.
        shard: `(index, count)`, to write only that share, counted from 0.
        part_points: The points in each part of a new dataset.
        partition_by: Integer or text parameters that put a new dataset's parts in Hive folders.
        executor: Runs the shards of a dataset, in place of this process. Its workers must reach the same files.

    Raises:
        ValueError: The sweep or an argument is wrong.
        OSError: A disk, a device or a server failed.

    Warns:
        FailedRowsWarning: Some rows have a status other than `ok`.
        CautionWarning: The model is likely to be far off in some rows.
    """
    writing = {
        "overwrite": overwrite or None,
        "shard": shard,
        "part_points": part_points,
        "partition_by": None if partition_by is None else names_of("partition_by", partition_by),
    }
    if out is None and (strays := [name for name, value in writing.items() if value is not None]):
        raise ValueError(f"`{strays[0]}` is for writing, so it needs `out`")
    if executor is not None and (out is None or shard is not None):
        raise ValueError("`executor` writes all the shards of a dataset, so it needs `out` and takes no `shard`")
    if out is not None and lazy:
        raise ValueError("`lazy` is for rows that are returned, so it does not go with `out`")

    wanted = None if outputs is None else names_of("outputs", outputs)
    study = Study(sweep, points, mapping_of("traces", traces), mapping_of("set", set), wanted, [*_own.defined.values()])
    plan = study.plan()
    warn(plan.warnings)
    options: dict[str, object] = {"backend": backend, "threads": threads}
    if out is None:
        return Result(plan, options, lazy, progress)
    if out == "-":
        sys.stdout.flush()
    settings = {**options, **writing, "out": out}
    if executor is None:
        summary = read_summary(wait(plan.write(settings), progress))
    else:
        summary = run_shards(study, plan, settings, executor, progress)
    # The notes of a write tell of its parts, which is no cause for a warning.
    warn_of_rows(summary, notes=False)
    return summary
