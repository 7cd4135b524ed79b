"""`demo`."""

from __future__ import annotations

import os
import shlex
import signal
import tempfile
import textwrap
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Annotated

import typer

from mediator.cli.console import Progress, say
from mediator.cli.output import Destination, deliver
from mediator.views.formats import FORMATS
from mediator.workspace.wording import counted

commands = typer.Typer()

_VIEW = "account_review"
_INDENT = "    "


@commands.command()
def demo(
    context: typer.Context,
    serve: Annotated[bool, typer.Option("--serve", help="Keep the example's services running.")] = False,
) -> None:
    """Run the example: one query over four sources."""
    from mediator.workspace import example

    with ExitStack() as stack:
        directory: Path = context.obj
        if serve and example.is_example(directory):
            example.build_databases(directory)
        else:
            directory = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="mediator-demo-")))
            example.copy_example(directory)
        addresses = stack.enter_context(example.services(directory, usual_ports=serve))
        stack.enter_context(_environment(addresses))
        if not serve:
            _show(directory)
            return say("\nTo try your own queries: mediator init example --example")
        say("The example's SOAP service and SPARQL endpoint are running. In another terminal, try:\n")
        for variable, address in example.unusual(addresses).items():
            say(f"    export {variable}={address}")
        say(f"    mediator -w {shlex.quote(str(directory.absolute()))} view {_VIEW}\n\nCtrl-C stops them.")
        _wait_until_stopped()


def _show(directory: Path) -> None:
    from mediator.views.questions import Question
    from mediator.workspace.workspace import Workspace

    with closing(Workspace(directory)) as workspace:
        snapshot = workspace.current()
        (file,) = snapshot.contents.views[_VIEW]
        say(f"The question, from {file.name}:\n\n{textwrap.indent(file.text().content, _INDENT)}")
        say("The answer:\n")
        with Progress("planning") as progress:
            question = Question(workspace, snapshot, snapshot.view(_VIEW), {}, {})
            requests = deliver(question, Destination(FORMATS["table"]), progress).answer.requests
        for name, each in snapshot.contents.sources.connectors.items():
            sent = {text: count for (source, text), count in requests.items() if source == name}
            total = counted(sum(sent.values()), "request")
            say(f"\nSent to {name} ({each.connector.settings.kind}), {total}:")
            for text, count in sent.items():
                repeats = f"  ({count} times)" if count > 1 else ""
                say("\n" + textwrap.indent(text.strip() + repeats, _INDENT))


@contextmanager
def _environment(variables: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ[name] for name in variables if name in os.environ}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in variables:
            del os.environ[name]
        os.environ.update(before)


def _wait_until_stopped() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        while True:
            time.sleep(3600)
