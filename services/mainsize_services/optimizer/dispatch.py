"""The evaluators, as the optimizer sees them through the bus.

A batch is cut into chunks, and each chunk is sent until one reply scores it. Later replies find no chunk, and
are dropped. A chunk expires in the queue at the moment when it is due to be sent again, so stale work never
piles up. Each job may have only a few chunks on the bus at once: that keeps the queue short, so a small job
never waits long behind a large one, and a cancelled job leaves little behind.
"""

import itertools
import logging
import math
import statistics
import threading
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field

import pika
from google.protobuf.message import DecodeError
from pika.adapters.thread_safe_connection import Channel
from prometheus_client import Counter, Gauge, Histogram

from mainsize.hydraulics.sweep import Findings, Scores
from mainsize.problem.digest import built_digest
from mainsize.search.plan import Stop
from mainsize_services.optimizer.chunks import chunk_size, is_measured, note_work, seconds_for
from mainsize_services.optimizer.pool import BatchFailed
from mainsize_services.runtime.bus import BATCHES, BUS_ERRORS, DEAD_LETTERS, Bus
from mainsize_services.runtime.problems import CachedProblem
from mainsize_services.runtime.releases import RELEASE, mismatch
from mainsize_services.runtime.roll_call import RollCaller
from mainsize_services.runtime.settings import ServiceSettings
from mainsize_services.wire.batches import Work, decode_findings, encode_work, part_of, size_of
from mainsize_services.wire.v1 import bus_pb2
from mainsize_services.wire.v1.bus_pb2 import BatchReply

_log = logging.getLogger(__name__)
_LATENCY = Histogram(
    "mainsize_batch_seconds",
    "From the first sending of a batch to its scores.",
    buckets=(0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60),
)
_RETRIES = Counter("mainsize_batch_retries", "Batches sent again.", ["reason"])
for _reason in ("timeout", "returned", "reconnect", "unavailable"):
    _RETRIES.labels(_reason)
_DUPLICATES = Counter(
    "mainsize_duplicate_replies", "Scores dropped, since their batch was answered or given up."
)
_DEAD = Counter("mainsize_dead_letters", "Batches given up because evaluators took them and never answered.")
_EVALUATORS = Gauge("mainsize_evaluators", "Evaluators connected to the broker.")
_QUEUED = Gauge("mainsize_queued_batches", "Batches in the broker that no evaluator has taken.")

_POLL_SECONDS = 0.05
_UNAVAILABLE_SECONDS = 0.5
_MOST_DOUBLINGS = 3
_ROUND_TRIPS_KEPT = 9


@dataclass(eq=False)
class _Request:
    """One call of `evaluate`."""

    job_id: str
    entry: CachedProblem
    chunks: set["_Chunk"] = field(default_factory=set)
    """Those not yet scored."""
    failure: str = ""
    settled: threading.Event = field(default_factory=threading.Event)


@dataclass(eq=False)
class _Chunk:
    id: int
    request: _Request
    work: Work
    findings: Findings
    """Untried, until a reply comes."""
    attempts: int = 0
    first_sent: float = 0.0
    due: float = math.inf
    """When to send it again."""
    reason: str = "timeout"
    """Why, if it comes to that."""
    takers: set[int] = field(default_factory=set)
    """The attempts that an evaluator is known to have taken, and has not answered."""

    def body(self, attempt: int) -> bytes:
        batch = encode_work(self.work)
        batch.id, batch.attempt = self.id, attempt
        batch.job_id, batch.problem_digest = self.request.job_id, self.request.entry.problem.digest
        batch.built_digest = built_digest(self.request.entry.problem)
        return batch.SerializeToString()


@dataclass
class _Lane:
    """The chunks of one job."""

    waiting: deque[_Chunk] = field(default_factory=deque)
    sent: int = 0
    obstacle: str = ""


def _untried(work: Work) -> Findings:
    return Findings(Scores.untried(size_of(work)))


class Dispatcher:
    """Implements `Pool`."""

    def __init__(self, settings: ServiceSettings) -> None:
        self._reply_seconds, self._max_attempts = settings.reply_seconds, settings.max_attempts
        self._ids = itertools.count(1)
        self._lock = threading.Lock()
        self._lanes: dict[str, _Lane] = {}
        self._sent: dict[int, _Chunk] = {}
        self._route: tuple[Channel, str] | None = None
        """The channel, and the queue for replies."""
        self._round_trips: deque[float] = deque(maxlen=_ROUND_TRIPS_KEPT)
        self.round_trip_seconds = 0.0
        """What a chunk has lately taken beyond its work."""
        self._roll_caller = RollCaller()
        self.bus = Bus(settings, self._subscribe, self._call_roll)
        _EVALUATORS.set_function(lambda: self.bus.evaluators)
        _QUEUED.set_function(lambda: self.bus.queued_batches)

    def obstacle(self, job_id: str) -> str:
        """See `Pool`."""
        if self.bus.trouble:
            return self.bus.trouble
        if not self.bus.evaluators:
            if others := " or ".join(self._roll_caller.other_releases):
                return mismatch("optimizer", RELEASE, "every evaluator", others)
            return "no evaluator is running"
        return self._lanes.get(job_id, _Lane()).obstacle

    def evaluate(self, job_id: str, entry: CachedProblem, stop: Stop, work: Work) -> Findings:
        """See `Pool`."""
        if not is_measured(entry, work) and size_of(work) > 1:
            # Nothing is known of the work, and one design might take minutes.
            first = self.evaluate(job_id, entry, stop, part_of(work, slice(1)))
            rest = part_of(work, slice(1, None))
            return Findings.joined(
                [first, _untried(rest) if stop() else self.evaluate(job_id, entry, stop, rest)]
            )
        request, size = _Request(job_id, entry), chunk_size(entry, work, self.bus.evaluators)
        parts = [part_of(work, slice(row, row + size)) for row in range(0, size_of(work), size)]
        chunks = [_Chunk(next(self._ids), request, part, _untried(part)) for part in parts]
        self._send(self._enqueue(request, chunks))
        while not (request.settled.wait(_POLL_SECONDS) or stop()):
            self._send(self._overdue(request))
        if request.chunks:
            self._send(self._withdraw(request))
        if request.failure:
            raise BatchFailed(request.failure)
        return Findings.joined([chunk.findings for chunk in chunks])

    def _enqueue(self, request: _Request, chunks: list[_Chunk]) -> list[_Chunk]:
        with self._lock:
            request.chunks.update(chunks)
            self._lanes.setdefault(request.job_id, _Lane()).waiting.extend(chunks)
            return self._admit(request.job_id)

    def _withdraw(self, request: _Request) -> list[_Chunk]:
        with self._lock:
            if not request.chunks:
                return []
            lane = self._lanes[request.job_id]
            lane.waiting = deque(chunk for chunk in lane.waiting if chunk.request is not request)
            lane.sent -= sum(self._sent.pop(chunk.id, None) is not None for chunk in request.chunks)
            request.chunks.clear()
            return self._admit(request.job_id)

    def _admit(self, job_id: str) -> list[_Chunk]:
        """The job's next chunks: up to one for each evaluator to work on, and one for it to take next."""
        lane, admitted = self._lanes[job_id], []
        while lane.waiting and lane.sent < 2 * max(self.bus.evaluators, 1):
            chunk = lane.waiting.popleft()
            chunk.first_sent, self._sent[chunk.id] = time.monotonic(), chunk
            lane.sent += 1
            admitted.append(chunk)
        if not lane.sent:
            del self._lanes[job_id]
        return admitted

    def _overdue(self, request: _Request) -> list[_Chunk]:
        with self._lock:
            now = time.monotonic()
            overdue = [chunk for chunk in request.chunks if chunk.due <= now]
            fatal = next((chunk for chunk in overdue if len(chunk.takers) >= self._max_attempts), None)
        if fatal is not None:
            self._give_up(fatal)
            return []
        for chunk in overdue:
            _RETRIES.labels(chunk.reason).inc()
            _log.debug("sending batch %d again: %s", chunk.id, chunk.reason)
        return overdue

    def _give_up(self, chunk: _Chunk) -> None:
        reason = f"evaluators took one batch {len(chunk.takers)} times, and died or hung each time"
        _DEAD.inc()
        if self._route is not None:
            self.bus.dead_letter(self._route[0], chunk.body(chunk.attempts), reason)
        chunk.request.failure = f"{reason}; the batch is in the queue {self.bus.queues[DEAD_LETTERS]}"
        chunk.request.settled.set()

    def _send(self, chunks: list[_Chunk]) -> None:
        for chunk in chunks:
            seconds = seconds_for(chunk.request.entry, chunk.work)
            with self._lock:
                attempt, route = chunk.attempts, self._route
                patience = (self._reply_seconds + 4 * seconds) * 2 ** min(attempt, _MOST_DOUBLINGS)
                chunk.attempts, chunk.due, chunk.reason = attempt + 1, time.monotonic() + patience, "timeout"
            if route is not None:
                properties = pika.BasicProperties(
                    reply_to=route[1], expiration=str(math.ceil(1000 * patience))
                )
                with suppress(*BUS_ERRORS):  # the next connection sends it again
                    route[0].basic_publish("", self.bus.queues[BATCHES], chunk.body(attempt), properties)

    def _call_roll(self, connection: pika.Connection, channel: Channel) -> None:
        if not self.bus.evaluators:
            self._roll_caller.call(connection, channel)

    def _subscribe(self, channel: Channel) -> None:
        self._roll_caller.subscribe(channel)
        replies = str(channel.queue_declare("", exclusive=True).method.queue)
        channel.basic_consume(replies, self._receive, auto_ack=True)
        with self._lock:
            self._route = channel, replies
            for chunk in self._sent.values():  # their replies went to a queue that is gone
                chunk.due, chunk.reason = 0.0, "reconnect"
                chunk.takers.clear()

    def _receive(self, _channel: Channel, _delivery: object, _properties: object, body: bytes) -> None:
        try:
            reply = BatchReply.FromString(body)
        except DecodeError:
            _log.warning("dropped a message of %d bytes that is not a reply", len(body))
            return
        with self._lock:
            chunk = self._sent.get(reply.id)
            if chunk is None:
                _DUPLICATES.inc(reply.HasField("scores"))
                return
            if not reply.HasField("scores"):
                self._note(chunk, reply)
                return
            admitted = self._score(chunk, reply.scores)
        self._send(admitted)

    def _score(self, chunk: _Chunk, scores: bus_pb2.Scores) -> list[_Chunk]:
        request, findings = chunk.request, decode_findings(scores, size_of(chunk.work))
        if findings is None:
            _log.warning("dropped a reply that does not fit its batch")
            return []
        chunk.findings = findings
        request.entry.grain = max(scores.grain, 1)
        note_work(request.entry, chunk.work, scores.seconds)
        latency = time.monotonic() - chunk.first_sent
        _LATENCY.observe(latency)
        self._round_trips.append(latency - scores.seconds)
        self.round_trip_seconds = statistics.median_low(self._round_trips)
        del self._sent[chunk.id]
        request.chunks.remove(chunk)
        if not request.chunks:
            request.settled.set()
        lane = self._lanes[request.job_id]
        lane.sent, lane.obstacle = lane.sent - 1, ""
        return self._admit(request.job_id)

    def _note(self, chunk: _Chunk, reply: BatchReply) -> None:
        is_latest = reply.attempt == chunk.attempts - 1
        match reply.WhichOneof("outcome"):
            case "taken":
                chunk.takers.add(reply.attempt)
            case "returned":
                chunk.takers.add(reply.attempt)
                if is_latest:
                    chunk.due, chunk.reason = 0.0, "returned"
            case "unavailable":
                chunk.takers.discard(reply.attempt)
                self._lanes[chunk.request.job_id].obstacle = f"an evaluator says that {reply.unavailable}"
                if is_latest:
                    chunk.due, chunk.reason = time.monotonic() + _UNAVAILABLE_SECONDS, "unavailable"
            case "failure":
                chunk.request.failure = f"an evaluator could not solve a batch: {reply.failure}"
                chunk.request.settled.set()
