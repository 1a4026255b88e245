"""The connection to RabbitMQ, kept up for as long as a service runs.

Both queues are classic and durable, which every release from 3.10 allows. Batches are transient, since the
optimizer can always send one again, and a quorum queue would write each one to disk.
"""

import logging
import ssl
import threading
from collections.abc import Callable
from contextlib import suppress

import pika
from pika.adapters.thread_safe_connection import Channel
from pika.exceptions import AMQPError

from mainsize.errors import InputError
from mainsize_services.runtime.settings import ServiceSettings

BATCHES = "mainsize.batches"
DEAD_LETTERS = "mainsize.dead"

BUS_ERRORS = (AMQPError, OSError)
"""What a call on a channel raises when the connection has gone."""

_log = logging.getLogger(__name__)
_DEAD_LETTER_LIMITS = {"x-max-length": 1_000, "x-max-length-bytes": 2**28}
_LOOK_SECONDS = 0.5
_HEARTBEAT_SECONDS = 30


class Bus:
    """`subscribe` is called with a new channel after every connection, to begin consuming."""

    def __init__(self, settings: ServiceSettings, subscribe: Callable[[Channel], None]) -> None:
        self.evaluators = 0
        """Consumers of the batch queue, at the last look."""
        self.queued_batches = 0
        self._parameters, self._subscribe = connection_parameters(settings), subscribe
        self._drain_seconds = settings.drain_seconds
        self._connected = self._blocked = False
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._stay_connected, name="bus", daemon=True)

    @property
    def trouble(self) -> str:
        """Why messages cannot pass; empty when they can."""
        if not self._connected:
            return "the broker cannot be reached"
        return "the broker is short of memory or disk, and takes no messages" if self._blocked else ""

    def open(self) -> None:
        """Begin connecting."""
        self._thread.start()

    def close(self) -> None:
        """Take no more messages, finish with those in hand, and disconnect."""
        self._closing.set()
        self._thread.join(self._drain_seconds)

    def _stay_connected(self) -> None:
        last_failure = ""
        while not self._closing.is_set():
            try:
                connection = pika.Connection(self._parameters)
                try:
                    last_failure = ""
                    self._use(connection)
                finally:
                    self._connected = self._blocked = False
                    self.evaluators = self.queued_batches = 0
                    connection.abort(self._drain_seconds if self._closing.is_set() else 1)
            except Exception as error:  # pika's failures to connect share no base class
                if repr(error) != last_failure:
                    last_failure = repr(error)
                    _log.warning("no connection to the broker: %s", last_failure)
            self._closing.wait(_LOOK_SECONDS)

    def _use(self, connection: pika.Connection) -> None:
        connection.add_on_connection_blocked_callback(lambda *_: setattr(self, "_blocked", True))
        connection.add_on_connection_unblocked_callback(lambda *_: setattr(self, "_blocked", False))
        channel = connection.channel()
        cancelled = threading.Event()  # by the broker, when someone deletes the queue
        channel.add_on_cancel_callback(lambda _: cancelled.set())
        channel.queue_declare(
            DEAD_LETTERS, durable=True, arguments={"x-queue-type": "classic"} | _DEAD_LETTER_LIMITS
        )
        self._look(channel)
        self._subscribe(channel)
        self._connected = True
        _log.info("connected to the broker")
        while not (self._closing.wait(_LOOK_SECONDS) or cancelled.is_set()):
            if connection.is_closed or not self._blocked:  # a blocked connection answers nothing
                self._look(channel)

    def _look(self, channel: Channel) -> None:
        queue = channel.queue_declare(BATCHES, durable=True, arguments={"x-queue-type": "classic"}).method
        self.evaluators, self.queued_batches = queue.consumer_count or 0, queue.message_count or 0


def dead_letter(channel: Channel, body: bytes, reason: str) -> None:
    """Set a message aside for an operator. The broker's own dead-lettering would add every expired one."""
    properties = pika.BasicProperties(delivery_mode=pika.DeliveryMode.Persistent, headers={"reason": reason})
    with suppress(*BUS_ERRORS):
        channel.basic_publish("", DEAD_LETTERS, body, properties)


def connection_parameters(settings: ServiceSettings) -> pika.URLParameters:
    """From MAINSIZE_AMQP_URL. With amqps, the broker's certificate and name are verified."""
    url = settings.amqp_url.get_secret_value()
    try:
        if not url.startswith(("amqp://", "amqps://")):
            raise ValueError
        parameters = pika.URLParameters(url)
    except (ValueError, TypeError, SyntaxError):
        raise InputError(
            "MAINSIZE_AMQP_URL is not of the form amqp[s]://user:password@host:port/vhost"
        ) from None
    if url.startswith("amqps"):
        context = ssl.create_default_context(cafile=settings.amqp_ca)
        parameters.ssl_options = pika.SSLOptions(context, parameters.host)
    if parameters.heartbeat is None:
        parameters.heartbeat = _HEARTBEAT_SECONDS
    if parameters.blocked_connection_timeout is None:
        parameters.blocked_connection_timeout = _HEARTBEAT_SECONDS
    return parameters
