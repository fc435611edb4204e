"""Times airsweep as a whole process against a baseline program, in turns, on the same cores.

The baseline is run as `python BASELINE poisson|bursty|queue OUT.parquet`, and prints its own seconds.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# Each sweep, and the baseline's job that it is held against.
CASES = {
    "sweeps/poisson.toml": "poisson",
    "sweeps/bursty.toml": "bursty",
    "sweeps/queue.toml": "queue",
    "benches/sweeps/poisson-sobol.toml": "poisson",
}


def time_airsweep(program: Path, sweep: Path, out: Path, threads: int) -> float:
    out.unlink(missing_ok=True)
    command = [str(program), "run", str(sweep), "-o", str(out), "--backend", "cpu", "--threads", str(threads)]
    start = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - start


def time_baseline(baseline: Path, job: str, out: Path) -> float:
    out.unlink(missing_ok=True)
    environment = {"NUMBA_CACHE_DIR": str(out.parent), **os.environ}
    command = [sys.executable, str(baseline), job, str(out)]
    return float(subprocess.run(command, check=True, capture_output=True, text=True, env=environment).stdout)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("baseline", type=Path)
    parser.add_argument("--program", type=Path, default=ROOT / "target/release/airsweep")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    cores = os.cpu_count() or 1

    print(f"| sweep | baseline (s) | airsweep (s) | ratio | {cores} threads over 1 |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "out.parquet"
        for sweep, job in CASES.items():
            theirs: list[float] = []
            ours: dict[int, list[float]] = {cores: [], 1: []}
            for _ in range(arguments.rounds):
                theirs.append(time_baseline(arguments.baseline, job, out))
                for threads in [*ours] * 3:
                    ours[threads].append(time_airsweep(arguments.program, ROOT / sweep, out, threads))
            baseline, parallel, serial = (statistics.median(times) for times in (theirs, ours[cores], ours[1]))
            ratios = f"{baseline / parallel:.1f} | {serial / parallel:.2f}"
            print(f"| {Path(sweep).name} | {baseline:.2f} | {parallel:.3f} | {ratios} |", flush=True)


if __name__ == "__main__":
    main()
