"""Sharing work among spare cores."""

import threading
from contextlib import closing

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mainsize.search.threads import ThreadTeam


@given(st.integers(1, 4), st.integers(1, 300), st.floats(1e-7, 1), st.sampled_from([1, 16]))
def test_every_row_is_worked_once_in_whole_grains(cores, rows, seconds_per_row, grain):
    chunks = []
    with closing(ThreadTeam(cores)) as team:
        team.share(chunks.append, rows, seconds_per_row, grain)
    assert sorted(row for chunk in chunks for row in range(chunk.start, chunk.stop)) == list(range(rows))
    assert all(chunk.start % grain == 0 for chunk in chunks)


def test_heavy_work_runs_on_every_core_at_once():
    meeting, threads = threading.Barrier(3, timeout=60), set()

    def work(_):
        threads.add(threading.get_ident())
        meeting.wait()

    with closing(ThreadTeam(3)) as team:
        team.share(work, 3, 1.0)
    assert len(threads) == 3


def test_light_work_stays_whole():
    chunks = []
    with closing(ThreadTeam(4)) as team:
        team.share(chunks.append, 100, 1e-6)
    assert chunks == [slice(0, 100)]


def test_an_error_on_a_spare_thread_reaches_the_caller():
    meeting, caller = threading.Barrier(2, timeout=60), threading.get_ident()

    def work(_):
        meeting.wait()
        if threading.get_ident() != caller:
            raise IndexError

    with closing(ThreadTeam(2)) as team, pytest.raises(IndexError):
        team.share(work, 2, 1.0)
