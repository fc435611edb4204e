"""Running a sweep's shards on a `concurrent.futures.Executor`."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor, as_completed
from dataclasses import dataclass, replace
from typing import Any

from . import _native, _own
from ._jobs import wait
from ._progress import Progress
from ._summary import Summary, read_summary
from ._sweeps import SweepLike, read_sweep, set_parameters

# Each shard reads the dataset's footers, so a shard for each of thousands of parts would cost more than it spreads.
MAX_SHARDS = 256


@dataclass(frozen=True)
class Study:
    """All that a plan is made from, in a form that can be sent to a worker."""

    sweep: SweepLike
    points: object
    traces: Mapping[str, Any]
    settings: Mapping[str, Any]
    outputs: list[str] | None
    models: Sequence[_own.Function]
    folder: str | None = None

    def plan(self) -> _native.Plan:
        sweep = read_sweep(self.sweep, self.points, self.traces, self.models)
        if self.folder is not None:
            sweep.relative_to(self.folder)
        set_parameters(sweep, self.settings)
        if self.outputs is not None:
            sweep.outputs(self.outputs)
        return sweep.plan()

    def for_workers(self, model: str) -> "Study":
        """They share neither the working directory, nor any model but the one that is used."""
        return replace(
            self,
            sweep=absolute(self.sweep),
            points=absolute(self.points),
            traces={name: absolute(path) for name, path in self.traces.items()},
            models=[function for function in self.models if _own.signature_of(function).name == model],
            folder=os.getcwd() if isinstance(self.sweep, Mapping) else None,
        )


def absolute(path: Any) -> Any:
    if not isinstance(path, str | os.PathLike) or "://" in os.fspath(path):
        return path
    # Unlike `abspath`, this keeps the slash that marks a folder.
    return os.path.join(os.getcwd(), path)


def write_shard(study: Study, settings: dict[str, object]) -> Summary:
    return read_summary(wait(study.plan().write(settings), False))


def run_shards(
    study: Study, plan: _native.Plan, settings: dict[str, object], executor: Executor, shown: bool | None
) -> Summary:
    shards = plan.shards_with_work(settings, MAX_SHARDS)
    sent, settings = study.for_workers(plan.model), {**settings, "out": absolute(settings["out"])}
    futures = [executor.submit(write_shard, sent, {**settings, "shard": (shard, MAX_SHARDS)}) for shard in shards]
    progress = Progress("shards", shown)
    try:
        for done, future in enumerate(as_completed(futures), start=1):
            future.result()
            progress.update(done, len(futures))
    finally:
        progress.clear()
        for future in futures:
            future.cancel()
    # This marks the dataset as whole, and clears away what a worker that died has left.
    last = read_summary(wait(plan.write({**settings, "overwrite": None}), False))
    return joined([future.result() for future in futures], last) if futures else last


def joined(shards: Sequence[Summary], last: Summary) -> Summary:
    parts = [*shards, last]
    counts = {status: sum(part.counts[status] for part in parts) for status in last.counts}
    cautions = sum((Counter(part.cautions) for part in parts), Counter[str]())
    advice = {name: text for part in parts for name, text in part.advice.items()}
    failures = {status: text for part in reversed(parts) for status, text in part.first_failures.items()}
    notes = [f"{len(shards)} shards wrote their parts; the dataset is whole"]
    lines = [
        ", ".join(f"{count} {status}" for status, count in counts.items() if count or status == "ok"),
        *(f"first {status}: {text}" for status, text in failures.items()),
        *(f"caution `{name}` on {rows} rows: {advice[name]}" for name, rows in cautions.items()),
    ]
    return replace(
        shards[0],
        rows=sum(counts.values()),
        counts=counts,
        first_failures=failures,
        cautions=dict(cautions),
        advice=advice,
        notes=notes,
        solved_again_on_cpu=sum(part.solved_again_on_cpu for part in parts),
        text="\n".join([*lines, *notes]),
    )
