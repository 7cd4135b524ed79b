"""Workspaces made with `source add`, and what `explain` says about their queries."""

import re
from dataclasses import dataclass

import mediator
from mediator.cli.app import run
from tests.support.answers import row_set
from tests.support.workspaces import write


def add_source(folder, name, location, *options, settings=""):
    """`settings` are further lines for the connector file."""
    assert run(["-w", str(folder), "source", "add", name, location, *options]) == 0
    configure(folder, name, settings)


def configure(folder, name, settings):
    with (folder / "connectors" / f"{name}.toml").open("a") as file:
        file.write(f"\n{settings}\n")


def open_workspace(folder, mappings="", settings=None, **locations):
    """A connection to a new workspace with a source for each keyword."""
    for name, location in locations.items():
        add_source(folder, name, location, settings=(settings or {}).get(name, ""))
    return mediator.connect(write(folder, {"mappings/model.ol": mappings}))


def answer(m, query, **options):
    """The rows, which must be the same without pushdown."""
    found = row_set(m.query(query, **options))
    assert row_set(m.query(query, pushdown=False, **options)) == found
    return found


@dataclass(frozen=True)
class Sent:
    """One request of a plan."""

    source: str
    figures: str
    text: str

    def count(self, word):
        return len(re.findall(rf"(?<!\w){re.escape(word)}(?!\w)", self.text))

    def reads(self, table):
        return len(re.findall(rf"(?:FROM|JOIN|,) [\"`(]*(?:\w+\.)?{table}[\"`]? (?:AS )?\w", self.text))

    @property
    def rows(self):
        return int(re.search(r"actual ([\d,]+) row", self.figures)[1].replace(",", ""))


def requests_of(m, query, **options):
    found = re.findall(r"^Request \d+ to (\w+)(.*)\n((?:    .*\n?)+)", m.explain(query, **options), re.M)
    return [Sent(source, figures, " ".join(text.split())) for source, figures, text in found]


def only_request(m, query, **options):
    (sent,) = requests_of(m, query, **options)
    return sent
