"""Times a million points of a model in Python, against the function alone and the writing alone."""

import tempfile
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy
from numpy.typing import NDArray

import airsweep

Column = NDArray[numpy.float64]
ROUNDS = 9
STATIONS, WINDOWS = numpy.arange(1.0, 1001), numpy.arange(16.0, 1016)


@airsweep.model(outputs=["throughput"])
def bianchi(stations: Column, window: Column) -> dict[str, Column]:
    attempt = 2 / (window + 1)
    for _ in range(10):
        collision = 1 - (1 - attempt) ** (stations - 1)
        doubled = sum((2 * collision) ** stage for stage in range(5))
        attempt = (attempt + 2 / (1 + window + collision * window * doubled)) / 2
    idle = (1 - attempt) ** stations
    return {"throughput": stations * attempt * idle / (1 - attempt) / (20 * idle + 1308 * (1 - idle))}


@airsweep.model(outputs=["throughput"])
def nothing(stations: Column, window: Column) -> dict[str, Column]:
    """Its column is as hard to compress as a real one."""
    return {"throughput": stations / window}


def main() -> None:
    stations, windows = (grid.ravel() for grid in numpy.meshgrid(STATIONS, WINDOWS, indexing="ij"))
    with tempfile.TemporaryDirectory() as folder:

        def write(model: object) -> None:
            sweep = {"model": model, "parameters": {"stations": STATIONS, "window": WINDOWS}}
            airsweep.run(sweep, Path(folder) / "out.parquet", overwrite=True, progress=False)

        works: list[Callable[[], object]] = [
            partial(bianchi, stations, windows),
            partial(write, nothing),
            partial(write, bianchi),
        ]
        alone, writing, whole = numpy.min([[timeit.timeit(work, number=1) for work in works] for _ in range(ROUNDS)], 0)
    print(f"function {alone:.3f} s, writing {writing:.3f} s, run {whole:.3f} s: {whole / (alone + writing):.2f} times")


if __name__ == "__main__":
    main()
