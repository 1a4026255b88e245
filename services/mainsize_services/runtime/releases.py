"""How a call between services states its release, so that only a service of that release serves it.

The release is added to the call's path, as in /mainsize.v1.OptimizerService/RunSearch@0.2.0+5d41402abc4b.
A header would not do, since the first releases would ignore it and begin the work. They know no such path,
so they answer UNIMPLEMENTED. Their own calls have a bare path, which later releases refuse.
"""

from typing import Any

import grpc

from mainsize.release import FIRST_RELEASES, release_name

RELEASE = release_name()
"""The release of this process. It is fixed at the start, since an upgrade may replace the files on disk."""

_MARK = "@"
_ROLES = {
    "mainsize.v1.OptimizerService": "optimizer",
    "mainsize.v1.PartitionerService": "partitioner",
    "mainsize.v1.ProblemStoreService": "orchestrator",
}
_KINDS_OF_CALL = ("unary_unary", "unary_stream", "stream_unary", "stream_stream")
_MOST_NAME_CHARACTERS = 64


def internal_role(method: str) -> str:
    """The role that serves an internal method, given the method's path; empty for a public method."""
    service, _, _ = method.lstrip("/").partition("/")
    return _ROLES.get(service, "")


def split_path(path: str) -> tuple[str, str]:
    """The method that a call asks for, and the release of its caller if the method is internal."""
    if not internal_role(path):
        return path, ""
    method, _, release = path.partition(_MARK)
    return method, release[:_MOST_NAME_CHARACTERS] or FIRST_RELEASES


def mismatch(role: str, release: str, other: str, other_release: str) -> str:
    """The sentence that names two services which cannot work together."""
    return f"the {role} is of release {release}, but {other} is of release {other_release}"


def release_trouble(error: grpc.RpcError, role: str) -> str:
    """Why the service with this role does not serve this release; empty if the call failed otherwise."""
    if error.code() is grpc.StatusCode.UNIMPLEMENTED:
        return mismatch(role, FIRST_RELEASES, "its caller", RELEASE)
    if error.code() is grpc.StatusCode.FAILED_PRECONDITION:
        return str(error.details())
    return ""


class ReleaseChannel:
    """A channel that adds this release to the path of each internal call. Public calls pass unchanged."""

    def __init__(self, channel: grpc.Channel) -> None:
        self._channel = channel

    def __getattr__(self, name: str) -> Any:
        attribute = getattr(self._channel, name)
        if name not in _KINDS_OF_CALL:
            return attribute

        def bind(method: str, *arguments: Any, **options: Any) -> Any:
            path = f"{method}{_MARK}{RELEASE}" if internal_role(method) else method
            return attribute(path, *arguments, **options)

        return bind
