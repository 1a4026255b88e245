"""The command line. Its modules import the engine inside each command, so that `--help` is quick."""

import gc
import sys
import time


def main() -> None:
    """The `mainsize` program."""
    # So far the interpreter has only been starting up, so its processor time is about its age.
    started = time.monotonic() - time.process_time()
    from mainsize.cli.app import execute

    status = execute(sys.argv[1:], started)
    gc.freeze()  # or the interpreter looks over every object of the libraries as it exits
    sys.exit(status)
