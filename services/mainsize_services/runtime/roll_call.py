"""How optimizers and evaluators of different releases learn of each other, so a job can say why it waits.

Each release has its own queue of batches, so none ever takes another's work. An optimizer that has no
evaluator calls the roll, and every evaluator on the broker answers with its release. The first releases know
nothing of this. Their evaluators are counted on their queue, and their optimizers are answered there.
"""

import logging
import math
import time
from contextlib import suppress

import pika
from google.protobuf.message import DecodeError
from pika.adapters.thread_safe_connection import Channel
from pika.exceptions import ChannelClosedByBroker

from mainsize.release import FIRST_RELEASES
from mainsize_services.runtime.bus import BUS_ERRORS, FIRST_RELEASES_BATCHES, declare
from mainsize_services.runtime.releases import RELEASE, mismatch
from mainsize_services.wire.v1.bus_pb2 import Batch, BatchReply

ROLL_CALL = "mainsize.roll-call"
"""The exchange that passes a call to every evaluator. The body of an answer is the name of a release."""

_log = logging.getLogger(__name__)
_CALL_SECONDS = 2
_MEMORY_SECONDS = 10  # how long an answer counts
_RETRY_SECONDS = 60  # a queue whose node is down takes seconds to say so
_MOST_NAME_BYTES = 64


class RollCaller:
    """The optimizer's side: it finds the releases of the evaluators that cannot work for it."""

    def __init__(self) -> None:
        self._first_queue = _FirstReleasesQueue()
        self._answers_to = ""
        self._heard: dict[str, float] = {}
        self._next_call = -math.inf

    @property
    def other_releases(self) -> list[str]:
        """The releases, other than this one, of the evaluators that have lately been on the broker."""
        since = time.monotonic() - _MEMORY_SECONDS
        return sorted(
            name for name, moment in self._heard.copy().items() if moment > since and name != RELEASE
        )

    def subscribe(self, channel: Channel) -> None:
        """Begin to listen for answers, on a new connection."""
        channel.exchange_declare(ROLL_CALL, "fanout")
        self._answers_to = str(channel.queue_declare("", exclusive=True).method.queue)
        channel.basic_consume(self._answers_to, self._hear, auto_ack=True)

    def call(self, connection: pika.Connection, channel: Channel) -> None:
        """Call the roll, unless that has just been done."""
        if time.monotonic() < self._next_call:
            return
        self._next_call = time.monotonic() + _CALL_SECONDS
        queue = self._first_queue.look(connection)
        if queue and queue.consumer_count:
            self._heard[FIRST_RELEASES] = time.monotonic()
        properties = pika.BasicProperties(reply_to=self._answers_to, expiration=str(1000 * _MEMORY_SECONDS))
        channel.basic_publish(ROLL_CALL, "", b"", properties)

    def _hear(self, _channel: Channel, _delivery: object, _properties: object, body: bytes) -> None:
        self._heard[body[:_MOST_NAME_BYTES].decode(errors="replace")] = time.monotonic()


def answer_roll_calls(channel: Channel) -> None:
    """The evaluator's side: tell its release to every optimizer that asks."""

    def answer(channel: Channel, _delivery: object, properties: pika.BasicProperties, _body: bytes) -> None:
        if properties.reply_to:
            with suppress(*BUS_ERRORS):
                channel.basic_publish("", properties.reply_to, RELEASE.encode())

    channel.exchange_declare(ROLL_CALL, "fanout")
    calls = str(channel.queue_declare("", exclusive=True).method.queue)
    channel.queue_bind(calls, ROLL_CALL)
    channel.basic_consume(calls, answer, auto_ack=True)


class FirstReleasesRefuser:
    """Tells an optimizer of the first releases why its batches wait, while it has no evaluator of its own.

    Such an optimizer shows the reason in its job, and sends the batch again. As soon as the queue has another
    consumer, this one leaves it, so that it never delays work that can be done.
    """

    def __init__(self) -> None:
        self._first_queue = _FirstReleasesQueue()
        self._consuming: Channel | None = None
        self._last_batch = -math.inf
        self._next_look = -math.inf

    def look(self, connection: pika.Connection, _channel: Channel) -> None:
        """Join or leave the queue of the first releases, as its state calls for."""
        now = time.monotonic()
        if now < self._next_look:
            return
        self._next_look = now + _CALL_SECONDS
        queue = self._first_queue.look(connection)
        if self._consuming is not None:
            is_alone = queue is not None and queue.consumer_count == 1
            if not (is_alone and self._consuming.is_open and now < self._last_batch + _MEMORY_SECONDS):
                self._consuming.abort()
                self._consuming = None
        elif queue and queue.message_count and not queue.consumer_count:
            _log.warning("refusing the batches of an optimizer of release %s", FIRST_RELEASES)
            self._last_batch = now
            self._consuming = connection.channel()
            self._consuming.basic_consume(FIRST_RELEASES_BATCHES, self._refuse, auto_ack=True)

    def _refuse(
        self, channel: Channel, _delivery: object, properties: pika.BasicProperties, body: bytes
    ) -> None:
        self._last_batch = time.monotonic()
        with suppress(DecodeError, *BUS_ERRORS):
            batch = Batch.FromString(body)
            reason = mismatch("optimizer", FIRST_RELEASES, "the evaluator", RELEASE)
            reply = BatchReply(id=batch.id, attempt=batch.attempt, unavailable=reason)
            channel.basic_publish("", properties.reply_to or "", reply.SerializeToString())


class _FirstReleasesQueue:
    """Looks at the queue of the first releases, on a channel of its own, which a refusal may close."""

    def __init__(self) -> None:
        self._channel: Channel | None = None
        self._next_try = -math.inf

    def look(self, connection: pika.Connection) -> pika.spec.Queue.DeclareOk | None:
        """Its counts of consumers and messages, or None while the broker does not give them."""
        if time.monotonic() < self._next_try:
            return None
        if self._channel is None or not self._channel.is_open:
            self._channel = connection.channel()
        try:
            return declare(self._channel, FIRST_RELEASES_BATCHES)
        except (ChannelClosedByBroker, TimeoutError):
            self._channel = None
            self._next_try = time.monotonic() + _RETRY_SECONDS
            return None
