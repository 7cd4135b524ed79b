"""What Mediator adds to a look-up, an export, planning and starting."""

from __future__ import annotations

import compileall
import os
import sqlite3
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import count
from pathlib import Path

import duckdb
import sqlalchemy

import mediator
from benchmarks.federation.tpch import check, peer_engine
from benchmarks.federation.workspaces import COMMAND, add_source, write
from benchmarks.harness import Figure, WrongAnswerError, at_most, side_by_side

_LOOK_UPS = range(1, 150_000, 75)
_LOOK_UP_VIEW = """
:- parameter ?Id : Integer.
?- customer(?Id)[customerName -> ?Name, address -> ?Address, phone -> ?Phone, balance -> ?Balance].
"""
_EXPORTED = {
    "position": "l_linenumber",
    "quantity": "l_quantity",
    "price": "l_extendedprice",
    "discount": "l_discount",
    "tax": "l_tax",
    "returnFlag": "l_returnflag",
    "status": "l_linestatus",
    "shippedOn": "l_shipdate",
    "dueOn": "l_commitdate",
    "receivedOn": "l_receiptdate",
    "shipMode": "l_shipmode",
    "remark": "l_comment",
}
_ADBC_EXPORT = """
import sys, pyarrow.parquet, adbc_driver_postgresql.dbapi as adbc
with adbc.connect(sys.argv[1]) as connection, connection.cursor() as cursor:
    cursor.execute(sys.argv[2])
    reader = cursor.fetch_record_batch()
    with pyarrow.parquet.ParquetWriter(sys.argv[3], reader.schema) as writer:
        for batch in reader:
            writer.write_batch(batch)
"""


def look_up(workspace: Path, url: str) -> Figure:
    """The peer keeps one connection open, which is the fastest that SQLAlchemy gets."""
    write(workspace, "views/customer.ol", _LOOK_UP_VIEW)
    statement = sqlalchemy.text(
        "SELECT c_name, c_address, c_phone, c_acctbal FROM customer WHERE c_custkey = :id"
    )
    engine = peer_engine(url)
    with mediator.connect(workspace) as m, engine.connect() as peer:

        def ours() -> list[Sequence[object]]:
            return [row for key in _LOOK_UPS for row in m.view("customer", Id=key)]

        def theirs() -> list[Sequence[object]]:
            return [row for key in _LOOK_UPS for row in peer.execute(statement, {"id": key}).all()]

        check("look-up", ours(), theirs())
        our_time, their_time = (each / len(_LOOK_UPS) for each in side_by_side(ours, theirs, runs=5))
    engine.dispose()
    return at_most("a warm key look-up view", our_time, "SQLAlchemy", their_time, 3)


def _run(command: Sequence[object]) -> int:
    """Runs a whole process, and gives its peak memory in bytes."""
    process = subprocess.Popen([str(each) for each in command], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise WrongAnswerError(f"{command[0]} ended with status {process.returncode}")
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def export(workspace: Path, url: str) -> Iterator[Figure]:
    values = ", ".join(f"{name} -> ?{column}" for name, column in _EXPORTED.items())
    query = f"?- ?_[ofOrder -> order(?l_orderkey), {values}]."
    sql = f"SELECT l_orderkey, {', '.join(_EXPORTED.values())} FROM lineitem"
    ours, theirs, peaks = workspace / "ours.parquet", workspace / "theirs.parquet", []
    our_time, their_time = side_by_side(
        lambda: peaks.append(_run([COMMAND, "-w", workspace, "query", query, "-o", ours])),
        lambda: _run([sys.executable, "-c", _ADBC_EXPORT, url, sql, theirs]),
    )
    compared = "l_orderkey::BIGINT, l_extendedprice::DECIMAL(15,2), l_shipdate, l_comment"
    digest = f"SELECT count(*), sum(hash({compared}))"
    check(
        "export",
        *(duckdb.execute(f"{digest} FROM read_parquet(?)", [str(p)]).fetchall() for p in (ours, theirs)),
    )
    yield at_most("6 million rows to Parquet", our_time, "ADBC", their_time, 1.5)
    yield Figure("its peak memory", f"{max(peaks) / 1e6:.0f} MB", "", "", "under 1 GB", max(peaks) < 1e9)


def _chain_workspace(folder: Path, tables: int) -> Path:
    """Tables that each point at the next, all mapped. They share the properties `name` and `next`."""
    folder.mkdir()
    with closing(sqlite3.connect(folder / "data.sqlite")) as connection, connection:
        for n in range(tables):
            connection.execute(f"CREATE TABLE t{n} (id INTEGER PRIMARY KEY, name TEXT, next INTEGER)")
            connection.execute(f"INSERT INTO t{n} VALUES (1, 'row of {n}', 1)")
    add_source(folder, "db", str(folder / "data.sqlite"))
    rules = (
        f"thing{n}(?Id):Thing{n}[name -> ?Name, next -> thing{(n + 1) % tables}(?Next)] :- "
        f"?_:t{n}[id -> ?Id, name -> ?Name, next -> ?Next]@db.\n"
        for n in range(tables)
    )
    write(folder, "mappings/things.ol", "".join(rules))
    return folder


def planning(folder: Path) -> Figure:
    """Each query has new variable names, so none finds its plan in the cache."""
    numbers = count()

    def query() -> str:
        n = next(numbers)
        return (
            f"?- ?A{n}:Thing0[name -> ?N, next -> ?B], ?B:Thing1[name -> ?M, next -> ?C],"
            " ?C:Thing2[name -> ?L, next -> ?D], ?D[name -> ?K]."
        )

    with (
        mediator.connect(_chain_workspace(folder / "many", 1000)) as many,
        mediator.connect(_chain_workspace(folder / "few", 10)) as few,
    ):
        check("planning", list(many.query(query())), list(few.query(query())))
        times = side_by_side(lambda: many.explain(query()), lambda: few.explain(query()), runs=21)
    return at_most("planning 10 atoms over 1,000 mapped tables", times[0], "10 tables", times[1], 2)


def start_up(folder: Path) -> Figure:
    # pip does this for what it installs, the peer's imports included, but not for a source tree.
    compileall.compile_dir(Path(mediator.__file__).parent, quiet=1)
    workspace = _chain_workspace(folder / "small", 10)
    command = [
        COMMAND,
        "-w",
        workspace,
        "query",
        "?- ?X:Thing0[name -> ?Name, next -> ?Y], ?Y[name -> ?Next].",
    ]
    if "row of 1" not in subprocess.run(command, capture_output=True, text=True, check=True).stdout:
        raise WrongAnswerError("start-up: the row is missing")
    imports = [sys.executable, "-c", "import sqlalchemy, duckdb, pyarrow"]
    ours, theirs = side_by_side(lambda: _run(command), lambda: _run(imports), runs=9)
    return at_most("`mediator query` on SQLite, whole process", ours, "three imports", theirs, 2)
