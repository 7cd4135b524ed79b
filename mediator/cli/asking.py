"""`query`, `view` and `explain`."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from mediator.cli.console import Progress, say, warn
from mediator.cli.options import open_workspace, with_destination, with_reasoning
from mediator.cli.output import Destination, deliver
from mediator.logic.errors import Text

commands = typer.Typer()

Words = Annotated[list[str] | None, typer.Argument(metavar="TEXT [PARAM=VALUE]...", show_default=False)]
QueryFile = Annotated[
    str | None, typer.Option("--file", "-f", metavar="FILE", help="Read the query from a file; - is stdin.")
]


@commands.command()
@with_reasoning
@with_destination
def query(
    context: typer.Context,
    options: dict[str, Any],
    destination: Destination,
    words: Words = None,
    file: QueryFile = None,
) -> None:
    """Answer an ObjectLogic query."""
    from mediator.views.questions import Question

    text, parameters = _query_and_parameters(words or [], file)
    with open_workspace(context) as workspace, Progress("planning") as progress:
        snapshot = workspace.current()
        deliver(
            Question(workspace, snapshot, snapshot.parse(text), parameters, options), destination, progress
        )


@commands.command()
@with_reasoning
@with_destination
def view(
    context: typer.Context,
    options: dict[str, Any],
    destination: Destination,
    name: Annotated[str, typer.Argument(metavar="NAME")],
    words: Annotated[list[str] | None, typer.Argument(metavar="[PARAM=VALUE]...", show_default=False)] = None,
) -> None:
    """Answer the query in views/NAME.ol."""
    from mediator.views.questions import Question

    parameters = _parameters(words or [])
    with open_workspace(context) as workspace, Progress("planning") as progress:
        snapshot = workspace.current()
        deliver(
            Question(workspace, snapshot, snapshot.view(name), parameters, options), destination, progress
        )


@commands.command()
@with_reasoning
def explain(
    context: typer.Context,
    options: dict[str, Any],
    words: Words = None,
    file: QueryFile = None,
    analyze: Annotated[
        bool, typer.Option("--analyze", help="Run it, and show rows, calls and time.")
    ] = False,
) -> None:
    """Show the plan of a query or a view, with the request for each source."""
    from mediator.views.questions import Question

    text, parameters = _query_and_parameters(words or [], file)
    with open_workspace(context) as workspace, Progress("running" if analyze else "planning"):
        snapshot = workspace.current()
        question = Question(workspace, snapshot, snapshot.view_or_query(text), parameters, options)
        plan = question.explain(analyze)
    say(plan.rstrip("\n"))
    warn(question.warnings)


def _query_and_parameters(words: list[str], file: str | None) -> tuple[Text, dict[str, str]]:
    from mediator.languages.text import decode_text, read_text

    if file is None and not words:
        raise typer.BadParameter("give the query in quotes, or -f FILE")
    parameters = _parameters(words[1:] if file is None else words)
    if file == "-":
        return decode_text(sys.stdin.buffer.read(), "query"), parameters
    if file is not None:
        return read_text(Path(file), file), parameters
    # Bytes that are not in the locale's encoding arrive as surrogates; they get a file's treatment.
    return decode_text(words[0].encode(errors="surrogateescape"), "query"), parameters


def _parameters(words: list[str]) -> dict[str, str]:
    parameters: dict[str, str] = {}
    for word in words:
        name, equals, value = word.removeprefix("?").partition("=")
        if not equals or not name.isidentifier():
            raise typer.BadParameter(f"{word!r} is not PARAM=VALUE; text with spaces goes in quotes")
        if name in parameters:
            raise typer.BadParameter(f"the parameter {name} is given twice")
        parameters[name] = value
    return parameters
