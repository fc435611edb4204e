import subprocess
import sysconfig
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def repository():
    return Path(__file__).resolve().parents[2]


@pytest.fixture
def program():
    """The command that the wheel installed."""
    return Path(sysconfig.get_path("scripts")) / "airsweep"


@pytest.fixture
def command(program):
    def run(*arguments, status=0):
        done = subprocess.run([program, *map(str, arguments)], capture_output=True, text=True, check=False)
        assert done.returncode == status, done.stderr
        return done

    return run


@pytest.fixture
def cells():
    """Six light loads, none of which has a caution."""
    return {"model": "dcf-poisson", "parameters": {"stations": [5, 10], "buffer": 10, "load": [0.05, 0.1, 0.15]}}


@pytest.fixture
def endless():
    """Ten billion points."""
    ranges = {"stations": {"from": 1, "to": 10}, "payload_bits": {"from": 1, "to": 10**9}}
    return {"model": "dcf-saturated", "parameters": ranges}
