"""Progress, Ctrl-C and the GIL. Each run here would take minutes at least, and is stopped once it shows progress."""

import io
import os
import pty
import select
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

import airsweep

DEADLINE_SECONDS = 60
SIMULATION = {"stations": 20, "buffer": 10, "load": 0.5, "seconds": 100_000, "replications": 40}


@contextmanager
def on_terminal(script):
    """Yields the process, and a function that reads its terminal until some text has appeared."""
    ours, theirs = pty.openpty()
    start = "import airsweep, signal\nsignal.signal(signal.SIGINT, signal.default_int_handler)\n"
    process = subprocess.Popen([sys.executable, "-c", start + script], stdout=theirs, stderr=theirs)
    os.close(theirs)

    def read_until(text):
        seen = b""
        while text.encode() not in seen:
            assert select.select([ours], [], [], DEADLINE_SECONDS)[0], seen
            try:
                seen += os.read(ours, 4096)
            except OSError:
                pytest.fail(f"it ended without {text!r}: {seen.decode()}")

    try:
        yield process, read_until
    finally:
        process.kill()
        process.wait()
        os.close(ours)


@pytest.mark.parametrize(
    "call",
    [
        "airsweep.run(endless).summary",
        "airsweep.run(endless, out='cells.csv', outputs=['attempt_prob'], threads=1)",
        "airsweep.evaluate('dcf-sim', **simulation)",
        "airsweep.run({'model': 'dcf-sim', 'parameters': simulation}, out='cells.parquet')",
    ],
)
def test_progress_shows_on_a_terminal_and_ctrl_c_leaves_nothing_behind(endless, call):
    script = f"endless, simulation = {endless}, {SIMULATION}\ntry: {call}\nexcept KeyboardInterrupt: print('stopped')"
    with on_terminal(script) as (process, read_until):
        read_until(" points")
        process.send_signal(signal.SIGINT)
        read_until("stopped")
        assert process.wait(DEADLINE_SECONDS) == 0
    assert list(Path().iterdir()) == []


def test_ctrl_c_fails_another_librarys_reading(endless):
    script = f"import pyarrow\nfor _ in pyarrow.RecordBatchReader.from_stream(airsweep.run({endless})): pass"
    with on_terminal(script) as (process, read_until):
        read_until(" points")
        process.send_signal(signal.SIGINT)
        read_until("KeyboardInterrupt")
        assert process.wait(DEADLINE_SECONDS) != 0


def test_other_threads_run_meanwhile():
    script = f"""
import os, threading
threading.Thread(target=lambda: airsweep.evaluate("dcf-sim", **{SIMULATION}), daemon=True).start()
while not os.path.exists("go"): pass
# In one write, so that the progress line cannot come between the two.
print("counted " + str(sum(1 for _ in range(10**6))))
"""
    with on_terminal(script) as (_, read_until):
        read_until(" points")
        Path("go").touch()
        read_until("counted 1000000")


@pytest.mark.parametrize(
    ("module", "progress", "is_shown"),
    [("ipykernel.iostream", None, True), ("ipykernel.iostream", False, False), ("io", None, False), ("io", True, True)],
)
def test_progress_shows_in_a_notebook_or_on_request(monkeypatch, endless, module, progress, is_shown):
    stream = type("Stream", (io.StringIO,), {"__module__": module})()
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr("airsweep._progress.QUIET_SECONDS", 0)
    next(airsweep.run(endless, progress=progress).batches())
    assert ("/10,000,000,000 points" in stream.getvalue()) == is_shown
    assert stream.getvalue().endswith(" \r") == is_shown
