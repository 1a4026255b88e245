"""Fill a template, to give one file that needs nothing else."""

import base64
import hashlib
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from pickle import UnpicklingError

from jinja2 import Environment, FileSystemBytecodeCache, PackageLoader, StrictUndefined
from jinja2.bccache import Bucket
from markupsafe import Markup

from mainsize.release import VERSION


def render(template: str, scripts: tuple[str, ...] = (), **context: object) -> bytes:
    """The page from a template that extends base.html, with any further scripts. Every value is escaped."""
    page = _environment().get_template(template).render(context | _script(scripts))
    return page.encode(errors="xmlcharrefreplace")


@cache
def _script(more: tuple[str, ...]) -> dict[str, str]:
    """The page's policy lets the browser run this script, by its hash, and no other."""
    script = "".join(_asset(f"{name}.js") for name in ("tables", "geometry", "map", "controls", *more))
    digest = hashlib.sha256(script.encode()).digest()
    return {"script": Markup(script), "script_hash": base64.b64encode(digest).decode()}


class _CompiledTemplates(FileSystemBytecodeCache):
    """Kept beside Python's own compiled files, since compiling takes longer than filling them."""

    def __init__(self) -> None:
        releases = f"{VERSION}-{version('jinja2')}"
        super().__init__(str(Path(__file__).with_name("__pycache__")), f"template-{releases}-%s.jinja")

    def load_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError, EOFError, UnpicklingError):  # a crash may have cut the file short
            super().load_bytecode(bucket)

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):  # the folder may be read-only, or the disk full
            Path(self.directory).mkdir(exist_ok=True)
            super().dump_bytecode(bucket)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        bytecode_cache=_CompiledTemplates(),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"default": vars, "separators": (",", ":")}
    environment.globals.update(version=VERSION, style=Markup(_asset("page.css")))
    return environment


def _asset(name: str) -> str:
    return (files(__package__) / "templates" / name).read_text(encoding="utf-8")
