"""What the program gives back: lines of text, an exit status, and an answer to Ctrl-C."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import IntEnum
from pathlib import Path
from typing import TextIO


class Status(IntEnum):
    """Exit statuses."""

    FEASIBLE = 0
    INFEASIBLE = 1
    BAD_INPUT = 2
    FAILURE = 3


def printable(text: str) -> str:
    """Spell out control characters, so that an id in a user's file cannot drive the terminal."""
    return "".join(
        character if character.isprintable() or character in "\n\t\xa0" else ascii(character)[1:-1]
        for character in text
    )


def say(text: str) -> None:
    """Print a result, on standard output."""
    _print(text, sys.stdout)


def tell(text: str) -> None:
    """Print progress or an error, on standard error."""
    _print(text, sys.stderr)


def announce_compiling() -> None:
    """Explain a wait that comes once after installing."""
    tell("Compiling the solver. This happens once, and does not count towards a time limit.")


def _print(text: str, stream: TextIO) -> None:
    try:
        print(printable(text), file=stream, flush=True)
    except BrokenPipeError:
        # A reader such as `head` has left. That must neither end a run nor change its exit status.
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())


@contextmanager
def stop_on_interrupt(message: str) -> Iterator[Callable[[], bool]]:
    """Give a function that turns true at the first Ctrl-C or SIGTERM. A second Ctrl-C aborts."""
    asked, woken = threading.Event(), threading.Event()

    def handle(number: int, _frame: object) -> None:
        if not asked.is_set():
            asked.set()
            woken.set()
        elif number == signal.SIGINT:
            raise KeyboardInterrupt

    def acknowledge() -> None:
        # Not in the handler, which may have come in the middle of a print.
        woken.wait()
        if asked.is_set():
            tell(f"{message} Press Ctrl-C again to abort.")

    messenger = threading.Thread(target=acknowledge, daemon=True)
    messenger.start()
    earlier = {number: signal.signal(number, handle) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield asked.is_set
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
        woken.set()
        messenger.join()
