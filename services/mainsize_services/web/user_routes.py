"""Signing in, and the administrator's calls on named tokens."""

from typing import Annotated
from urllib.parse import quote

import grpc
from fastapi import APIRouter, Body, Request, Response
from pydantic import BaseModel, Field

from mainsize_services.client import ServerError
from mainsize_services.web.gate import API, COOKIE, token_of
from mainsize_services.web.gateway import Caller, Gateway
from mainsize_services.wire.jobs import NamedToken

router = APIRouter(tags=["People"])

_SESSION_SECONDS = 14 * 86_400


class Session(BaseModel):
    """Who the caller is, and whether they are signed in."""

    signed_in: bool = Field(description="Whether the other routes will take this caller.")
    user: str = Field(default="", description="Empty for the administrator.")
    needs_token: bool = True


class NewToken(BaseModel):
    """A new token. It is shown only this once, since the server keeps only its hash."""

    token: str


@router.get("/session")
def get_session(gateway: Caller, request: Request) -> Session:
    """Whose token or cookie the request bears, if anyone's."""
    return _session(gateway, token_of(request))


@router.post("/session")
def sign_in(
    gateway: Caller, request: Request, response: Response, token: Annotated[str, Body(embed=True)]
) -> Session:
    """Keep a token in a cookie that scripts cannot read, if the token holds."""
    session = _session(gateway, token)
    if session.signed_in:
        # A proxy in front may have ended the TLS.
        origin = request.headers.get("origin", "")
        is_secure = request.scope["scheme"] == "https" or origin.startswith("https:")
        response.set_cookie(
            COOKIE,
            quote(token, ""),
            _SESSION_SECONDS,
            path=API,
            secure=is_secure,
            httponly=True,
            samesite="strict",
        )
    return session


@router.delete("/session", status_code=204)
def sign_out(response: Response) -> None:
    """Drop the cookie."""
    response.delete_cookie(COOKIE, path=API, httponly=True, samesite="strict")


@router.get("/tokens")
def list_tokens(caller: Caller) -> list[NamedToken]:
    """The names that have tokens. For the administrator."""
    return caller.tokens()


@router.post("/tokens")
def create_token(caller: Caller, name: Annotated[str, Body(embed=True)]) -> NewToken:
    """Make a user's token. For the administrator."""
    return NewToken(token=caller.create_token(name))


@router.delete("/tokens/{name}", status_code=204)
def revoke_token(caller: Caller, name: str) -> None:
    """Stop a user's token from working. For the administrator."""
    caller.revoke_token(name)


def _session(gateway: Gateway, token: str) -> Session:
    try:
        caller = gateway.sign_in(token)
    except ServerError as error:
        if error.code is not grpc.StatusCode.UNAUTHENTICATED:
            raise
        return Session(signed_in=False)
    return Session(signed_in=True, user=caller.user, needs_token=caller.needs_token)
