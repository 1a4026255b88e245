"""The command line. Its modules import the engine inside each command, so that `--help` is quick."""

import gc
import sys
import time

_OBJECTS_BETWEEN_COLLECTIONS = 20_000


def main() -> None:
    """The `mainsize` program."""
    # So far the interpreter has only been starting up, so its processor time is about its age.
    started = time.monotonic() - time.process_time()
    # The libraries make a great many objects that never die, and looking them over is a tenth of a short run.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    from mainsize.cli.app import execute

    status = execute(sys.argv[1:], started)
    gc.freeze()
    sys.exit(status)
