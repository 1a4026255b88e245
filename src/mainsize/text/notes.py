"""Notes for the engineer. Code tells them apart by their kind, and never by their words."""

from collections.abc import Iterable
from enum import StrEnum
from typing import Self


class NoteKind(StrEnum):
    """What a note is about."""

    INPUT = "input"
    """How the model, the price list or the problem was read, and what looks wrong in it."""
    ASSUMPTION = "assumption"
    """Something that the input does not state and that was assumed, on which the verdict depends."""
    SEARCH = "search"
    """How the design was searched for."""
    HYDRAULICS = "hydraulics"
    """What EPANET showed in the loadings, which breaks no limit."""
    DIAGNOSIS = "diagnosis"
    """Why the design does not meet its limits."""
    REHEARSAL = "rehearsal"
    """What the engineer will meet on running the design's file in EPANET."""
    REVIEW = "review"
    """A rule of good practice that the design breaks."""
    OMISSION = "omission"
    """A check that could not be made, or a file that could not be written."""
    OTHER = "other"
    """A note that was stored without its kind."""

    @property
    def is_warning(self) -> bool:
        """Whether such a note keeps a feasible design from being shown as plainly good."""
        return self in (NoteKind.ASSUMPTION, NoteKind.REHEARSAL, NoteKind.REVIEW, NoteKind.OMISSION)


class Note(str):
    """A sentence with a kind. It is a string, because the public interface gives notes as strings."""

    kind: NoteKind

    def __new__(cls, kind: NoteKind, text: str) -> Self:
        note = super().__new__(cls, text)
        note.kind = kind
        return note

    def __reduce__(self) -> tuple[type[Self], tuple[NoteKind, str]]:
        return type(self), (self.kind, str(self))


def notes_of(kind: NoteKind, texts: Iterable[str]) -> tuple[Note, ...]:
    """Make a note of one kind from each text."""
    return tuple(Note(kind, text) for text in texts)


def distinct(notes: Iterable[Note]) -> tuple[Note, ...]:
    """The notes in their order, with each sentence kept only the first time that it comes."""
    return tuple(dict.fromkeys(notes))


def split_warnings(notes: Iterable[Note]) -> tuple[list[Note], list[Note]]:
    """The notes that are warnings, and then the others."""
    warnings: list[Note] = []
    others: list[Note] = []
    for note in notes:
        (warnings if note.kind.is_warning else others).append(note)
    return warnings, others
