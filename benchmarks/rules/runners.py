"""Runs a case from its facts in memory to its answer in memory, in each engine."""

from __future__ import annotations

import multiprocessing
import re
import time
from multiprocessing.connection import Connection
from typing import NamedTuple

import duckdb
import numpy as np
import pyarrow as pa

import mediator
from benchmarks.rules.cases import Case

_VARIABLE = re.compile(r"\b[A-Z]\w*")


class Digest(NamedTuple):
    """The same for the same rows in any order."""

    rows: int
    checksum: int


def digest(table: pa.Table) -> Digest:
    mixed = np.zeros(table.num_rows, np.uint64)
    for column in table.columns:
        mixed = (mixed + column.to_numpy().astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
        mixed ^= mixed >> np.uint64(29)
    return Digest(table.num_rows, int(mixed.sum()))


def by_mediator(case: Case) -> pa.Table:
    with mediator.connect() as m:
        for name, table in case.tables.items():
            m.add_table(name, table)
        m.add(_VARIABLE.sub(r"?\g<0>", case.rules))
        return m.query("?- " + _VARIABLE.sub(r"?\g<0>", case.query) + ".").to_arrow()


def by_duckdb(case: Case, sql: str) -> pa.Table:
    with duckdb.connect() as connection:
        for name, table in case.tables.items():
            connection.register("given", table)
            columns = ", ".join(f"CAST({each} AS INTEGER) AS {each}" for each in table.column_names)
            connection.execute(f"CREATE TABLE {name} AS SELECT {columns} FROM given")
        return connection.sql(sql).to_arrow_table()


def by_clingo(case: Case, limit: float) -> tuple[float, Digest] | None:
    """Its seconds for parsing and grounding, and its answer. None if it takes longer than `limit`."""
    facts = "".join(
        f"{name}({','.join(map(str, row))}).\n"
        for name, table in case.tables.items()
        for row in zip(*(column.to_pylist() for column in table.columns), strict=True)
    )
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe(duplex=False)
    name, arity = case.query.partition("(")[0], case.query.count(",") + 1
    process = context.Process(target=_ground, args=(facts + case.rules, name, arity, theirs))
    process.start()
    theirs.close()
    try:
        ours.recv()
        return (ours.recv(), ours.recv()) if ours.poll(limit) else None
    finally:
        process.kill()
        process.join()


def _ground(program: str, name: str, arity: int, parent: Connection) -> None:
    import clingo

    parent.send("started")
    started = time.perf_counter()
    control = clingo.Control(["--warn=none"])
    control.add("base", [], program)
    # Without negation, grounding derives every fact. Reading them into Python is not timed.
    control.ground([("base", [])])
    parent.send(time.perf_counter() - started)
    text = " ".join(str(atom.symbol) for atom in control.symbolic_atoms.by_signature(name, arity))
    numbers = np.array(re.findall(r"[(,](\d+)", text), np.int64).reshape(-1, arity)
    parent.send(digest(pa.table(list(numbers.T), names=[str(index) for index in range(arity)])))
