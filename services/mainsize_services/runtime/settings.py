"""The MAINSIZE_* variables. Each secret can instead be read from the file that MAINSIZE_*_FILE names."""

import os
import re
from pathlib import Path
from typing import Any, Literal, Self
from urllib.parse import unquote, urlsplit

from pydantic import (
    Field,
    FilePath,
    NonNegativeFloat,
    PositiveFloat,
    PositiveInt,
    SecretStr,
    ValidationError,
    field_validator,
    model_validator,
)
from pydantic_settings import BaseSettings, SettingsConfigDict

from mainsize.errors import InputError

PREFIX = "MAINSIZE_"


class ClientSettings(BaseSettings):
    """How to reach a server."""

    model_config = SettingsConfigDict(
        env_prefix=PREFIX, env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    server: str = "127.0.0.1:50051"
    token: SecretStr | None = None
    tls: bool = False
    tls_ca: FilePath | None = None

    @classmethod
    def load(cls, **overrides: Any) -> Self:
        """Read the environment. An override of None is no override."""
        given = {name: value for name, value in overrides.items() if value is not None}
        try:
            return cls(**(cls._secrets_from_files() | given))
        except ValidationError as error:
            first = error.errors()[0]
            place = "".join(f"{PREFIX}{str(name).upper()}: " for name in first["loc"][:1])
            raise InputError(place + first["msg"].removeprefix("Value error, ")) from None

    @classmethod
    def _secrets_from_files(cls) -> dict[str, Any]:
        secrets = {}
        for name in {"token", "internal_token", "database_url", "amqp_url"} & set(cls.model_fields):
            variable = f"{PREFIX}{name.upper()}_FILE"
            if path := os.environ.get(variable):
                try:
                    secrets[name] = Path(path).read_text(encoding="utf-8").strip()
                except (OSError, UnicodeError) as error:
                    cause = getattr(error, "strerror", "it is not text")
                    raise InputError(f"{variable}: cannot read {path}: {cause}") from None
        return secrets

    @field_validator("token", "internal_token", check_fields=False)
    @classmethod
    def _fits_a_header(cls, token: SecretStr | None) -> SecretStr | None:
        if token is not None:
            text = token.get_secret_value()
            if not (text and text.isascii() and text.isprintable() and " " not in text):
                raise ValueError("a token is one or more printable ASCII characters, with no space")
        return token


class ServiceSettings(ClientSettings):
    """Everything that a service can be told. docs/services.md explains each."""

    listen: str | None = None
    metrics_listen: str | None = None
    log_level: Literal["DEBUG", "INFO", "WARNING", "ERROR"] = "INFO"
    drain_seconds: PositiveFloat = 20

    internal_token: SecretStr | None = None
    allow_anonymous: bool = False
    tls_cert: FilePath | None = None
    tls_key: FilePath | None = None

    orchestrator: str = "127.0.0.1:50051"
    partitioner: str = "127.0.0.1:50052"
    optimizer: str = "127.0.0.1:50053"
    database_url: SecretStr = SecretStr("sqlite:///mainsize-jobs.db")
    amqp_url: SecretStr = SecretStr("amqp://127.0.0.1:5672/")
    amqp_ca: FilePath | None = None

    max_request_mb: int = Field(default=64, ge=1, le=1024)
    max_pipes: PositiveInt = 50_000
    max_population: PositiveInt = 5_000
    max_evaluations: PositiveInt = 1_000_000_000
    max_time_limit: PositiveFloat = 86_400
    max_queued_jobs: PositiveInt = 1_000
    max_running_jobs: PositiveInt = 4

    lease_seconds: float = Field(default=15, ge=2)
    checkpoint_seconds: PositiveFloat = 5
    reply_seconds: PositiveFloat = 10
    shortcut_seconds: NonNegativeFloat = 0.01
    max_attempts: PositiveInt = 4
    cores: PositiveInt | None = None
    cache_pipes: PositiveInt = 100_000
    build_mb: PositiveInt = 4

    @model_validator(mode="after")
    def _certificate_has_its_key(self) -> Self:
        if (self.tls_cert is None) != (self.tls_key is None):
            raise ValueError(f"set both {PREFIX}TLS_CERT and {PREFIX}TLS_KEY, or neither")
        return self

    @property
    def peer_token(self) -> SecretStr | None:
        """The token of calls between services."""
        return self.internal_token or self.token

    @property
    def amqp_urls(self) -> list[str]:
        """One for each node of the broker."""
        return re.split(r"[\s,]+(?=amqps?://)", self.amqp_url.get_secret_value().strip())

    @property
    def secrets(self) -> tuple[str, ...]:
        """Every text that must stay out of the logs."""
        found = [token.get_secret_value() for token in (self.token, self.internal_token) if token]
        for url in (self.database_url.get_secret_value(), *self.amqp_urls):
            try:
                password = urlsplit(url).password
            except ValueError:
                password = url
            if password:
                found += [password, unquote(password)]
        return tuple(found)
