"""`airsweep.model`"""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from numbers import Real
from typing import Any, TypeAlias, TypeVar

import numpy
from numpy.typing import ArrayLike, NDArray

from . import _native

Function: TypeAlias = Callable[..., Mapping[str, ArrayLike]]
F = TypeVar("F", bound=Function)

# A model stays a plain function with this attribute, so that it can be called, and be pickled for an executor.
ATTRIBUTE = "airsweep_signature"


@dataclass(frozen=True)
class Signature:
    name: str
    parameters: tuple[tuple[str, bool, float | None], ...]
    outputs: tuple[tuple[str, str], ...]
    revision: int


# The latest model of each name, for the sweeps and results that name one.
defined: dict[str, Function] = {}


def model(
    *, outputs: Sequence[str] | Mapping[str, str], revision: int = 1, integers: Sequence[str] = (), name: str = ""
) -> Callable[[F], F]:
    """Makes a function of NumPy columns a model, which a sweep gives as its `model`, itself or by its name.

    >>> from airsweep import evaluate
    >>> @model(outputs=["throughput"])
    ... def aloha(load, slots=2.0):
    ...     return {"throughput": load * numpy.exp(-slots * load)}
    >>> evaluate(aloha, load=[0.5, 1.0])["throughput"].round(3)
    array([0.184, 0.135])

    The function's arguments are the parameters, with their defaults. It gets a float64 column for each, and gives a
    dict with a column for each output. A row must follow from its own inputs alone, and a NaN makes it `invalid`.

    Args:
        outputs: Their names, or a dict from each name to its unit.
        revision: Raise it when the results change, so that a half-finished dataset is solved again.
        integers: The parameters that take only whole numbers.
        name: What sweeps and results call it, in place of the function's name.
    """
    listed = [outputs] if isinstance(outputs, str) else outputs
    units = dict(listed) if isinstance(listed, Mapping) else dict.fromkeys(listed, "")
    if not units:
        raise ValueError("a model needs at least one of `outputs`")
    if not isinstance(revision, int) or not 1 <= revision < 2**32:
        raise ValueError(f"`revision` must be an integer of at least 1, not {revision!r}")

    def declare(function: F) -> F:
        arguments = inspect.signature(function).parameters
        if strays := [integer for integer in integers if integer not in arguments]:
            raise ValueError(f"`integers` names `{strays[0]}`, which is no argument of the function")
        parameters = tuple(read_parameter(argument, argument.name in integers) for argument in arguments.values())
        signature = Signature(name or function.__name__, parameters, tuple(units.items()), revision)
        if signature.name.lower() in built_in():
            raise ValueError(f"`{signature.name}` is built in, so give the model another `name`")
        setattr(function, ATTRIBUTE, signature)
        defined[signature.name] = function
        return function

    return declare


@cache
def built_in() -> set[str]:
    from ._models import models

    return {info["name"] for info in models()}


def read_parameter(argument: inspect.Parameter, is_integer: bool) -> tuple[str, bool, float | None]:
    name, default = argument.name, argument.default
    if argument.kind not in (argument.POSITIONAL_OR_KEYWORD, argument.KEYWORD_ONLY):
        raise ValueError(f"a model's arguments are passed by name, and `{argument}` cannot be")
    if default is argument.empty:
        return name, is_integer, None
    if not isinstance(default, Real) or not numpy.isfinite(float(default)) or (is_integer and float(default) % 1):
        wanted = "an integer" if is_integer else "a number"
        raise ValueError(f"the default of `{name}` must be {wanted}, not {default!r}")
    return name, is_integer, float(default)


def signature_of(function: object) -> Signature:
    signature = getattr(function, ATTRIBUTE, None)
    if not isinstance(signature, Signature):
        raise ValueError(f"{function!r} is no model; decorate it with `@airsweep.model(outputs=[…])`")
    return signature


def solve(function: Function, signature: Signature, columns: list[bytearray], rows: int) -> list[NDArray[Any]]:
    names = (name for name, _, _ in signature.parameters)
    found = function(**{name: numpy.frombuffer(column) for name, column in zip(names, columns, strict=True)})
    arrays = []
    for name, _ in signature.outputs:
        if not hasattr(found, "keys") or name not in found:
            raise ValueError(f"the model `{signature.name}` must return a dict with the output `{name}`")
        column = numpy.asarray(found[name], dtype=numpy.float64)
        if column.shape not in ((), (rows,)):
            raise ValueError(f"the model `{signature.name}` gave `{name}` the shape {column.shape}, for {rows} rows")
        arrays.append(numpy.full(rows, column) if column.ndim == 0 else column)
    return arrays


def as_native(function: Function) -> _native.Model:
    signature = signature_of(function)
    call = partial(solve, function, signature)
    return _native.Model(signature.name, list(signature.parameters), list(signature.outputs), signature.revision, call)
