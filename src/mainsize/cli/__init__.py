"""The command line. Its modules import the engine inside each command, so that `--help` is quick."""

import gc
import os
import sys
import time

# The libraries and a large network are a great many objects that never die, and looking them over as often as
# Python does by default is a tenth of a short run.
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def main() -> None:
    """The `mainsize` program."""
    # So far the interpreter has only been starting up, so its processor time is about its age.
    started = time.monotonic() - time.process_time()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    # Nothing here multiplies large matrices, and numpy's own threads would spin while the program starts.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from mainsize.cli.app import execute

    status = execute(sys.argv[1:], started)
    gc.freeze()  # or the interpreter looks over every object of the libraries as it exits
    sys.exit(status)
