"""Going on without a step that has failed, so that a fault after the search does not lose its design."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from mainsize.text.notes import Note, NoteKind

_log = logging.getLogger(__name__)


class Omissions:
    """The steps that failed and were left out, each with a note for the engineer."""

    def __init__(self) -> None:
        self.notes: list[Note] = []

    @contextmanager
    def optional(self, consequence: str) -> Iterator[None]:
        """Carry on after the block if it raises an error, with a note that begins with `consequence`.

        The error's own text goes only to the log, because on a server it may tell of things that are not
        the user's.
        """
        try:
            yield
        except Exception as error:
            _log.exception("%s", consequence)
            text = f"{consequence}, because of an error in Mainsize ({type(error).__name__})"
            self.notes.append(Note(NoteKind.OMISSION, text))
