"""The package's warnings."""

import sys
import warnings
from collections.abc import Iterable
from types import FrameType


class AirsweepWarning(UserWarning):
    """Something that the command would print as a warning. The other warnings derive from it."""

    __module__ = "airsweep"


class CautionWarning(AirsweepWarning):
    """Some rows were solved where their model is likely to be far from the real system."""

    __module__ = "airsweep"


class FailedRowsWarning(AirsweepWarning):
    """Some rows have a status other than `ok`, and no values."""

    __module__ = "airsweep"


def warn(messages: Iterable[str], category: type[AirsweepWarning] = AirsweepWarning) -> None:
    """Blames the line that called into the package."""
    for message in messages:
        frame: FrameType | None = sys._getframe()
        level = 1
        while frame is not None and frame.f_globals.get("__package__") == __package__:
            frame, level = frame.f_back, level + 1
        warnings.warn(message, category, stacklevel=level)
