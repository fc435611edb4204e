"""Times the installed `airsweep.evaluate`: a million points against the library's own time, and one point."""

import statistics
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy

import airsweep
from airsweep._columns import as_column
from airsweep._evaluate import prepare

POINTS = 1_000_000
ROUNDS = 7
CALLS = 2000


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    _kept = work()
    return time.perf_counter() - started


def time_many(model: str, arrays: dict[str, Any]) -> None:
    """The library's `collect` keeps the rows, as `evaluate` does. Its `run` drops each batch."""
    library = prepare(model, list(arrays), {}, None).evaluator
    columns = [as_column(array, array.shape) for array in arrays.values()]
    rounds = [
        (
            seconds(partial(airsweep.evaluate, model, progress=False, **arrays)),
            library.time_library(columns, {}, keep=True),
            library.time_library(columns, {}, keep=False),
        )
        for _ in range(ROUNDS)
    ]
    ours, kept, dropped = numpy.min(rounds, axis=0)
    print(
        f"{model:14} {POINTS:,} points: {ours:.3f} s, {ours / kept:.2f} times the library's {kept:.3f} s, "
        f"and {ours / dropped:.2f} times its {dropped:.3f} s with no rows kept"
    )


def time_one(model: str, arrays: dict[str, Any]) -> None:
    points = [{name: array[row].item() for name, array in arrays.items()} for row in range(CALLS)]
    median = statistics.median(seconds(partial(airsweep.evaluate, model, **point)) for point in points)
    print(f"{model:14} one point: {1e6 * median:.0f} µs")


def main() -> None:
    warnings.simplefilter("ignore", airsweep.AirsweepWarning)
    random = numpy.random.default_rng(1)
    cell = {"stations": random.integers(2, 31, POINTS), "payload_bits": random.integers(2000, 12001, POINTS)}
    offered = {**cell, "buffer": random.integers(1, 11, POINTS), "load": random.uniform(0.05, 0.6, POINTS)}
    for model, arrays in ("dcf-saturated", cell), ("dcf-poisson", offered), ("dcf-coupled", offered):
        time_one(model, arrays)
        time_many(model, arrays)


if __name__ == "__main__":
    main()
