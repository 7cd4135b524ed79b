"""Small workspaces, and the command line run on them."""

import shlex
import sqlite3
import sys
from contextlib import closing
from typing import NamedTuple

from mediator.cli.app import run

SHOP = """
CREATE TABLE customers (id INTEGER PRIMARY KEY, name TEXT NOT NULL, country TEXT);
INSERT INTO customers VALUES (1, 'Ada', 'DE'), (2, 'Bo', 'FR'), (3, 'Cy', NULL);
"""
SHOP_FILES = {
    "connectors/shop.toml": 'kind = "sql"\nurl = "sqlite:///shop.db"\n',
    "mappings/shop.ol": (
        "customer(?Id):Customer[name -> ?Name] :- ?_:customers[id -> ?Id, name -> ?Name]@shop.\n"
        "customer(?Id)[country -> ?C] :- ?_:customers[id -> ?Id, country -> ?C]@shop.\n"
    ),
    "views/from_country.ol": (
        ":- parameter ?Country : String.\n?- ?_:Customer[name -> ?Name, country -> ?Country].\n"
    ),
}
COMMAND = [sys.executable, "-m", "mediator"]


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder


def run_sql(path, script):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)


def shop(folder, more=()):
    run_sql(folder / "shop.db", SHOP)
    return write(folder, SHOP_FILES | dict(more))


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


def command_line(folder, capsys):
    """A function that runs `mediator -w FOLDER ...` in this process, given the rest as a shell would be."""

    def mediator(line):
        capsys.readouterr()
        status = run(["-w", str(folder), *shlex.split(line)])
        return Outcome(status, *capsys.readouterr())

    return mediator
