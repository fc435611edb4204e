"""Arrays and columns of data frames, in the form that the native module reads."""

from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy
from numpy.typing import NDArray

# A number, or a kind, its values, and for a column that repeats them each row's place among them.
Column: TypeAlias = float | tuple[str, object, object]


def as_array(name: str, values: Any) -> NDArray[Any]:
    """Missing values become None, except the NaN of a plain array of floats."""
    if numpy.ma.is_masked(values):
        return numpy.where(values.mask, numpy.array(None), values.data.astype(object))
    if hasattr(values, "iloc") and not (values.ndim == 1 and is_plain_number(values.dtype)):
        values = values.to_numpy(dtype=object, na_value=None)
    try:
        array = numpy.asarray(values)
    except ValueError as cause:
        raise ValueError(f"`{name}` is not an array: {cause}") from None
    if array.dtype.kind in "cSV":
        raise ValueError(f"`{name}` must hold real numbers, booleans or text, not {array.dtype}")
    return array


def frame_columns(frame: Any) -> list[tuple[object, Any]]:
    """The columns of a pandas frame, after each level of its index that has a name. NaN is its empty cell."""
    index = frame.index
    levels = [name for name in index.names if name is not None and name not in frame.columns]
    columns = [(name, index.get_level_values(name).to_series()) for name in levels] + list(frame.items())
    return [
        (name, cells.astype(object) if cells.dtype.kind == "f" and cells.hasnans else cells) for name, cells in columns
    ]


def is_plain_number(dtype: object) -> bool:
    return isinstance(dtype, numpy.dtype) and dtype.kind in "biufm"


def as_column(array: NDArray[Any], shape: tuple[int, ...]) -> Column:
    """The array, broadcast to a shape of one dimension or more, in C order."""
    if array.dtype.kind == "f":
        return "float64", flat(array, shape, numpy.float64), None
    if array.dtype.kind in "iu" and numpy.can_cast(array.dtype, numpy.int64):
        return "int64", flat(array, shape, numpy.int64), None
    places = None if array.shape == shape else flat(numpy.arange(array.size).reshape(array.shape), shape, numpy.int64)
    if array.dtype.kind == "m":
        if numpy.datetime_data(array.dtype)[0] in ("generic", "M", "Y"):
            raise ValueError(f"a duration needs a unit of fixed length, not {array.dtype}")
        return "nanoseconds", array.astype("m8[ns]").ravel().tolist(), places
    cells = (array.astype(str) if array.dtype.kind == "M" else array).ravel().tolist()
    return *typed(cells), places


def flat(array: NDArray[Any], shape: tuple[int, ...], dtype: type) -> NDArray[Any]:
    whole = array if array.shape == shape else numpy.broadcast_to(array, shape)
    laid_out: NDArray[Any] = numpy.ascontiguousarray(whole, dtype).reshape(-1)
    return laid_out if laid_out.flags.aligned else laid_out.copy()


def typed(cells: list[Any]) -> tuple[str, list[Any]]:
    """The narrowest kind that holds all the cells, and the cells as values of that kind."""
    kinds = set(map(type, cells)) - {type(None)}
    if kinds <= {str}:
        return "texts", cells
    kind: str
    convert: type
    if kinds <= {bool, numpy.bool_}:
        kind, convert = "flags", bool
    elif all(issubclass(kind, Integral) for kind in kinds):
        fits = all(cell is None or -(2**63) <= cell < 2**63 for cell in cells)
        kind, convert = ("integers", int) if fits else ("texts", str)
    elif all(issubclass(kind, Real) for kind in kinds):
        kind, convert = "reals", float
    else:
        # Among words, pandas marks a gap with NaN.
        cells = [None if isinstance(cell, float) and numpy.isnan(cell) else cell for cell in cells]
        kind, convert = "texts", str
    return kind, [None if cell is None else convert(cell) for cell in cells]
