"""`airsweep.models`"""

import json
from typing import TypedDict, overload

from . import _native


class ParameterInfo(TypedDict):
    """A parameter. Its default and the values that it takes are in words."""

    name: str
    unit: str
    default: str
    values: str
    meaning: str


class ColumnInfo(TypedDict):
    """An output. Its kind is `real`, `integer`, `boolean`, `text` or `list`."""

    name: str
    unit: str
    kind: str
    on_request: bool
    meaning: str


class ModelInfo(TypedDict):
    """A model, as `airsweep models` shows it."""

    name: str
    summary: str
    parameters: list[ParameterInfo]
    columns: list[ColumnInfo]


@overload
def models(model: None = None) -> list[ModelInfo]: ...


@overload
def models(model: str) -> ModelInfo: ...


def models(model: str | None = None) -> list[ModelInfo] | ModelInfo:
    """Lists every model with its parameters and columns, or describes the one that is named.

    >>> models("dcf-saturated")["parameters"][0]["name"]
    'stations'
    """
    found: list[ModelInfo] | ModelInfo = json.loads(_native.models(None if model is None else str(model)))
    return found
