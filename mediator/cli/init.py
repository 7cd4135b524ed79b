"""`init`."""

from __future__ import annotations

import shlex
from typing import Annotated

import typer

from mediator.cli.console import say
from mediator.logic.errors import ModelError
from mediator.workspace.saving import save

commands = typer.Typer()

_SETTINGS = """\
# Plain names such as `Customer` are IRIs under this one. Choose it before others store your IRIs.
base = "https://example.org/{name}/"

[prefixes]
# schema = "https://schema.org/"
"""


@commands.command()
def init(
    context: typer.Context,
    folder: Annotated[str, typer.Argument(metavar="DIR", show_default=False)] = ".",
    example: Annotated[bool, typer.Option("--example", help="Copy the example that `demo` runs.")] = False,
) -> None:
    """Make a workspace."""
    from mediator.logic.names import percent_encode
    from mediator.workspace.example import copy_example
    from mediator.workspace.layout import FOLDERS, PRIVATE_FOLDER, SETTINGS_FILE

    directory = context.obj / folder
    if (directory / SETTINGS_FILE).exists():
        raise ModelError(f"`{directory}` is a workspace already")
    if example:
        copy_example(directory)
    else:
        for name in FOLDERS:
            (directory / name).mkdir(parents=True, exist_ok=True)
        save(
            directory / SETTINGS_FILE, _SETTINGS.format(name=percent_encode(directory.resolve().name or "my"))
        )
    if not (directory / ".gitignore").exists():
        save(directory / ".gitignore", f"{PRIVATE_FOLDER}/\n")
    command = "demo --serve" if example else "source add NAME URL_OR_PATH"
    say(f"Made a workspace in {directory}. Next: mediator -w {shlex.quote(str(directory))} {command}")
