"""The command `lowvar`."""

import signal
import sys

from lowvar import _native


def main() -> int:
    # Python's own handler would wait until the command had finished.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.command(["lowvar", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
