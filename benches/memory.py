"""Shows that memory and the time for each point do not grow with a sweep. Needs a Unix."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FEW_OUTPUTS = 'outputs = ["throughput_mbps", "delay_s"]\n'
# Millions of points, the top of the sweep file, and the output.
CASES = [(1, "", "out.parquet"), (10, "", "out.parquet"), (10, FEW_OUTPUTS, "out"), (100, FEW_OUTPUTS, "out")]


def measure(program: Path, millions: int, top: str, out: str) -> tuple[float, float]:
    """The seconds and the peak MiB of one run."""
    # The added axis is the slowest, so that every million is the same work.
    axis = f"[parameters]\npayload_bits = {{ from = 8000, to = {7999 + millions} }}"
    with tempfile.TemporaryDirectory() as folder:
        sweep = Path(folder) / "sweep.toml"
        sweep.write_text(top + (ROOT / "sweeps/poisson.toml").read_text().replace("[parameters]", axis))
        command = [str(program), "run", str(sweep), "-o", str(Path(folder) / out), "--backend", "cpu"]
        start = time.perf_counter()
        _, status, usage = os.wait4(subprocess.Popen(command, stderr=subprocess.DEVNULL).pid, 0)
        if status != 0:
            sys.exit(f"{command} failed")
        return time.perf_counter() - start, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=ROOT / "target/release/airsweep")
    program = parser.parse_args().program
    print("| points | outputs | written to | seconds a million | peak MiB |\n|---|---|---|---|---|")
    for millions, top, out in CASES:
        seconds, mebibytes = measure(program, millions, top, out)
        kinds = f"{'two' if top else 'all'} | {'a dataset' if out == 'out' else 'one file'}"
        print(f"| {millions} million | {kinds} | {seconds / millions:.2f} | {mebibytes:.0f} |", flush=True)


if __name__ == "__main__":
    main()
