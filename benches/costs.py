"""Prints what a row of each model costs on one thread: on a grid, in a Sobol sample, and as a search."""

import argparse
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
# Rows are multiplied until a run takes this long, so that starting the process hardly counts.
LEAST_SECONDS = 0.25
GRID_STRETCH = 64


class Range(NamedTuple):
    name: str
    low: float
    high: float

    def toml(self, count: int | None = None) -> str:
        counted = "" if count is None else f", count = {count}"
        return f"{self.name} = {{ from = {self.low}, to = {self.high}{counted} }}\n"


class Case(NamedTuple):
    """`inner` varies fastest on the grid. The search is for the most of it that keeps `limit`."""

    model: str
    constants: str
    outer: Range
    inner: Range
    limit: str
    sections: str = ""

    def head(self) -> str:
        constants = self.constants.replace(", ", "\n")
        return f"model = '{self.model}'\n{self.sections}\n[parameters]\n{constants}\n"

    def grid(self, rows: int) -> str:
        return self.head() + self.outer.toml(rows // GRID_STRETCH) + self.inner.toml(GRID_STRETCH)

    def sample(self, rows: int) -> str:
        return f"{self.head()}{self.outer.toml()}{self.inner.toml()}[sample]\ncount = {rows}\n"

    def search(self, rows: int) -> str:
        name, low, high = self.inner
        goal = f"over = '{name}'\nfrom = {low}\nto = {high}\nmaximize = '{name}'\nsubject_to = ['{self.limit}']"
        return f"{self.head()}{self.outer.toml(rows)}[search]\n{goal}\nconfirm = false\n"


CELL = "stations = 20, buffer = 10"
ERRORS, LOAD = Range("frame_error_prob", 0, 0.1), Range("load", 0.05, 0.8)
SERVICE, UTILISATION = Range("service_time_s", 0.001, 0.002), Range("utilisation", 0.05, 0.95)
CALLS = """
client = [{ name = 'near', count = 10, mcs = 9 }, { name = 'far', count = 5, mcs = 3 }]
flow = [{ name = 'call', direction = 'both', traffic = 'periodic', burst_packets = 6 }]"""
CHAIN = """
node = [{ name = 'a' }, { name = 'b', neighbours = ['a', 'c'] }, { name = 'c' }, { name = 'd', neighbours = 'c' }]
flow = [{ name = 'across', from = 'a', to = 'd' }]"""
OFFICE = """
device = [
    { name = 'internet', kind = 'gateway', rate_mbps = 100 },
    { name = 'hall', kind = 'access-point', parent = 'internet', rate_mbps = 54, link_mbps = 1000 },
]
client = [{ name = 'laptops', parent = 'hall', count = 8, load_mbps = 0.5 }]"""
CASES = [
    Case(
        "bss",
        "width_mhz = 80",
        Range("far_frame_error_prob", 0, 0.1),
        Range("call_rate_mbps", 0.1, 8),
        "call_delay_p99_s <= 0.02",
        CALLS,
    ),
    Case("dcf-aggregate", "phy = '80211ax', stations = 20, buffer = 100", ERRORS, LOAD, "delay_s <= 0.02"),
    Case("dcf-coupled", CELL, ERRORS, LOAD, "delay_s <= 0.02"),
    Case("dcf-poisson", CELL, ERRORS, LOAD, "delay_s <= 0.02"),
    Case("dcf-bursty", f"{CELL}, traffic = 'video'", ERRORS, LOAD, "delay_s <= 0.02"),
    Case("dcf-saturated", "", ERRORS, Range("stations", 1, 64), "collision_prob <= 0.3"),
    Case("bmap-queue", "traffic = 'video'", SERVICE, UTILISATION, "delay_s <= 0.02"),
    Case("bmap-buffer", "traffic = 'video', buffer = 50", SERVICE, UTILISATION, "blocking_prob <= 0.01"),
    Case("diffusion-queue", "buffer = 50", SERVICE, Range("arrival_rate", 10, 950), "delay_s <= 0.005"),
    Case("mesh", "", ERRORS, Range("arrival_rate", 1, 200), "worst_delay_s <= 0.02", CHAIN),
    Case("multihop", "nodes = 300", Range("range_m", 20, 25), Range("network_rate", 1, 100), "delay_s <= 1"),
    Case("lan", "", Range("laptops_load_mbps", 0.1, 1), Range("growth", 1, 20), "overloads <= 0", OFFICE),
]


def seconds_for(program: Path, sweep: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        path, out = Path(folder, "sweep.toml"), Path(folder, "rows.parquet")
        path.write_text(sweep, encoding="utf-8")
        command = [str(program), "run", str(path), "--backend", "cpu", "--threads", "1", "-o", str(out)]
        start = time.perf_counter()
        ended = subprocess.run(command, check=False, capture_output=True, text=True)
        if ended.returncode:
            raise SystemExit(f"{sweep}\n{ended.stderr}")
        return time.perf_counter() - start


def microseconds_a_row(program: Path, case: Case, design: str) -> float:
    rows = 2 * GRID_STRETCH
    while (seconds := seconds_for(program, getattr(case, design)(rows))) < LEAST_SECONDS:
        rows *= 4
    return 1e6 * seconds / rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=ROOT / "target/release/airsweep")
    program = parser.parse_args().program
    print("| model | grid | sample | search |\n|---|---|---|---|")
    for case in CASES:
        costs = (microseconds_a_row(program, case, design) for design in ("grid", "sample", "search"))
        rounded = (float(f"{cost:.2g}") for cost in costs)
        print(f"| `{case.model}` |", *(f"{cost:,g} |" for cost in rounded))


if __name__ == "__main__":
    main()
