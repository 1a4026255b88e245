"""Fill a template, to give one file that needs nothing else."""

import base64
import hashlib
from functools import cache
from importlib.metadata import version
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup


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


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"default": vars, "separators": (",", ":")}
    environment.globals.update(version=version("mainsize"), style=Markup(_asset("page.css")))
    return environment


def _asset(name: str) -> str:
    return (files(__package__) / "templates" / name).read_text(encoding="utf-8")
