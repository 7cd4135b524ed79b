"""From the light tree to one SQLAlchemy Core statement, and on to text with bound parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler

from mediator.connectors.sql.syntax import (
    Arguments,
    Bind,
    Block,
    From,
    Name,
    Node,
    Query,
    Recursion,
    Sql,
    TableName,
    all_of,
    leaves,
)


@dataclass(frozen=True)
class Compiled:
    sql: str
    # In the order of the placeholders.
    binds: tuple[Bind, ...]
    # The placeholders' names, for drivers that take a mapping.
    names: tuple[str, ...] | None

    def values(self, arguments: Arguments) -> Sequence[Any] | Mapping[str, Any]:
        values = tuple([bind.value(arguments) for bind in self.binds])
        return values if self.names is None else dict(zip(self.names, values, strict=True))

    @property
    def shown(self) -> str:
        return self.sql + (f"\n-- with {', '.join(bind.shown for bind in self.binds)}" if self.binds else "")


def compile_query(query: Query | Sql, dialect: sa.Dialect) -> Compiled:
    builder = _Builder()
    statement = _Expression(query, builder) if isinstance(query, Sql) else builder.query(query)
    compiled: Any = statement.compile(dialect=dialect, compile_kwargs={"render_postcompile": True})
    own = compiled.params
    names = tuple(compiled.positiontup or ()) if compiled.positional else tuple(own)
    # The other parameters are SQLAlchemy's own, such as a LIMIT.
    binds = tuple(builder.binds.get(name) or _fixed(own[name]) for name in names)
    return Compiled(compiled.string, binds, None if compiled.positional else names)


def _fixed(value: object) -> Bind:
    return Bind(lambda _: value, repr(value))


class _Expression(sa.ColumnElement[Any]):
    inherit_cache = False

    def __init__(self, node: Node, builder: _Builder) -> None:
        self.node = node
        self.builder = builder


@compiles(_Expression)
def _render(element: _Expression, compiler: SQLCompiler, **options: Any) -> str:
    def text(node: Node) -> str:
        match node:
            case Sql():
                template: str = compiler.post_process_text(node.template)  # type: ignore[no-untyped-call]
                return template.format(*map(text, node.parts))
            case Name():
                return (f"{node.table}." if node.table else "") + compiler.preparer.quote(node.column)
            case Bind():
                return compiler.process(element.builder.parameter(node))
            case Block():
                return compiler.process(element.builder.block(node).scalar_subquery())

    return text(element.node)


class _Builder:
    def __init__(self) -> None:
        self.binds: dict[str, Bind] = {}
        self._parameters: dict[Bind, sa.BindParameter[Any]] = {}
        self._recursions: dict[Recursion, sa.CTE] = {}

    def parameter(self, bind: Bind) -> sa.BindParameter[Any]:
        if bind not in self._parameters:
            name = f"p{len(self.binds) + 1}"
            self.binds[name] = bind
            self._parameters[bind] = sa.bindparam(name, None, type_=sa.types.NullType())
        return self._parameters[bind]

    def query(self, query: Query) -> Any:
        if isinstance(query, Block):
            return self.block(query)
        return sa.union_all(*map(self.block, query.branches))

    def block(self, block: Block) -> Any:
        statement = sa.select(*[_Expression(node, self).label(name) for name, node in block.columns.items()])
        where = dict.fromkeys(block.where)
        if block.tables:
            statement = statement.select_from(self._joins(block, where))
        if where:
            statement = statement.where(_Expression(all_of(where), self))
        if block.distinct:
            statement = statement.distinct()
        statement = statement.group_by(*[_Expression(node, self) for node in block.groups or ()])
        statement = statement.order_by(*[_Expression(node, self) for node in block.order])
        return statement.limit(block.limit).offset(block.offset or None)

    def _joins(self, block: Block, where: dict[Node, None]) -> sa.FromClause:
        """Joins each table to those before it, and takes the conditions that do so out of `where`."""
        links = {test: tables for test in where if len(tables := _tables_in(test)) > 1}
        first, *pending = block.tables
        tree, present = self._table(first), {first.alias}

        def linking(table: From) -> list[Node]:
            return [test for test, tables in links.items() if tables - present == {table.alias}]

        while pending:
            table = next(filter(linking, pending), pending[0])
            tests = linking(table)
            tree = tree.join(self._table(table), _Expression(all_of(tests), self))
            pending.remove(table)
            present.add(table.alias)
            for test in tests:
                del where[test]
        for table, tests in block.optional:
            tree = tree.outerjoin(self._table(table), _Expression(all_of(tests), self))
        return tree

    def _table(self, table: From) -> sa.FromClause:
        match table.rows:
            case TableName(query=str(text)):
                # A colon would start a parameter's name, and the last line may end in a comment.
                return sa.text(text.replace(":", "\\:") + "\n").columns().subquery(table.alias)
            case TableName(name, namespace):
                # A dot in a schema's name is part of the name.
                schema = sa.quoted_name(namespace, True) if namespace and "." in namespace else namespace
                return sa.table(name, schema=schema).alias(table.alias)
            case Recursion():
                return self._recursion(table.rows).alias(table.alias)
        subquery: sa.FromClause = self.query(table.rows).subquery(table.alias)
        return subquery

    def _recursion(self, recursion: Recursion) -> sa.CTE:
        if recursion not in self._recursions:
            steps = [self.block(step) for step in recursion.steps]
            if recursion.previous != recursion.name:
                # The database allows one mention of the recursive table, so the steps share a copy of it.
                itself = sa.table(recursion.name, *map(sa.column, recursion.seeds[0].columns))
                previous = sa.select(itself).cte(recursion.previous, nesting=True)
                steps = [sa.union_all(*steps).add_cte(previous, nest_here=True)]
            rows = sa.union(*map(self.block, recursion.seeds), *steps)
            self._recursions[recursion] = rows.cte(recursion.name, recursive=True)
        return self._recursions[recursion]


def _tables_in(test: Node) -> set[str]:
    """The tables that a condition reads; none if it has a subquery, which stays in WHERE."""
    found = list(leaves(test))
    if any(isinstance(leaf, Block) for leaf in found):
        return set()
    return {leaf.table for leaf in found if isinstance(leaf, Name) and leaf.table}
