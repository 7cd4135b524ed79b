"""Linear recursion as one recursive CTE, in which a round costs a hundredth of a statement.

Each row carries the round that first derived it. Definitions that read each other share the CTE: a column
says whose row it is, and they share the other columns where their types allow.
"""

from __future__ import annotations

import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from typing import TYPE_CHECKING

from mediator.algebra.expressions import Col
from mediator.algebra.plans import Definition, Select
from mediator.builtins import sql_type
from mediator.engine.component import Component
from mediator.engine.database import Relation
from mediator.engine.runaway import SignalError, signal
from mediator.logic.errors import CancelledError
from mediator.logic.types import INTEGER

if TYPE_CHECKING:
    from mediator.engine.execution import Execution

# Every rule runs in every round, whether or not its input changed.
_MOST_RULES = 32
# A CTE neither counts its facts nor spills. One that derives more rows than this is wide enough for
# statements to cost little, and starts again in the loop, which does both.
_MOST_DERIVATIONS = 5_000_000
_DERIVATIONS_PER_ROUND = 10_000


def is_linear(component: Component) -> bool:
    """Whether no rule reads the component more than once, or anywhere but in its own join."""
    recursive = [rule for rule in component.rules if component.reads(rule)]
    return 0 < len(recursive) <= _MOST_RULES and all(
        len(component.readings(rule)) == sum(bool(component.reads(each.plan)) for each in rule.inputs) == 1
        for rule in recursive
    )


def by_recursive_cte(component: Component) -> dict[str, Relation] | None:
    execution, progress = component.execution, component.progress
    counter = execution.database.new_name()
    query = _Query(component, counter)
    sql = query.text()
    if sql is None:
        return None
    execution.execute(f"CREATE SEQUENCE {counter}")
    try:
        with component.guards.watching([rule for rule in component.rules if component.reads(rule)]):
            found = _stoppable(sql, counter, execution)
    except SignalError:
        return None
    finally:
        with execution.database.cursor() as cursor:
            cursor.execute(f"DROP SEQUENCE {counter}")
    progress.add_facts(found.rows)
    progress.rounds += execution.execute(f"SELECT coalesce(max(round), 0) FROM {found.sql}")[0][0]
    progress.used("one recursive CTE")
    result = {
        each.name: execution.store(query.rows_of(each.name, found.sql)) for each in component.definitions
    }
    execution.release([found])
    return result


def _stoppable(sql: str, counter: str, execution: Execution) -> Relation:
    """Interrupting a recursive CTE can deadlock DuckDB, so it is stopped from within: its counter is set past
    every limit. It runs on a thread of its own, where Ctrl-C does not interrupt it either.
    """
    database, table = execution.database, execution.new_table({})
    woken = threading.Event()

    def run() -> int:
        with database.cursor() as cursor:
            return int(cursor.execute(f"CREATE OR REPLACE TABLE {table} AS {sql}").fetchall()[0][0])

    with ThreadPoolExecutor(1, "mediator-cte") as pool, execution.context.stoppable(woken.set):
        rows = pool.submit(run)
        try:
            rows.add_done_callback(lambda _: woken.set())
            woken.wait()
        finally:
            if not rows.done():
                with database.cursor() as cursor:
                    cursor.execute(f"SELECT setval('{counter}', {1 << 62})")
    if execution.context.cancelled:
        raise CancelledError("the query was cancelled")
    return Relation(table, rows.result())


class _Query:
    def __init__(self, component: Component, counter: str) -> None:
        self._component = component
        self._counter = counter
        self._name = component.execution.database.new_name()
        self._tags = {each.name: tag for tag, each in enumerate(component.definitions)}
        self._slots: dict[tuple[str, int], str] = {}
        self._layouts = {each.name: self._layout(each) for each in component.definitions}

    def _layout(self, definition: Definition) -> list[str]:
        used: Counter[str] = Counter()
        layout = []
        for of in map(sql_type, definition.columns.values()):
            used[of] += 1
            layout.append(self._slots.setdefault((of, used[of]), f"s{len(self._slots)}"))
        return layout

    def rows_of(self, name: str, table: str, with_round: bool = False) -> str:
        values = self._layouts[name] + ["round"] * with_round or ["true"]
        columns = ", ".join(f"{value} AS c{index}" for index, value in enumerate(values))
        return f"SELECT {columns} FROM {table}" + (f" WHERE tag = {self._tags[name]}" * (len(self._tags) > 1))

    def text(self) -> str | None:
        seeds: list[str] = []
        steps: list[str] = []
        for definition in self._component.definitions:
            for rule in definition.rules:
                (steps if self._component.reads(rule) else seeds).append(self._branch(definition, rule))
        if not seeds:
            return None
        keys = ", ".join(["tag", *self._slots.values()])
        return (
            f"WITH RECURSIVE {self._name}({keys}, round) USING KEY ({keys}, min(round)) AS"
            f" (({' UNION ALL '.join(seeds)}) UNION ({' UNION ALL '.join(steps)})) SELECT * FROM {self._name}"
        )

    def _branch(self, definition: Definition, rule: Select) -> str:
        component = self._component
        limits = component.progress.limits
        before = "0"
        if readings := component.readings(rule):
            ((source, name),) = readings
            last = Relation(f"({self.rows_of(name, self._name, with_round=True)})", 1)
            rows = component.statement(rule, {source.alias: last}, {}, Col(source.alias, "#round", INTEGER))
            before = "carried"
        else:
            rows = component.statement(rule, {}, {})
        own = dict(zip(self._layouts[definition.name], count()))
        values = [
            f"CAST({f'c{own[slot]}' if slot in own else 'NULL'} AS {of})"
            for (of, _), slot in self._slots.items()
        ]
        allowance = f"{_MOST_DERIVATIONS} + {_DERIVATIONS_PER_ROUND} * CAST({before} AS BIGINT)"
        widest = f"least({min(limits.max_facts, 1 << 62)}, {allowance})"
        this_round = (
            f"CASE WHEN {before} > {limits.max_rounds} THEN {signal('rounds', component.guards.number(rule))}"
            f" WHEN nextval('{self._counter}') > {widest} THEN {signal('wide')}"
            f" ELSE CAST({before} + 1 AS BIGINT) END"
        )
        return f"SELECT {', '.join([str(self._tags[definition.name]), *values, this_round])} FROM ({rows})"
