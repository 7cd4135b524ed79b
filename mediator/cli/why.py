"""`why` and `why-not`."""

from __future__ import annotations

import json
from typing import Annotated, Any

import typer

from mediator.cli.asking import Assignments, QueryFile, query_and_parameters
from mediator.cli.console import Progress, say, warn
from mediator.cli.options import open_workspace, with_reasoning

commands = typer.Typer()

PROOF_FORMATS = ("text", "json")
_HELP = {
    "why": "Show a proof of a fact, down to stated facts and source rows.",
    "why-not": "Show the first condition that fails in each rule for a fact.",
}


@commands.command("why-not", help=_HELP["why-not"])
@commands.command("why", help=_HELP["why"])
@with_reasoning
def why(
    context: typer.Context,
    options: dict[str, Any],
    written: Annotated[
        str | None, typer.Argument(metavar="FACT", help="A fact, or any query.", show_default=False)
    ] = None,
    words: Assignments = None,
    file: QueryFile = None,
    format_name: Annotated[str, typer.Option("--format", metavar="FORMAT", help="text or json.")] = "text",
) -> None:
    from mediator.views.questions import Question

    if format_name.lower() not in PROOF_FORMATS:
        raise typer.BadParameter("the formats are text and json", param_hint="'--format'")
    text, parameters = query_and_parameters(written, words or [], file)
    with open_workspace(context) as workspace, Progress("looking for witnesses"):
        snapshot = workspace.current()
        question = Question(workspace, snapshot, snapshot.parse(text), parameters, options)
        proof = question.why() if context.info_name == "why" else question.why_not()
    say(json.dumps(proof.to_dict(), indent=2) if format_name.lower() == "json" else str(proof))
    warn(proof.warnings)
