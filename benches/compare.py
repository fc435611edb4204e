"""Times airsweep as a whole process, in turns with the Numba baseline.

The baseline needs numba, numpy and pyarrow.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

ROOT = Path(__file__).resolve().parent.parent
CORES = os.cpu_count() or 1
# Each sweep, and the baseline's job that it is held against. Only those in sweeps/ do the baseline's own work.
CASES = {
    "sweeps/poisson.toml": "poisson",
    "benches/sweeps/poisson-sobol.toml": "poisson",
    "benches/sweeps/poisson-searches.toml": "poisson",
    "benches/sweeps/long-buffers.toml": "poisson",
    "benches/sweeps/coupled.toml": "poisson",
    "benches/sweeps/coupled-sobol.toml": "poisson",
    "benches/sweeps/coupled-searches.toml": "poisson",
    "benches/sweeps/classes.toml": "poisson",
    "benches/sweeps/buffers.toml": "poisson",
    "benches/sweeps/aggregate.toml": "poisson",
    "benches/sweeps/hall.toml": "poisson",
    "benches/sweeps/hall-searches.toml": "poisson",
    "benches/sweeps/hall-sim.toml": "poisson",
    "sweeps/bursty.toml": "bursty",
    "sweeps/queue.toml": "queue",
    "benches/sweeps/queue-p99.toml": "queue",
}
# In each round a sweep is repeated until it has had this long.
SECONDS_IN_ROUND = 2.0


def time_airsweep(program: Path, sweep: Path, folder: Path, threads: int) -> float:
    out = folder / "airsweep.parquet"
    out.unlink(missing_ok=True)
    command = [str(program), "run", str(sweep), "--backend", "cpu", "--threads", str(threads), "-o", str(out)]
    start = time.perf_counter()
    subprocess.run(command, check=True, stderr=subprocess.DEVNULL)
    return time.perf_counter() - start


def time_baseline(job: str, folder: Path) -> float:
    out = folder / "baseline.parquet"
    out.unlink(missing_ok=True)
    environment = {"NUMBA_CACHE_DIR": str(folder), **os.environ}
    command = [sys.executable, str(ROOT / "benches/numba_sweep.py"), job, str(out)]
    return float(subprocess.run(command, check=True, capture_output=True, text=True, env=environment).stdout)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=ROOT / "target/release/airsweep")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--threads", type=int, default=CORES, help="airsweep's; the baseline takes every core")
    arguments = parser.parse_args()

    theirs: dict[str, list[float]] = {job: [] for job in CASES.values()}
    ours: dict[str, list[float]] = {sweep: [] for sweep in CASES}
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(arguments.rounds):
            for job, times in theirs.items():
                times.append(time_baseline(job, Path(folder)))
            for sweep, times in ours.items():
                end = time.perf_counter() + SECONDS_IN_ROUND
                while time.perf_counter() < end:
                    times.append(time_airsweep(arguments.program, ROOT / sweep, Path(folder), arguments.threads))

    print("| sweep | airsweep (s) | baseline's job | baseline (s) | ratio |")
    print("|---" * 5 + "|")
    for sweep, job in CASES.items():
        own, other = median(ours[sweep]), median(theirs[job])
        print(f"| `{Path(sweep).name}` | {own:.3f} | {job} | {other:.2f} | {other / own:.2f} |")


if __name__ == "__main__":
    main()
