"""The `airsweep` command."""

import signal
import sys

from . import _native


def main() -> int:
    """Runs the command that the process was given, and returns its exit status."""
    # The command answers Ctrl-C itself.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.command_line(["airsweep", *sys.argv[1:]], [sys.executable, "-m", "airsweep"])


if __name__ == "__main__":
    sys.exit(main())
