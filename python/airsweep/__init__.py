"""Analytical models of Wi-Fi and queues, evaluated over huge parameter grids.

`evaluate` makes a model a function of NumPy arrays. `run` runs a sweep, and gives Arrow data or writes files.
`model` makes a function one of the models. `models`,
`sensitivity`, `check`, `verify` and `fit` mirror the commands of those names.

Bad input raises `ValueError` with the command's message, and a failure of a disk, device or server raises `OSError`.
"""

from . import _native
from ._analysis import CheckReport, Effect, Verification, check, pareto, sensitivity, verify
from ._evaluate import evaluate
from ._fit import Fit, fit
from ._models import ModelInfo, models
from ._own import model
from ._result import Result, Rows
from ._run import run
from ._summary import Summary
from ._warnings import AirsweepWarning, CautionWarning, FailedRowsWarning

__version__: str = _native.VERSION

__all__ = [
    "AirsweepWarning",
    "CautionWarning",
    "CheckReport",
    "Effect",
    "FailedRowsWarning",
    "Fit",
    "ModelInfo",
    "Result",
    "Rows",
    "Summary",
    "Verification",
    "check",
    "evaluate",
    "fit",
    "model",
    "models",
    "pareto",
    "run",
    "sensitivity",
    "verify",
]
