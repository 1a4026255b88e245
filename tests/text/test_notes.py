"""A note is known by its kind."""

import copy
import json
import pickle

from mainsize.report.record import read_record
from mainsize.text.notes import Note, NoteKind, split_warnings
from tests.data import ROOT


def test_a_note_is_a_string_that_keeps_its_kind_when_copied():
    note = Note(NoteKind.REHEARSAL, "it warns")
    for copied in (copy.deepcopy(note), pickle.loads(pickle.dumps(note))):
        assert (copied, copied.kind) == ("it warns", NoteKind.REHEARSAL)
    assert json.dumps(note) == '"it warns"'


def test_the_wording_does_not_make_a_warning():
    about_input = Note(NoteKind.INPUT, "run as the file stands.csv has no unit")
    rehearsed = Note(NoteKind.REHEARSAL, "any words")
    assert split_warnings([about_input, rehearsed]) == ([rehearsed], [about_input])


def test_a_result_stored_without_kinds_keeps_its_warnings():
    stored = json.loads(next(ROOT.glob("tests/compatibility/**/result/result.json")).read_bytes())
    stored["notes"] = ["a remark", "run as the file stands in EPANET, it warns"]
    notes = read_record(json.dumps(stored).encode()).notes_with_kinds()
    assert split_warnings(notes) == (stored["notes"][1:], stored["notes"][:1])
