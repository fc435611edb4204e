"""The rows of a sweep, held in memory or solved as they are read."""

from collections.abc import Generator, Iterator
from contextlib import closing
from typing import Any

import numpy
from numpy.typing import NDArray

from . import _display, _native
from ._jobs import follow, wait
from ._summary import Summary, read_summary, warn_of_rows

# A result is held in memory up to about 128 MiB. A cell that is a list counts as many.
MAX_HELD_CELLS = 1 << 24
CELLS_IN_LIST = 256


class Rows:
    """Rows of a result, as Arrow data.

    pyarrow, Polars, pandas and DuckDB read them without a copy: `pyarrow.table(rows)`, `polars.DataFrame(rows)`,
    `pandas.DataFrame.from_arrow(rows)`, `duckdb.sql("from rows")`. `rows["delay_s"]` is a NumPy array.
    """

    def __init__(self, table: _native.Table) -> None:
        self._table = table

    @property
    def columns(self) -> list[str]:
        """The names of the columns."""
        return [name for name, _, _ in self._table.fields()]

    @property
    def units(self) -> dict[str, str]:
        """The unit of each column that has one."""
        return {name: unit for name, unit, _ in self._table.fields() if unit}

    def to_dict(self) -> dict[str, NDArray[Any]]:
        """Every column as a NumPy array, as `rows[name]` gives it. `pandas.DataFrame` takes this without pyarrow."""
        table = self._whole()
        return {name: table.column(name) for name in self.columns}

    def __getitem__(self, name: str) -> NDArray[Any]:
        """A copy of one column. A null is NaN among numbers and booleans, which are then floats, and otherwise None."""
        if name not in self:
            raise KeyError(f"there is no column {name!r}; the columns are {', '.join(self.columns)}")
        return self._column(name)

    def __contains__(self, name: object) -> bool:
        return name in self.columns

    # Python would otherwise iterate by asking for the columns 0, 1, and so on.
    __iter__ = None

    def __len__(self) -> int:
        rows = self._count()
        if rows is None:
            raise TypeError("`where` leaves points out, so the rows are not yet counted; `summary.rows` counts them")
        return rows

    def __bool__(self) -> bool:
        return self._count() != 0

    def __arrow_c_schema__(self) -> object:
        return self._table.export_schema()

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._table.export_stream()

    def __repr__(self) -> str:
        return _display.as_text(self._head(), self._count())

    def _repr_html_(self) -> str:
        return _display.as_html(self._head(), self._count())

    def _count(self) -> int | None:
        return self._table.rows

    def _head(self) -> _native.Table:
        return self._table

    def _whole(self) -> _native.Table:
        return self._table

    def _column(self, name: str) -> NDArray[Any]:
        return self._table.column(name)


class Result(Rows):
    """The rows that `run` gives, in plan order. They can be read any number of times.

    A small result is solved at once and held. A lazy one holds nothing: each reading solves it again, as far as it is
    read, so `batches()` and Arrow readers that stream go through it in flat memory.
    """

    def __init__(
        self, plan: _native.Plan, options: dict[str, object], lazy: bool | None, progress: bool | None
    ) -> None:
        super().__init__(plan.empty())
        self._plan = plan
        self._options = options
        self._progress = progress
        self._summary: Summary | None = None
        self._first_rows: _native.Table | None = None
        cells = plan.points * sum(CELLS_IN_LIST if kind == "list" else 1 for _, _, kind in self._table.fields())
        self._is_lazy = cells > MAX_HELD_CELLS if lazy is None else bool(lazy)
        if self._is_lazy:
            _native.check_options(options)
        else:
            self._table, summary = wait(plan.collect(options), progress)
            self._conclude(summary)

    @property
    def lazy(self) -> bool:
        """Whether the rows are solved as they are read."""
        return self._is_lazy

    @property
    def summary(self) -> Summary:
        """What the run did. A lazy result that has not been read to its end is solved for it."""
        if self._summary is None:
            for _ in self._tables():
                pass
        assert self._summary is not None
        return self._summary

    def batches(self) -> Iterator[Rows]:
        """Yields the rows a batch at a time. Leaving the loop stops a lazy result's run."""
        with closing(self._tables()) as tables:
            yield from map(Rows, tables)

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return _native.export_stream(self._table, self._tables()) if self._is_lazy else self._table.export_stream()

    def _conclude(self, summary: str) -> None:
        is_first = self._summary is None
        self._summary = read_summary(summary)
        if is_first:
            warn_of_rows(self._summary)

    def _tables(self) -> Generator[_native.Table, None, None]:
        if self._is_lazy:
            self._conclude((yield from follow(self._plan.stream(self._options), self._progress)))
        else:
            yield from self._table.split()

    def _count(self) -> int | None:
        return self._plan.rows if self._summary is None else self._summary.rows

    def _head(self) -> _native.Table:
        if self._first_rows is None:
            first = self._plan.empty()
            with closing(self._tables()) as tables:
                while first.rows < _display.SHOWN_ROWS and (table := next(tables, None)):
                    first = first.join([table])
            self._first_rows = first
        return self._first_rows

    def _whole(self) -> _native.Table:
        return self._table.join(list(self._tables())) if self._is_lazy else self._table

    def _column(self, name: str) -> NDArray[Any]:
        pieces = [table.column(name) for table in self._tables()] if self._is_lazy else []
        return numpy.concatenate(pieces) if pieces else self._table.column(name)

    def _write(self, path: str) -> None:
        """Solves it again, into a file with the footer that an analysis needs."""
        wait(self._plan.write({**self._options, "out": path}), self._progress)
