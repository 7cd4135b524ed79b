"""Random nested plans over awkward data give the same rows on every database."""

import random
from contextlib import ExitStack, closing
from datetime import date
from decimal import Decimal

from mediator import builtins
from mediator.algebra.blocks import union_of
from mediator.algebra.expressions import const
from mediator.algebra.plans import Aggregate, Measure, Order, Scan, Select, Slice
from mediator.logic.types import INTEGER, Kind
from tests.support.databases import fresh_database
from tests.support.fragments import Source, Use

PLANS = 40
VALUES = {
    Kind.INTEGER: [0, 1, 2, -3],
    Kind.STRING: ["a", "A", "a ", "", "é"],
    Kind.DECIMAL: [Decimal("0.1"), Decimal("2.0"), Decimal("-1.25")],
    Kind.DATE: [date(2020, 1, 1), date(1999, 12, 31)],
}
# What stands for NULL in some cells, in the columns where the database has a value that cannot be read.
FAULTS = {
    "sqlite": {Kind.INTEGER: "''", Kind.STRING: "x'61'", Kind.DECIMAL: "'?'", Kind.DATE: "'2020-13-01'"},
    "postgresql": {Kind.DECIMAL: "'NaN'", Kind.DATE: "'infinity'"},
    "mariadb": {Kind.DATE: "'0000-00-00'"},
    "duckdb": {Kind.DATE: "'-infinity'"},
}


def script(database):
    chance = random.Random(0)

    def cell(kind):
        return chance.choice(
            [*(f"'{each}'" for each in VALUES[kind]), "NULL", FAULTS[database.kind].get(kind, "NULL")]
        )

    columns = (
        f"id INTEGER PRIMARY KEY, n INTEGER, s {database.case_insensitive_text}, p NUMERIC(6, 2), d DATE"
    )
    rows = ", ".join(f"({id}, {', '.join(map(cell, VALUES))})" for id in range(9))
    return f"CREATE TABLE t ({columns}); INSERT INTO t VALUES {rows}"


class Plans:
    """The same seed gives the same plan over any source."""

    def __init__(self, seed, source):
        self.chance = random.Random(seed)
        self.table = Scan("db", source.tables["t"])

    def value(self, columns, kind):
        fitting = [each for each in columns if each.type.native is kind]
        if not fitting or self.chance.random() < 0.2:
            return const(self.chance.choice(VALUES[kind]))
        column = self.chance.choice(fitting)
        if self.chance.random() < 0.85:
            return column
        function = self.chance.choice(
            ["coalesce", {Kind.INTEGER: "plus", Kind.STRING: "concat"}.get(kind, "coalesce")]
        )
        return builtins.call(function, [column, self.value(columns, kind)])

    def test(self, columns, others):
        left = self.chance.choice(columns)
        function = self.chance.choice(["eq", "eq", "ne", "le", "not_null", "not_true", "or"])
        if function in ("not_true", "or"):
            return builtins.call(
                function, [self.test(columns, others) for _ in range(1 + (function == "or"))]
            )
        return builtins.call(
            function, [left] if function == "not_null" else [left, self.value(others, left.type.native)]
        )

    def block(self, depth, kinds):
        inputs, columns = [], []
        for position in range(self.chance.choice([1, 1, 2, 3])):
            use = Use(self.plan(depth - 1) if depth and self.chance.random() < 0.5 else self.table)
            own = [use[name] for name in use.input.plan.columns]
            mode = self.chance.choice(["INNER", "LEFT", "SEMI", "ANTI"]) if position else "INNER"
            inputs.append(use.input if mode == "INNER" else use.joined(mode, self.test(own, columns)))
            columns += own if mode in ("INNER", "LEFT") else []
        where = tuple(self.test(columns, columns) for _ in range(self.chance.choice([0, 0, 1, 2])))
        outputs = {f"c{index}": self.value(columns, kind) for index, kind in enumerate(kinds)}
        return Select(tuple(inputs), where, outputs, self.chance.random() < 0.4)

    def plan(self, depth):
        kinds = self.chance.choices(list(VALUES), k=self.chance.randint(1, 3))
        plan = self.block(depth, kinds)
        if self.chance.random() < 0.3:
            plan = union_of([plan, self.block(depth, kinds)], plan.columns)
        if self.chance.random() < 0.25:
            measures = {
                "n": Measure("count", "c0", INTEGER, self.chance.random() < 0.5),
                "m": Measure("max", "c0", plan.columns["c0"]),
            }
            plan = Aggregate(plan, tuple(plan.columns)[1:], measures)
        if self.chance.random() < 0.25:
            order = tuple(Order(name, self.chance.random() < 0.5) for name in plan.columns)
            plan = Slice(plan, order, self.chance.choice([None, 3]), self.chance.choice([0, 0, 1]))
        return plan


def test_all_databases_agree():
    with ExitStack() as stack:
        sources = {}
        for engine in ("duckdb", "sqlite", "postgresql", "mariadb"):
            database = stack.enter_context(fresh_database(engine))
            database.run(script(database))
            sources[engine] = stack.enter_context(closing(Source(database.url, batch_size=2)))
        compared = 0
        for seed in range(PLANS):
            answers = {}
            for engine, source in sources.items():
                plan = Plans(seed, source).plan(2)
                if source.connector.refusal(plan) is None:
                    estimate = 1e9 if seed % 3 == 0 else None
                    answers[engine] = (source.rows if isinstance(plan, Slice) else source.bag)(
                        plan, estimate=estimate
                    )
                    if not isinstance(plan, Slice):
                        check_keys(source, plan, answers[engine])
            assert all(each == answers["postgresql"] for each in answers.values()), seed
            compared += len(answers)
        assert compared > 3.5 * PLANS


def check_keys(source, plan, rows):
    keys = list(dict.fromkeys(row[:1] for row in rows if row[0] is not None))[:3]
    if keys:
        found = source.bag(plan, {tuple(plan.columns)[:1]: keys})
        assert [row for row in found if row[:1] in keys] == [row for row in rows if row[:1] in keys], (
            source.text
        )
