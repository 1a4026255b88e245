import numpy as np

from mainsize_services.optimizer.chunks import chunk_size, note_work
from mainsize_services.optimizer.turns import Ticket, Turns
from mainsize_services.runtime.problems import CachedProblem


def line_up(turns, *tickets):
    for ticket in tickets:
        turns.wait(ticket, stop=lambda: True)


def holders(tickets):
    return [(ticket.job_id, ticket.position) for ticket in tickets if ticket.granted.is_set()]


def test_a_jobs_searches_get_the_cores_in_order_and_keep_them():
    turns, tickets = Turns(2), [Ticket("a", position) for position in (0, 1, 3, 2)]
    line_up(turns, *tickets)
    line_up(turns, tickets[1])  # its next step
    assert holders(tickets) == [("a", 0), ("a", 1)]
    turns.leave(tickets[0])
    assert holders(tickets[1:]) == [("a", 1), ("a", 2)]


def test_jobs_take_turns_step_by_step():
    turns, tickets = Turns(1), [Ticket("large", 0), Ticket("large", 1), Ticket("small", 5)]
    line_up(turns, *tickets)
    line_up(turns, tickets[0])
    assert holders(tickets) == [("small", 5)]
    line_up(turns, tickets[2])
    assert holders(tickets) == [("large", 0)]


def designs(count):
    return np.zeros((count, 1), np.uint8)


def test_light_work_is_not_split_and_heavy_work_is_shared_in_whole_groups(balerma):
    assert chunk_size(CachedProblem(balerma, {"designs": 5e-6}, grain=16), designs(200), evaluators=8) >= 200
    assert chunk_size(CachedProblem(balerma, {"designs": 1e-4}, grain=16), designs(256), evaluators=4) == 64
    assert chunk_size(CachedProblem(balerma, {"designs": 1.0}, grain=1), designs(200), evaluators=1) == 1
    assert chunk_size(CachedProblem(balerma, {"designs": 1.0}, grain=16), designs(200), evaluators=1) == 16


def test_a_chunk_fits_the_brokers_limit(balerma):
    assert (
        chunk_size(CachedProblem(balerma, {"designs": 1e-9}), designs(10**6), evaluators=1)
        * balerma.choices.count
        < 2**24
    )


def test_one_stall_hardly_changes_the_measure_of_work(balerma):
    entry = CachedProblem(balerma)
    note_work(entry, designs(100), 0.01)
    note_work(entry, designs(100), 60.0)
    assert 1e-4 < entry.seconds_each["designs"] < 2e-4
