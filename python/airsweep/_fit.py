"""`airsweep.fit`"""

import json
import os
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._jobs import wait
from ._sweeps import Path


@dataclass(frozen=True, eq=False)
class Fit:
    """Traffic that was fitted to a trace. `print` shows the trace beside the fit, as the command does."""

    d: NDArray[numpy.float64] = field(repr=False)
    """The matrices D0, D1, …, in rates a second."""
    target: str
    """What was matched: `likelihood` or `queueing`."""
    log_likelihood: float
    """Of the trace, with times in seconds."""
    converged: bool
    """Whether the last climb ended before `max_steps`."""
    packets: int
    """How many packets were read."""
    seconds: float
    """The trace's length."""
    gaps: int
    """How many gaps between batches were fitted."""
    reading: str
    """How the trace was understood."""
    payload_bits: float | None
    """The size of a frame that keeps the trace's bit rate, if sizes became frames."""
    descriptors: list[dict[str, Any]] = field(repr=False)
    """Rows of `name`, `trace` and `fit`."""
    queues: list[dict[str, Any]] = field(repr=False)
    """The delay and loss of the trace and of the fit, in the same queues."""
    history: list[dict[str, Any]] = field(repr=False)
    """Every climb, step by step."""
    notes: list[str] = field(repr=False)
    """What was left out or assumed."""
    warnings: list[str] = field(repr=False)
    """What was mended, or looks wrong."""
    comparison: str = field(repr=False)
    """The trace beside the fit, as text."""
    toml: str = field(repr=False)
    """The text of the file that `out` names."""

    @property
    def traffic(self) -> dict[str, Any]:
        """The table for a sweep: `{"traffic": {"NAME": fit.traffic}}`."""
        return {"kind": "bmap", "d": self.d.tolist()}

    def __str__(self) -> str:
        return self.comparison


def fit(
    trace: Path | ArrayLike,
    phases: int,
    *,
    out: Path | None = None,
    overwrite: bool = False,
    match: Literal["queueing", "likelihood"] = "queueing",
    kind: Literal["bmap", "map", "mmpp"] = "bmap",
    frame_bytes: int | None = None,
    size_bins: int | None = None,
    times: Literal["gaps", "timestamps"] | None = None,
    unit: Literal["s", "ms", "us", "ns"] | None = None,
    time_column: str | int | None = None,
    size_column: str | int | None = None,
    address: str | None = None,
    source: str | None = None,
    destination: str | None = None,
    port: int | None = None,
    protocol: str | int | None = None,
    queue: str | None = None,
    first: int | None = None,
    starts: int = 32,
    max_steps: int = 2000,
    seed: int = 1,
    threads: int | None = None,
    progress: bool | None = None,
) -> Fit:
    """Fits traffic to a packet trace, as `airsweep fit` does.

    Args:
        trace: A capture, a table or another file that the command reads, or an array of timestamps or gaps,
            as numbers, dates or durations.
        phases: The number of phases, from 1 to 16, or to 32 for the likelihood.
        out: Also write the file for a sweep to name as `file` under `[traffic.NAME]`.
        overwrite: Replace that file if it exists.
        match: What to match: the delay and loss that the trace causes in queues, or the likelihood.
        kind: The kind of process. `map` has one frame for each packet, and in `mmpp` arrivals leave the phase as it is.
        frame_bytes: Count a packet as one frame for each of these bytes, or part of them.
        size_bins: Count a packet as 1 to this many frames, by equal bins up to the largest size.
        times: What the times are. By default it is told from the column's name and values.
        unit: Their unit. By default, the one that the column's name ends in, or seconds if they have fractions.
        time_column: The column of the times: its name, or its position from 1.
        size_column: The column of the sizes in bytes.
        address: Count only a capture's packets from or to this IP address, network or MAC address.
        source: Count only those from this address.
        destination: Count only those to this address.
        port: Count only those from or to this port.
        protocol: Count only those of `tcp`, `udp`, `icmp`, `sctp`, `arp`, `ipv4`, `ipv6` or an IP protocol's number.
        queue: Count only the arrivals at one queue: `FROM-TO` in an ns-2 trace, and `NODE-DEVICE` in ns-3; or `all`.
        first: Use only this many packets.
        starts: How many first guesses to try.
        max_steps: The most steps of the last climb.
        seed: The seed of the first guesses.
        threads: How many threads to use. By default, one for each core.
        progress: Whether to show progress. By default it shows in a terminal or a notebook.
    """
    settings = dict(locals())
    for name in "time_column", "size_column", "protocol":
        if settings[name] is not None:
            settings[name] = str(settings[name])
    # Told now, so that a name that is taken does not cost a long fit.
    if isinstance(out, str | os.PathLike) and not overwrite and os.path.lexists(out):
        raise ValueError(f"{os.fspath(out)} already exists; pass overwrite=True to replace it")
    values = None if isinstance(trace, str | os.PathLike) else as_times(settings.pop("trace"), settings)
    fields = json.loads(wait(_native.fit(values, settings), progress, "steps" if match == "queueing" else "gaps"))
    return Fit(**{**fields, "d": numpy.array(fields["d"])})


def as_times(trace: ArrayLike, settings: dict[str, Any]) -> NDArray[numpy.float64]:
    """Dates and durations bring their own unit, which goes into `settings`."""
    # With a time zone, pandas would give objects.
    array = numpy.asarray(trace, "M8[ns]" if getattr(getattr(trace, "dtype", None), "tz", None) else None)
    if array.ndim != 1 or array.dtype.kind not in "iufmM":
        raise ValueError(
            f"a trace must be a path, or numbers in one dimension, not an array of {array.dtype} of shape {array.shape}"
        )
    if array.dtype.kind == "M":
        array, settings["times"] = array - array[:1], "timestamps"
    if array.dtype.kind == "m":
        array, settings["unit"] = array / numpy.timedelta64(1, "s"), "s"
    # Integers that are all beyond the digits of a float are timestamps, so they may start from zero.
    if array.dtype.kind in "iu" and array.size and array.min() > 2**53:
        array = array - array.min()
    return array.astype(numpy.float64)
