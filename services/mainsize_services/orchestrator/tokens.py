"""Named tokens. Each is 256 random bits, so a plain hash is enough to store."""

import hashlib
import logging
import re
import secrets
from datetime import UTC, datetime

import grpc
from sqlalchemy import delete, insert, select

from mainsize.errors import InputError
from mainsize.text.messages import quoted
from mainsize_services.orchestrator.database import Database
from mainsize_services.orchestrator.schema import tokens
from mainsize_services.orchestrator.store import storable
from mainsize_services.runtime.guard import Refusal
from mainsize_services.wire.jobs import NamedToken

_log = logging.getLogger(__name__)

_PREFIX = "mainsize_"
_NAME = re.compile(r"\w[\w.@-]{0,63}")


class Tokens:
    """The stored tokens. Nothing is cached, so a revocation holds at once on every replica."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def create(self, name: str) -> str:
        """Make the token of a name that has none."""
        if not _NAME.fullmatch(name):
            raise InputError(f"the name {quoted(name)} must be up to 64 letters, digits and any of . _ @ -")
        token = _PREFIX + secrets.token_urlsafe(32)
        with self._database.writing(alone=True) as connection:
            if connection.execute(select(tokens).filter_by(name=name)).first():
                raise Refusal(grpc.StatusCode.ALREADY_EXISTS, f"{name} has a token: revoke it first")
            row = {"name": name, "digest": _digest(token), "created": self._database.now}
            connection.execute(insert(tokens).values(row))
        _log.info("made a token for %s", name)
        return token

    def every(self) -> list[NamedToken]:
        """Every token's name and time of creation, in the order of the names."""
        with self._database.reading() as connection:
            rows = connection.execute(select(tokens).order_by(tokens.c.name)).all()
        return [NamedToken(row.name, datetime.fromtimestamp(row.created, UTC)) for row in rows]

    def revoke(self, name: str) -> None:
        """Forget a name's token."""
        with self._database.writing() as connection:
            if not connection.execute(delete(tokens).filter_by(name=storable(name))).rowcount:
                raise Refusal(grpc.StatusCode.NOT_FOUND, f"there is no token for {quoted(name)}")
        _log.info("revoked the token of %s", name)

    def find_user(self, token: str) -> str | None:
        """The name that a token was made for, if it still holds."""
        if not token.startswith(_PREFIX):
            return None
        with self._database.reading() as connection:
            name: str | None = connection.scalar(select(tokens.c.name).filter_by(digest=_digest(token)))
        return name


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()
