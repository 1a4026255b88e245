"""`mainsize tokens`."""

from typing import Annotated

import typer

from mainsize.cli.remote import ServerAddress, session
from mainsize.cli.terminal import say, tell

_Name = Annotated[str, typer.Argument(metavar="NAME", help="The user's name.")]

commands = typer.Typer(
    help="Make, list and revoke users' tokens on a server. MAINSIZE_TOKEN must be the administrator's.",
    no_args_is_help=True,
    rich_markup_mode=None,
)


@commands.command()
def create(name: _Name, server: ServerAddress = None) -> None:
    """Make a user's token, and print it."""
    with session(server) as client:
        say(client.create_token(name))
    tell(f"Give this token to {name}. It cannot be shown again.")


@commands.command("list")
def list_tokens(server: ServerAddress = None) -> None:
    """Show who has a token, and since when."""
    with session(server) as client:
        for token in client.tokens():
            say(f"{token.create_time.astimezone():%Y-%m-%d %H:%M}  {token.name}")


@commands.command()
def revoke(name: _Name, server: ServerAddress = None) -> None:
    """Stop a user's token from working. Their jobs stay, for the next token of that name."""
    with session(server) as client:
        client.revoke_token(name)
    say(f"Revoked the token of {name}")
