"""A sweep from a path or a dict, with what the keywords change in it."""

import json
import math
import os
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy

from . import _native, _own
from ._columns import as_array, as_column, frame_columns

Path: TypeAlias = str | os.PathLike[str]
SweepLike: TypeAlias = Path | Mapping[str, Any]


def plain(value: Any, key: str) -> Any:
    """The value as JSON holds it. None leaves a key out, and in a list it is the word `none`."""
    if isinstance(value, bool | numpy.bool_):
        return bool(value)
    if isinstance(value, str | os.PathLike):
        return os.fspath(value)
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        return float(value) if math.isfinite(value) else str(value)
    if value is None:
        return "none"
    if isinstance(value, Mapping):
        return {str(name): plain(item, str(name)) for name, item in value.items() if item is not None}
    if isinstance(value, list | tuple | range):
        return [plain(item, key) for item in value]
    if hasattr(value, "__array__") and not hasattr(value, "columns"):
        return plain(numpy.asanyarray(value).tolist(), key)
    raise ValueError(f"`{key}` must be a number, text, a list, an array or a dict, not {type(value).__name__}")


def as_toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{as_toml(name)} = {as_toml(item)}" for name, item in value.items()) + "}"
    return json.dumps(value, ensure_ascii=False)


def set_parameters(sweep: _native.Sweep, values: Mapping[str, Any]) -> None:
    """Text is read as `--set` reads it."""
    for name, value in values.items():
        sweep.set(str(name), value if isinstance(value, str) else as_toml(plain(value, name)))


def names_of(keyword: str, names: object) -> list[str]:
    listed = [names] if isinstance(names, str) or not isinstance(names, Iterable) else list(names)
    if not all(isinstance(name, str) for name in listed):
        raise ValueError(f"`{keyword}` must be a name or a list of names, not {names!r}")
    return [str(name) for name in listed]


def mapping_of(keyword: str, value: object) -> Mapping[str, Any]:
    if value is not None and not isinstance(value, Mapping):
        raise ValueError(f"`{keyword}` must be a dict, not {type(value).__name__}")
    return value or {}


def set_points(sweep: _native.Sweep, table: Any) -> None:
    # pandas needs pyarrow for its Arrow stream.
    if isinstance(table, Mapping) or (hasattr(table, "iloc") and hasattr(table, "columns")):
        columns = table.items() if isinstance(table, Mapping) else frame_columns(table)
        arrays = [(str(name), as_array(str(name), values)) for name, values in columns]
        for name, array in arrays:
            if array.ndim != 1:
                raise ValueError(f"the column `{name}` of `points` must have one dimension, not {array.ndim}")
        sweep.points_from_columns([(name, as_column(array, array.shape)) for name, array in arrays])
    elif hasattr(table, "__arrow_c_stream__"):
        sweep.points_from_stream(table.__arrow_c_stream__())
    else:
        raise ValueError(f"`points` must be a path, a data frame or a dict of columns, not {type(table).__name__}")


def read_sweep(
    source: SweepLike, points: object = None, traces: object = None, own: Iterable[_own.Function] | None = None
) -> _native.Sweep:
    """`own` are the models that it may name. By default, all that were defined."""
    models = [_own.as_native(function) for function in (_own.defined.values() if own is None else own)]
    files = [(f"traffic.{name}", plain(path, name)) for name, path in mapping_of("traces", traces).items()]
    if isinstance(source, Mapping):
        if files:
            raise ValueError("`traces` is for a sweep file or a result; in a dict, name the file under `traffic`")
        document = dict(source)
        if callable(function := document.get("model")):
            models.append(_own.as_native(function))
            document["model"] = _own.signature_of(function).name
        own_points = document.pop("points", None)
        points = own_points if points is None else points
        if isinstance(points, str | os.PathLike):
            document["points"], points = points, None
        sweep = _native.Sweep.from_json(json.dumps(plain(document, "sweep")))
        sweep.add_models(models)
    elif isinstance(source, str | os.PathLike):
        if isinstance(points, str | os.PathLike):
            files.append(("points", os.fspath(points)))
            points = None
        sweep = _native.Sweep.open(source, files, models)
    else:
        raise ValueError(f"a sweep must be a path or a dict, not {type(source).__name__}")
    if points is not None:
        set_points(sweep, points)
    return sweep
