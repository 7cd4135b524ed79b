"""Hand-built plans, and running them on a SQL connector."""

from contextlib import closing
from pathlib import Path

import pyarrow as pa
import pytest

from mediator.algebra.arrow import arrow_schema, to_batch, to_rows
from mediator.algebra.expressions import Build, Call, Col, Const, Param, condition, const
from mediator.algebra.plans import Input, Mode, Scan, Select, new_alias
from mediator.connectors.context import Context
from mediator.connectors.sql import SqlConnector
from tests.support.databases import ENGINES, ICU_POSTGRESQL, fresh_database


def connector(url, directory=Path(), **settings):
    return SqlConnector("db", SqlConnector.settings_type(kind="sql", url=url, **settings), directory)


class Source:
    """A described database. `context` is that of the last request, `text` its statement."""

    def __init__(self, url, **settings):
        self.connector = connector(url, **settings)
        self.context = Context()
        self.schema = self.connector.refine(self.connector.describe(self.context))
        self.tables = self.schema.relations
        self.text = None

    def scan(self, table):
        return Use(Scan("db", self.tables[table]))

    def rows(self, plan, keys=None, estimate=None, **parameters):
        """`keys` maps a tuple of column names to rows of values."""
        assert self.connector.refusal(plan) is None
        names, table = (), None
        if keys:
            ((names, values),) = keys.items()
            assert self.connector.takes_keys(plan, names)
            table = pa.table(to_batch(values, {name: plan.columns[name] for name in names}))
        prepared = self.connector.prepare(plan, names, estimate)
        self.context, self.text = Context(parameters), prepared.text
        batches = list(prepared.run(table, self.context))
        assert all(batch.schema == arrow_schema(plan.columns) for batch in batches)
        return [row for batch in batches for row in to_rows(batch, plan.columns)]

    def bag(self, plan, keys=None, estimate=None, **parameters):
        return bag(self.rows(plan, keys, estimate, **parameters))

    def close(self):
        self.connector.close()


def bag(rows):
    """Rows in an order that depends only on their values."""
    return sorted(rows, key=lambda row: [(value is not None, value) for value in row])


class Use:
    """A plan under an alias; `use["name"]` is one of its columns."""

    def __init__(self, plan):
        self.input = Input(new_alias(), plan)

    def __getitem__(self, name):
        return self.input.col(name)

    def joined(self, mode, *on):
        return Input(self.input.alias, self.input.plan, Mode[mode], on)


def select(inputs, *where, distinct=False, **outputs):
    inputs = inputs if isinstance(inputs, list) else [inputs]
    inputs = tuple(each.input if isinstance(each, Use) else each for each in inputs)
    return Select(inputs, where, {name: _expression(each) for name, each in outputs.items()}, distinct)


def pick(use, *names, where=(), distinct=False):
    return Select((use.input,), tuple(where), {name: use[name] for name in names}, distinct)


def holds(function, *arguments):
    return condition(function, *map(_expression, arguments))


def call(function, result, *arguments):
    return Call(function, tuple(map(_expression, arguments)), result)


def _expression(value):
    return value if isinstance(value, Col | Const | Param | Call | Build) else const(value)


def source_fixture(script, engines=(*ENGINES, ICU_POSTGRESQL)):
    """A fixture for a module that only reads: a Source on each engine. `script` is given the Database."""

    @pytest.fixture(scope="module", params=engines)
    def source(request):
        with fresh_database(request.param) as database:
            database.run(script(database))
            with closing(Source(database.url)) as described:
                described.database = database
                yield described

    return source
