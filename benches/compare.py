"""Times airsweep as a whole process, on one thread and on all, in turns with a baseline program if one is given.

The baseline is run as `python BASELINE poisson|bursty|queue OUT.parquet`, and prints its own seconds.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median, quantiles

ROOT = Path(__file__).resolve().parent.parent
CORES = os.cpu_count() or 1
# Each sweep, and the baseline's job that it is held against.
CASES = {
    "sweeps/poisson.toml": "poisson",
    "sweeps/bursty.toml": "bursty",
    "sweeps/queue.toml": "queue",
    "benches/sweeps/poisson-sobol.toml": "poisson",
}
TURNS_IN_ROUND = 7


def time_airsweep(program: Path, sweep: Path, folder: Path, threads: int, copies: int = 1) -> float:
    outs = [folder / f"{copy}.parquet" for copy in range(copies)]
    command = [str(program), "run", str(sweep), "--backend", "cpu", "--threads", str(threads), "-o"]
    start = time.perf_counter()
    processes = [subprocess.Popen([*command, str(out)], stderr=subprocess.DEVNULL) for out in outs]
    statuses = [process.wait() for process in processes]
    seconds = time.perf_counter() - start
    if any(statuses):
        sys.exit(f"this failed: {' '.join(command)} {outs[0]}")
    for out in outs:
        out.unlink()
    return seconds


def time_baseline(baseline: Path, job: str, folder: Path) -> float:
    out = folder / "baseline.parquet"
    out.unlink(missing_ok=True)
    environment = {"NUMBA_CACHE_DIR": str(folder), **os.environ}
    command = [sys.executable, str(baseline), job, str(out)]
    return float(subprocess.run(command, check=True, capture_output=True, text=True, env=environment).stdout)


def with_quartiles(ratios: list[float]) -> str:
    lower, middle, upper = quantiles(ratios)
    return f"{middle:.2f} ({lower:.2f} to {upper:.2f})"


def measure(program: Path, sweep: str, baseline: Path | None, rounds: int, folder: Path) -> str:
    theirs: list[float] = []
    ours: list[float] = []
    gains: list[float] = []
    ceilings: list[float] = []
    for _ in range(rounds):
        if baseline:
            theirs.append(time_baseline(baseline, CASES[sweep], folder))
        for _ in range(TURNS_IN_ROUND):
            ours.append(time_airsweep(program, ROOT / sweep, folder, CORES))
            serial = time_airsweep(program, ROOT / sweep, folder, 1)
            gains.append(serial / ours[-1])
            # Separate processes share nothing, so they show what the machine's cores can give together.
            ceilings.append(CORES * serial / time_airsweep(program, ROOT / sweep, folder, 1, copies=CORES))
    against = f"{median(theirs):.2f} | {median(theirs) / median(ours):.1f}" if theirs else " | "
    scaling = f"{with_quartiles(gains)} | {with_quartiles(ceilings)}"
    return f"| {Path(sweep).name} | {median(ours):.3f} | {against} | {scaling} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("baseline", type=Path, nargs="?")
    parser.add_argument("--program", type=Path, default=ROOT / "target/release/airsweep")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()

    print(f"| sweep | airsweep (s) | baseline (s) | ratio | {CORES} threads over 1 | {CORES} processes over 1 |")
    print("|---" * 6 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for sweep in CASES:
            print(measure(arguments.program, sweep, arguments.baseline, arguments.rounds, Path(folder)), flush=True)


if __name__ == "__main__":
    main()
