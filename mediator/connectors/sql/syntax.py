"""A light tree for SQL. The planner tries many fragments; only the chosen ones become SQLAlchemy objects."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from mediator.logic.values import Value


class RefusalError(Exception):
    """The database cannot do this with exactly our meaning."""


class Arguments(NamedTuple):
    """What one request is given: the query's parameters, and a list of values for each key column."""

    parameters: Mapping[str, Value | None]
    keys: Sequence[Sequence[Any]] = ()


@dataclass(frozen=True, slots=True)
class Sql:
    """Our own SQL text, never a user's, with `{0}`, `{1}`, ... for its parts."""

    template: str
    parts: tuple[Node, ...] = ()


@dataclass(frozen=True, slots=True)
class Name:
    table: str | None
    column: str


@dataclass(frozen=True, slots=True, eq=False)
class Bind:
    """A bound parameter; `shown` is what `explain` calls it."""

    value: Callable[[Arguments], Any]
    shown: str


@dataclass(frozen=True, slots=True)
class TableName:
    name: str
    namespace: str | None = None
    # A mapping's own SQL, which stands in place of the name.
    query: str | None = None


@dataclass(frozen=True, slots=True, eq=False)
class From:
    alias: str
    rows: TableName | Query | Recursion


@dataclass(eq=False)
class Block:
    """One SELECT. Conditions between its `tables` move from `where` into ON when it is compiled."""

    tables: list[From] = field(default_factory=list)
    optional: list[tuple[From, list[Node]]] = field(default_factory=list)
    where: list[Node] = field(default_factory=list)
    columns: dict[str, Node] = field(default_factory=dict)
    distinct: bool = False
    # None when it does not aggregate.
    groups: list[Node] | None = None
    order: list[Node] = field(default_factory=list)
    limit: int | None = None
    offset: int = 0

    @property
    def sliced(self) -> bool:
        return self.limit is not None or self.offset > 0

    @property
    def plain(self) -> bool:
        """Whether it only joins and filters, so that it can merge with the block around it."""
        return not (self.distinct or self.sliced or self.groups is not None)


@dataclass(eq=False)
class UnionAll:
    branches: list[Block]


@dataclass(eq=False)
class Recursion:
    """A recursive common table expression. Its steps read the rows so far from the table `previous`."""

    name: str
    previous: str
    seeds: list[Block]
    steps: list[Block]


Query: TypeAlias = Block | UnionAll
Node: TypeAlias = Sql | Name | Bind | Block

NULL = Sql("NULL")
NEVER = Sql("1 = 0")
ALWAYS = Sql("1 = 1")


def sql(template: str, *parts: Node) -> Node:
    return parts[0] if template == "{0}" else Sql(template, parts)


def number(value: int) -> Node:
    return Sql(str(value))


def joined(separator: str, parts: Iterable[Node], around: str = "{}") -> Node:
    listed = tuple(parts)
    return sql(around.format(separator.join([f"{{{index}}}" for index in range(len(listed))])), *listed)


def all_of(tests: Iterable[Node]) -> Node:
    return joined(" AND ", list(dict.fromkeys(tests)) or [ALWAYS])


def any_of(tests: Iterable[Node]) -> Node:
    return joined(" OR ", list(tests) or [NEVER], "({})")


def leaves(node: Node) -> Iterator[Name | Bind | Block]:
    pending = [node]
    while pending:
        current = pending.pop()
        if isinstance(current, Sql):
            pending.extend(current.parts)
        else:
            yield current


def has_binds(nodes: Iterable[Node]) -> bool:
    return any(isinstance(leaf, Bind) for node in nodes for leaf in leaves(node))


def bind_count(query: Query | Recursion | TableName) -> int:
    """How many placeholders the statement has at most."""
    match query:
        case TableName():
            return 0
        case UnionAll():
            return sum(map(bind_count, query.branches))
        case Recursion():
            return sum(map(bind_count, query.seeds + query.steps))
    tables = [*query.tables, *(table for table, _ in query.optional)]
    tests = [test for _, on in query.optional for test in on]
    nodes = (*query.columns.values(), *query.where, *tests, *(query.groups or ()), *query.order)
    own = sum(
        bind_count(leaf) if isinstance(leaf, Block) else isinstance(leaf, Bind)
        for leaf in leaves(Sql("", nodes))
    )
    return own + query.sliced * 2 + sum(bind_count(table.rows) for table in tables)
