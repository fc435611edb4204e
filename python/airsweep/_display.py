"""The first rows of a result, as text and as HTML."""

import html
from typing import Any

import numpy

from . import _native

SHOWN_ROWS = 10
SHOWN_ITEMS = 3


def cell_text(value: Any, kind: str) -> str:
    if value is None or (isinstance(value, float) and numpy.isnan(value)):
        return "-"
    if kind == "list":
        items = [f"{item:.6g}" for item in value[:SHOWN_ITEMS]] + ["…"] * (len(value) > SHOWN_ITEMS)
        return f"[{', '.join(items)}]"
    if kind == "boolean":
        return "true" if value else "false"
    if kind == "integer":
        return str(int(value))
    return f"{value:.6g}" if kind == "real" else str(value)


def cells(table: _native.Table) -> list[list[str]]:
    """Column by column, each under its name."""
    head = table.head(SHOWN_ROWS)
    return [[name, *(cell_text(value, kind) for value in head.column(name))] for name, _, kind in head.fields()]


def caption(table: _native.Table, rows: int | None) -> str:
    shown = min(table.rows, SHOWN_ROWS)
    if rows is None:
        return f"the first {shown} rows"
    return f"{rows} row{'' if rows == 1 else 's'}" if shown == rows else f"the first {shown} of {rows:,} rows"


def as_text(table: _native.Table, rows: int | None) -> str:
    columns = [[cell.ljust(max(map(len, column))) for cell in column] for column in cells(table)]
    lines = ["  ".join(row).rstrip() for row in zip(*columns, strict=True)]
    return "\n".join([*lines, f"({caption(table, rows)})"])


def as_html(table: _native.Table, rows: int | None) -> str:
    def line(tag: str, row: tuple[str, ...]) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) + "</tr>"

    names, *body = zip(*cells(table), strict=True)
    content = f"<thead>{line('th', names)}</thead><tbody>{''.join(line('td', row) for row in body)}</tbody>"
    return f'<table class="dataframe">{content}</table><p>{caption(table, rows)}</p>'
