"""Sending an answer to the terminal, a pipe or a file."""

from __future__ import annotations

import sys
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import typer

from mediator.cli.console import Progress, answer_stream, warn
from mediator.logic.errors import did_you_mean
from mediator.views.formats import FORMATS, GRAPH_FORMS, Format, Rows
from mediator.workspace.saving import replacing
from mediator.workspace.wording import counted

if TYPE_CHECKING:
    from mediator.views.questions import Question, Run


@dataclass(frozen=True)
class Destination:
    format: Format
    # None is standard output.
    path: Path | None = None
    is_default: bool = False

    @classmethod
    def choose(cls, format_name: str | None, output: str | None) -> Destination:
        path = None if output in (None, "-", "/dev/stdout") else Path(output or "")
        if path is not None and path.is_dir():
            raise typer.BadParameter(f"`{path}` is a folder", param_hint="'-o'")
        if format_name is None and path is not None:
            suffix = path.suffix.lower()
            format_name = next((name for name, each in FORMATS.items() if suffix in each.suffixes), None)
            if format_name is None:
                raise typer.BadParameter("its suffix names no format; give --format", param_hint="'-o'")
        name = (format_name or "table").lower()
        if name not in FORMATS:
            hint = did_you_mean(name, FORMATS) or f"the formats are {', '.join(FORMATS)}"
            raise typer.BadParameter(f"there is no format {name!r}; {hint}", param_hint="'--format'")
        if FORMATS[name].binary and path is None and sys.stdout.isatty():
            raise typer.BadParameter(f"{name} is not for a terminal; give -o FILE", param_hint="'--format'")
        return cls(FORMATS[name], path, format_name is None)

    def format_for(self, form: str | None) -> Format:
        if form in GRAPH_FORMS and self.is_default:
            return FORMATS["turtle"]
        if form not in GRAPH_FORMS and self.format.syntax:
            raise typer.BadParameter(
                f"only CONSTRUCT and DESCRIBE give {self.format.syntax}", param_hint="'--format'"
            )
        return self.format

    def open(self) -> AbstractContextManager[BinaryIO]:
        return nullcontext(answer_stream()) if self.path is None else replacing(self.path)


def deliver(question: Question, destination: Destination, progress: Progress) -> Run:
    """Runs the question, writes its answer, and then reports the warnings."""
    chosen = destination.format_for(question.form)
    with destination.open() as stream:
        run = question.run()
        progress.describe = lambda: _activity(run)
        with closing(run.batches()) as batches:
            # A query that fails before its first row must not leave a heading that looks like an answer.
            first = list(islice(batches, 1))
            if destination.path is None and sys.stderr.isatty() and not _is_redirected_to_file():
                progress.stop()  # The rows may be on their way to the same screen.
            rows = Rows(run.columns, chain(first, batches), run.names, form=run.form)
            chosen.write(rows, stream)
        stream.flush()
    progress.stop()
    warn([*run.warnings, *rows.warnings])
    return run


def _is_redirected_to_file() -> bool:
    return not sys.stdout.isatty() and sys.stdout.seekable()


def _activity(run: Run) -> str:
    # A copy, because the query's threads go on counting.
    requests = dict(run.answer.context.requests)
    sources = ", ".join(dict.fromkeys(source for source, _ in requests))
    sent = f", {counted(sum(requests.values()), 'request')} to {sources}" if requests else ""
    return f"{counted(run.rows, 'row')} so far{sent}"
