"""The commands, put together, and the exit status of each outcome."""

import io
import os
import sys
import traceback
from collections.abc import Sequence
from typing import Annotated

import typer

import mainsize
from mainsize.cli import jobs, tokens
from mainsize.cli.example import example
from mainsize.cli.front import front, pick
from mainsize.cli.inspect import check, partition
from mainsize.cli.optimize import optimize
from mainsize.cli.serve import serve, ui
from mainsize.cli.study import study
from mainsize.cli.terminal import Status, say, tell
from mainsize.errors import InputError

_TYPER_INTERRUPTED = 130

app = typer.Typer(
    name="mainsize",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    epilog="Exit status: 0 feasible, 1 no feasible design, 2 bad input or usage, 3 any other failure.",
)


def _show_version(asked: bool) -> None:
    if asked:
        say(f"mainsize {mainsize.__version__}")
        raise typer.Exit


@app.callback()
def _main(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Choose the cheapest size for every pipe of a water network, verified by EPANET.

    To try it in a browser: mainsize ui

    Or here: mainsize example town town, then mainsize optimize town/problem.toml --out town/design
    """


for _command in (ui, optimize, front, pick, check, partition, example, study, serve):
    app.command()(_command)
app.add_typer(jobs.commands, name="jobs")
app.add_typer(tokens.commands, name="tokens")


def execute(arguments: Sequence[str], started: float) -> int:
    """Run one command and return its exit status. `started` is when the process began, by `monotonic`."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # an accented id on an ASCII terminal
    try:
        app(list(arguments), prog_name="mainsize", obj=started)
    except SystemExit as ending:
        if ending.code != _TYPER_INTERRUPTED:
            return int(ending.code or 0)
        tell("Interrupted.")
    except InputError as error:
        tell(f"error: {error}")
        return Status.BAD_INPUT
    except Exception as error:
        if os.environ.get("MAINSIZE_TRACEBACK"):
            traceback.print_exc()
        tell(f"error: {error or 'failed'} ({type(error).__name__}; MAINSIZE_TRACEBACK=1 shows where)")
    return Status.FAILURE
