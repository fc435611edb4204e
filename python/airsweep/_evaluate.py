"""`airsweep.evaluate`"""

import math
import os
import time
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy
from numpy.typing import NDArray

from . import _native, _own
from ._columns import Column, as_array, as_column
from ._jobs import wait
from ._run import Backend
from ._summary import read_summary, warn_of_rows
from ._sweeps import SweepLike, names_of, read_sweep, set_parameters
from ._warnings import warn

# A call that should take less than this runs on the caller's thread, since starting another costs more than a point.
QUICK_SECONDS = 0.02
MAX_CACHED = 64
# An evaluator holds on to its last columns, and a large call does not feel the planning.
MAX_CACHED_ROWS = 4096


@dataclass
class Prepared:
    evaluator: _native.Evaluator
    outputs: list[str]
    seconds_per_row: float = math.inf


# An entry is taken out while it is in use, so threads never share one.
cache: dict[Hashable, Prepared] = {}


def evaluate(
    model: SweepLike | _own.Function,
    /,
    *,
    outputs: Sequence[str] | None = None,
    backend: Backend = "cpu",
    threads: int | None = None,
    progress: bool | None = None,
    **parameters: Any,
) -> dict[str, NDArray[Any]]:
    """Solves a model at numbers or arrays of its parameters, which broadcast against each other.

    >>> cell = evaluate("dcf-coupled", stations=numpy.array([[5], [20]]), load=[0.1, 0.2, 0.3], buffer=10)
    >>> cell["throughput_mbps"].round(2)
    array([[1.1, 2.2, 3.3],
           [1.1, 2.2, 3.3]])

    Args:
        model: A model, or its name. For classes, traffic, networks or a search, a sweep instead: a dict, or a `.toml` file.
            The parameters given here replace the sweep's, and none of its others may vary.
        outputs: The outputs to give. `"*"` stands for the default ones.
        backend: Where to solve the points. The CPU's f64 is what an optimiser's differences need.
        threads: How many threads to use. By default, one for each core.
        progress: Whether to show progress. By default it shows in a terminal or a notebook.
        **parameters: Numbers, booleans, words, or arrays of them. None takes the default.

    Returns:
        An array of the broadcast shape for each output, and `status`. Numbers and booleans are float64, with NaN for
        null. Other text and lists are objects, with None for null.

    Raises:
        ValueError: A name is unknown, the shapes do not broadcast, or a single value is out of range. A value out of
            range in an array only makes its own point `invalid`.

    Warns:
        FailedRowsWarning: Some points have a status other than `ok`.
        CautionWarning: The model is likely to be far off at some points.
    """
    if callable(model) or (isinstance(model, str) and model in _own.defined):
        model = {"model": model}
    words, numbers, arrays = sort_parameters(parameters)
    shape = broadcast_shape(arrays)
    rows = math.prod(shape)
    columns: list[Column] = [*numbers.values(), *(as_column(array, shape) for array in arrays.values())]
    names = (*numbers, *arrays)
    wanted = None if outputs is None else tuple(names_of("outputs", outputs))

    # The files of a sweep may change between calls, so only a bare model is remembered.
    key = (str(model), names, tuple(words.items()), wanted) if is_name(model) and rows <= MAX_CACHED_ROWS else None
    prepared = cache.pop(key, None) or prepare(model, names, words, wanted)
    options: dict[str, object] = {"backend": backend, "threads": threads}
    started = time.perf_counter()
    if prepared.seconds_per_row * rows < QUICK_SECONDS:
        values, summary = prepared.evaluator.run(columns, options)
    else:
        values, summary = wait(prepared.evaluator.start(columns, options), progress)
    if key is not None and rows > 0:
        prepared.seconds_per_row = (time.perf_counter() - started) / rows
        if len(cache) >= MAX_CACHED:
            cache.clear()
        cache[key] = prepared

    warn_of_rows(read_summary(summary))
    return {name: array.reshape(shape) for name, array in zip(prepared.outputs, values, strict=True)}


def is_name(model: object) -> bool:
    return isinstance(model, str) and not model.lower().endswith(".toml") and os.sep not in model


def sort_parameters(parameters: Mapping[str, Any]) -> tuple[dict[str, str], dict[str, float], dict[str, NDArray[Any]]]:
    """Words are planned with the model. Numbers and arrays are left open, so that the plan serves the next call."""
    words, numbers, arrays = {}, {}, {}
    for name, value in parameters.items():
        if not isinstance(value, float | int | str | None):
            array = as_array(name, value)
            if array.ndim > 0:
                arrays[name] = array
                continue
            value = array.item()
        if isinstance(value, bool):
            words[name] = str(value).lower()
        elif isinstance(value, str):
            words[name] = value
        elif value is not None:
            try:
                numbers[name] = float(value)
            except (TypeError, ValueError, OverflowError) as cause:
                raise ValueError(f"`{name}` must be a number, a word or an array: {cause}") from None
    return words, numbers, arrays


def broadcast_shape(arrays: Mapping[str, NDArray[Any]]) -> tuple[int, ...]:
    try:
        return numpy.broadcast_shapes(*(array.shape for array in arrays.values())) if arrays else ()
    except ValueError:
        shapes = ", ".join(f"`{name}` {array.shape}" for name, array in arrays.items())
        raise ValueError(f"the shapes do not broadcast: {shapes}") from None


def prepare(
    model: SweepLike, names: Sequence[str], words: Mapping[str, str], outputs: Sequence[str] | None
) -> Prepared:
    sweep = _native.Sweep.for_model(str(model)) if is_name(model) else read_sweep(model)
    set_parameters(sweep, words)
    if outputs is not None:
        sweep.outputs(list(outputs))
    unwanted = [name for name in ("point", *names) if name not in (outputs or ())]
    evaluator = _native.Evaluator(sweep, list(names), unwanted)
    warn(evaluator.warnings)
    return Prepared(evaluator, evaluator.outputs)
