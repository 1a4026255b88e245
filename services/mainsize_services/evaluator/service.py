"""The evaluator's consumer. It holds one batch at a time, and acknowledges it after the reply."""

import logging
import time
from contextlib import suppress

import grpc
import pika
from google.protobuf.message import DecodeError
from pika.adapters.thread_safe_connection import Channel
from pika.spec import Basic
from prometheus_client import Counter

from mainsize.errors import InputError
from mainsize.hydraulics.sweep import Findings, Sweep
from mainsize.methods.warm_up import warm_up
from mainsize_services.runtime.bus import BATCHES, BUS_ERRORS, Bus
from mainsize_services.runtime.channels import connect_to_service
from mainsize_services.runtime.logs import about_job
from mainsize_services.runtime.problems import ProblemCache, ProblemUnavailable, require_built_alike
from mainsize_services.runtime.roll_call import FirstReleasesRefuser, answer_roll_calls
from mainsize_services.runtime.server import Service
from mainsize_services.runtime.settings import ServiceSettings
from mainsize_services.wire.batches import decode_work, encode_findings, size_of
from mainsize_services.wire.v1.bus_pb2 import Batch, BatchReply, Notice

_log = logging.getLogger(__name__)
_BUSY = Counter("mainsize_evaluator_busy_seconds", "Time spent on batches.")
_DESIGNS = Counter("mainsize_evaluator_designs", "Designs solved.")
_CASES = Counter("mainsize_evaluator_cases", "Cases of sweeps solved: each is one design in one loading.")
_BATCHES = Counter("mainsize_evaluator_batches", "Messages taken, by what came of them.", ["outcome"])
_SOLVED, _RETURNED, _UNAVAILABLE, _FAILED, _GARBAGE = (
    _BATCHES.labels(outcome) for outcome in ("solved", "returned", "unavailable", "failed", "garbage")
)


def start(settings: ServiceSettings, _server: grpc.Server) -> Service:
    """Begin consuming, once the solver is loaded."""
    problems = ProblemCache(connect_to_service(settings.orchestrator, settings), settings.cache_pipes)
    bus = Evaluator(problems, settings).bus
    warm_up()
    bus.open()
    return Service(trouble=lambda: bus.trouble, drain=bus.close)


class Evaluator:
    """Answers batches. pika calls it off the connection's thread, so heartbeats flow during a solve."""

    def __init__(self, problems: ProblemCache, settings: ServiceSettings) -> None:
        self._problems = problems
        self.bus = Bus(settings, self._subscribe, FirstReleasesRefuser().look)

    def _subscribe(self, channel: Channel) -> None:
        """With one batch in hand, a death casts suspicion on no other, and a freeze delays no other."""
        answer_roll_calls(channel)
        channel.basic_qos(prefetch_count=1)
        channel.basic_consume(self.bus.queues[BATCHES], self._take)

    def _take(
        self, channel: Channel, delivery: Basic.Deliver, properties: pika.BasicProperties, body: bytes
    ) -> None:
        # If the connection has gone, the broker has taken the batch back.
        with suppress(*BUS_ERRORS):
            began, batch = time.perf_counter(), _parse(body)
            if batch is None or not properties.reply_to:
                _GARBAGE.inc()
                _log.warning("set aside a message of %d bytes that is not a batch", len(body))
                self.bus.dead_letter(channel, body, "not a batch")
            else:
                with about_job(batch.job_id):
                    reply = self._answer(batch, bool(delivery.redelivered), channel, str(properties.reply_to))
                channel.basic_publish("", properties.reply_to, reply.SerializeToString())
            channel.basic_ack(delivery.delivery_tag or 0)
            _BUSY.inc(time.perf_counter() - began)

    def _answer(self, batch: Batch, redelivered: bool, channel: Channel, reply_to: str) -> BatchReply:
        reply = BatchReply(id=batch.id, attempt=batch.attempt)
        if redelivered:
            # It may have killed its last evaluator. Its sender counts such deaths, and decides.
            _RETURNED.inc()
            reply.returned.SetInParent()
            return reply
        if batch.attempt:
            notice = BatchReply(id=batch.id, attempt=batch.attempt, taken=Notice())
            channel.basic_publish("", reply_to, notice.SerializeToString())
            channel.basic_qos(prefetch_count=1)  # a round trip, so that the notice has left before any crash
        try:
            self._solve(batch, reply)
            _SOLVED.inc()
        except ProblemUnavailable as error:
            _UNAVAILABLE.inc()
            reply.unavailable = str(error)
        except Exception as error:
            _FAILED.inc()
            _log.warning("cannot solve a batch: %s", error, exc_info=not isinstance(error, InputError))
            reply.failure = str(error) or type(error).__name__
        return reply

    def _solve(self, batch: Batch, reply: BatchReply) -> None:
        work = decode_work(batch)
        entry = self._problems.get(batch.problem_digest)
        require_built_alike(entry.problem, batch.built_digest)
        solver = entry.shared.solver
        began = time.perf_counter()
        findings = solver.sweep(work) if isinstance(work, Sweep) else Findings(solver.score(work))
        reply.scores.CopyFrom(encode_findings(findings))
        reply.scores.seconds, reply.scores.grain = time.perf_counter() - began, solver.grain
        (_CASES if isinstance(work, Sweep) else _DESIGNS).inc(size_of(work))


def _parse(body: bytes) -> Batch | None:
    try:
        batch = Batch.FromString(body)
    except DecodeError:
        return None
    return batch if batch.problem_digest else None
