"""The connection to RabbitMQ, kept up for as long as a service runs.

The queues are classic and durable, which every release from 3.10 allows. Batches are transient, since the
optimizer can always send one again, and a quorum queue would write each one to disk.

Each release has its own queue of batches, so an evaluator of another release never sees one.

A classic queue lives on one node of a cluster, and can be neither used nor declared anew while that node is
down. So each has spare names. Every service takes the first name that works, and so they all meet on one.
"""

import itertools
import logging
import ssl
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress

import pika
from pika.adapters.thread_safe_connection import Channel
from pika.exceptions import AMQPError, ChannelClosedByBroker

from mainsize.errors import InputError
from mainsize_services.runtime.releases import RELEASE
from mainsize_services.runtime.settings import ServiceSettings

FIRST_RELEASES_BATCHES = "mainsize.batches"
BATCHES = f"mainsize.batches.{RELEASE}"
DEAD_LETTERS = "mainsize.dead"

BUS_ERRORS = (AMQPError, OSError)
"""What a call on a channel raises when the connection has gone."""

_log = logging.getLogger(__name__)
_UNUSED_MILLISECONDS = 3_600_000  # after which the broker deletes the queue of a release that has gone
_ARGUMENTS: Mapping[str, dict[str, str | int]] = {
    FIRST_RELEASES_BATCHES: {"x-queue-type": "classic"},
    BATCHES: {"x-queue-type": "classic", "x-expires": _UNUSED_MILLISECONDS},
    DEAD_LETTERS: {"x-queue-type": "classic", "x-max-length": 1_000, "x-max-length-bytes": 2**28},
}
_NAMES_OF_A_QUEUE = 8  # more than the nodes that a working cluster can have lost
_LOOK_SECONDS = 0.5
_FAILBACK_SECONDS = 5  # between tries of a queue's earlier names
_DECLARE_SECONDS = 5
_HEARTBEAT_SECONDS = 30
_UNREACHABLE = "the broker cannot be reached"


class Bus:
    """`subscribe` is called with a new channel after every connection, to begin consuming.

    `on_look` is called about twice a second while messages can pass, on the thread that keeps the connection.
    """

    def __init__(
        self,
        settings: ServiceSettings,
        subscribe: Callable[[Channel], None],
        on_look: Callable[[pika.Connection, Channel], None] = lambda connection, channel: None,
    ) -> None:
        self._on_look = on_look
        self.evaluators = 0
        """Consumers of the batch queue, at the last look."""
        self.queued_batches = 0
        self.queues = {queue: queue for queue in (BATCHES, DEAD_LETTERS)}
        """The name under which each queue is in use."""
        for url in settings.amqp_urls:
            connection_parameters(url, settings)  # refuses a bad one now
        self._settings, self._subscribe = settings, subscribe
        self._failure, self._blocked = _UNREACHABLE, False
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._stay_connected, name="bus", daemon=True)

    @property
    def trouble(self) -> str:
        """Why messages cannot pass; empty when they can."""
        if self._failure:
            return self._failure
        return "the broker is short of memory or disk, and takes no messages" if self._blocked else ""

    def open(self) -> None:
        """Begin connecting."""
        self._thread.start()

    def close(self) -> None:
        """Take no more messages, finish with those in hand, and disconnect."""
        self._closing.set()
        self._thread.join(self._settings.drain_seconds)

    def dead_letter(self, channel: Channel, body: bytes, reason: str) -> None:
        """Set a message aside for an operator. The broker's own dead-lettering would add all that expire."""
        properties = pika.BasicProperties(
            delivery_mode=pika.DeliveryMode.Persistent, headers={"reason": reason}
        )
        with suppress(*BUS_ERRORS):
            channel.basic_publish("", self.queues[DEAD_LETTERS], body, properties)

    def _stay_connected(self) -> None:
        logged: dict[int, str] = {}
        for node, url in itertools.cycle(enumerate(self._settings.amqp_urls, start=1)):
            try:
                # Made anew each time, since the file of authorities may have been renewed.
                connection = pika.Connection(connection_parameters(url, self._settings))
                try:
                    self._use(connection, node)
                finally:
                    if not self._failure:
                        self._failure = _UNREACHABLE
                        logged.clear()
                    self._blocked, self.evaluators, self.queued_batches = False, 0, 0
                    connection.abort(self._settings.drain_seconds if self._closing.is_set() else 1)
            except Exception as error:  # pika's failures to connect share no base class
                self._failure = _explain(error)
                if repr(error) != logged.get(node):
                    logged[node] = repr(error)
                    _log.warning("no connection to the broker at address %d: %r", node, error)
            if self._closing.wait(_LOOK_SECONDS):
                return

    def _use(self, connection: pika.Connection, node: int) -> None:
        """Returns when it is time to close, or to move to other queues."""
        connection.add_on_connection_blocked_callback(lambda *_: setattr(self, "_blocked", True))
        connection.add_on_connection_unblocked_callback(lambda *_: setattr(self, "_blocked", False))
        self.queues = {queue: _first_working_name(connection, queue) for queue in self.queues}
        channel = connection.channel()
        cancelled = threading.Event()  # by the broker, when the queue is deleted or its node goes down
        channel.add_on_cancel_callback(lambda _: cancelled.set())
        self._look(channel)
        self._subscribe(channel)
        self._failure = ""
        _log.info("connected to the broker at address %d, with the queue %s", node, self.queues[BATCHES])
        next_try = time.monotonic() + _FAILBACK_SECONDS
        while not (self._closing.wait(_LOOK_SECONDS) or cancelled.is_set()):
            if self._blocked and not connection.is_closed:  # a blocked connection answers nothing
                continue
            self._look(channel)
            self._on_look(connection, channel)
            if time.monotonic() > next_try:
                spares = ((queue, name) for queue, name in self.queues.items() if name != queue)
                if any(_first_working_name(connection, queue) != name for queue, name in spares):
                    return
                next_try = time.monotonic() + _FAILBACK_SECONDS

    def _look(self, channel: Channel) -> None:
        declare(channel, DEAD_LETTERS, self.queues[DEAD_LETTERS])
        batches = declare(channel, BATCHES, self.queues[BATCHES])
        self.evaluators, self.queued_batches = batches.consumer_count or 0, batches.message_count or 0


def declare(channel: Channel, queue: str, name: str = "") -> pika.spec.Queue.DeclareOk:
    """Make sure that a queue exists, under its own name or a spare one, and return its counts."""
    arguments = _ARGUMENTS[queue]
    return channel.queue_declare(
        name or queue, durable=True, arguments=arguments, timeout=_DECLARE_SECONDS
    ).method


def _first_working_name(connection: pika.Connection, queue: str) -> str:
    """While a queue's node is down, a broker says that the queue is not found, or waits for the node."""
    *names, last = queue, *(f"{queue}.{number}" for number in range(2, _NAMES_OF_A_QUEUE + 1))
    for name in names:
        channel = connection.channel()  # a refusal closes it
        try:
            declare(channel, queue, name)
        except ChannelClosedByBroker as refusal:
            if refusal.reply_code != pika.spec.NOT_FOUND:
                raise
        except TimeoutError:
            continue
        else:
            channel.close()
            return name
    return last


def _explain(error: Exception) -> str:
    """pika wraps a failure to connect in several layers, and their text is all that they share."""
    if isinstance(error, ChannelClosedByBroker):
        return f"the broker refuses a queue: {error.reply_text}"
    if "CERTIFICATE_VERIFY_FAILED" in repr(error):
        return "the broker's certificate is expired, for another name, or from an unknown authority"
    if "ACCESS_REFUSED" in repr(error) or "NOT_ALLOWED" in repr(error):
        return "the broker refuses the user, the password or the virtual host"
    return _UNREACHABLE


def connection_parameters(url: str, settings: ServiceSettings) -> pika.URLParameters:
    """For one address in MAINSIZE_AMQP_URL. With amqps, the broker's certificate and name are verified."""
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
