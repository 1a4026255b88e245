"""The order in which queued jobs start.

The next job is the oldest of the user who has fewest running. Between such users, the turn goes to the one
whose last job started longest ago, so that users alternate even where only one job runs at a time.
"""

import heapq
from collections import defaultdict, deque

from sqlalchemy import Connection, case, func, select

from mainsize_services.orchestrator.schema import jobs
from mainsize_services.wire.jobs import JobState


def fair_order(connection: Connection) -> list[str]:
    """The ids of the queued jobs, in the order in which they would start if no other came or ended."""
    queued = select(jobs.c.owner, jobs.c.number, jobs.c.id).where(jobs.c.state == JobState.QUEUED)
    lines: defaultdict[str, deque[tuple[int, str]]] = defaultdict(deque)
    for owner, number, job_id in connection.execute(queued.order_by(jobs.c.number)):
        lines[owner].append((number, job_id))
    if len(lines) < 2:
        return [job_id for line in lines.values() for _, job_id in line]

    running = func.count(case((jobs.c.state == JobState.RUNNING, 1)))
    served = select(jobs.c.owner, running, func.max(jobs.c.started)).where(jobs.c.owner.in_(list(lines)))
    turns = [
        (count, last_start or 0.0, lines[owner][0][0], owner)
        for owner, count, last_start in connection.execute(served.group_by(jobs.c.owner))
    ]
    heapq.heapify(turns)
    now, order = max((last_start for _, last_start, _, _ in turns), default=0.0), list[str]()
    while turns:
        count, _, _, owner = heapq.heappop(turns)
        order.append(lines[owner].popleft()[1])
        if lines[owner]:
            heapq.heappush(turns, (count + 1, now + len(order), lines[owner][0][0], owner))
    return order
