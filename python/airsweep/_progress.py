"""A line of progress on standard error."""

import sys
import time

QUIET_SECONDS = 0.5
REDRAW_SECONDS = 0.2
BAR_WIDTH = 20


def is_watched() -> bool:
    """Whether standard error is a terminal, or a notebook's cell. Both redraw a line after a carriage return."""
    in_notebook = any(kind.__module__.startswith("ipykernel") for kind in type(sys.stderr).__mro__)
    return in_notebook or (sys.stderr is not None and sys.stderr.isatty())


def duration(seconds: float) -> str:
    for length, unit in (86400, "days"), (3600, "h"), (60, "min"):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{seconds:.0f} s"


class Progress:
    """Appears only once the work has taken a while. `shown` is None to show it where someone is watching."""

    def __init__(self, things: str, shown: bool | None) -> None:
        self.things = things
        self.shown = shown
        self.started = time.monotonic()
        self.due = self.started + QUIET_SECONDS
        self.width = 0

    def update(self, done: int, total: int) -> None:
        now = time.monotonic()
        if now < self.due or total == 0 or not (is_watched() if self.shown is None else self.shown):
            return
        self.due = now + REDRAW_SECONDS
        done = min(done, total)
        line = f"[{'#' * (BAR_WIDTH * done // total):{BAR_WIDTH}}] {done:,}/{total:,} {self.things}"
        if done > 0:
            line += f", {duration((now - self.started) * (total - done) / done)} left"
        print(f"\r{line:{self.width}}", end="", file=sys.stderr, flush=True)
        self.width = max(self.width, len(line))

    def clear(self) -> None:
        if self.width > 0:
            print(f"\r{'':{self.width}}\r", end="", file=sys.stderr, flush=True)
            self.width = 0
