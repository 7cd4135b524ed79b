"""Translated plans, and the steps that turn one into the next: nesting, grouping, uniting and sorting."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from mediator.algebra.plans import Order
from mediator.connectors.sql.dialects.base import Dialect
from mediator.connectors.sql.operands import Operand, identifying, ordered, settled, witnesses
from mediator.connectors.sql.syntax import (
    Block,
    From,
    Name,
    Node,
    Query,
    RefusalError,
    UnionAll,
    has_binds,
    leaves,
    number,
    sql,
)

_PLAIN_LABEL = re.compile(r"[a-z][a-z0-9_]{0,25}")
_LARGEST_COUNT = 2**62


@dataclass
class Rows:
    """A query whose blocks get their `columns` only when it is nested or sent."""

    query: Query
    outputs: dict[str, Operand]


def labels(names: Iterable[str]) -> dict[str, str]:
    """Column names that every database takes, and that differ whatever their case."""
    chosen: dict[str, None] = {}
    names = list(names)
    for index, name in enumerate(names):
        label = name.lower() if _PLAIN_LABEL.fullmatch(name.lower()) else "c"
        while label in chosen:
            label = f"{label}_{index}"
        chosen[label] = None
    return dict(zip(names, chosen, strict=True))


def labelled(nodes: Mapping[str, Node]) -> dict[str, Node]:
    return {label: nodes[name] for name, label in labels(nodes).items()} or {"present": number(1)}


class Shaper:
    """Builds the blocks of one statement."""

    def __init__(self, dialect: Dialect) -> None:
        self.dialect = dialect
        self._numbers = itertools.count(1)

    def alias(self) -> str:
        return f"t{next(self._numbers)}"

    def closed(self, rows: Rows) -> Query:
        if isinstance(rows.query, Block):
            rows.query.columns = labelled({name: each.sql for name, each in rows.outputs.items()})
        return rows.query

    def nested(self, rows: Rows) -> tuple[Block, dict[str, Operand]]:
        """A plain block that reads the rows from a subquery."""
        query, alias = self.closed(rows), self.alias()
        if isinstance(query, Block) and not query.sliced:
            query.order = []
        outputs = {
            name: rows.outputs[name].seen_as(Name(alias, label))
            for name, label in labels(rows.outputs).items()
        }
        return Block([From(alias, query)]), outputs

    def opened(self, rows: Rows) -> tuple[Block, dict[str, Operand]]:
        """The rows as a block to which joins, conditions and grouping can be added."""
        if isinstance(rows.query, Block) and rows.query.plain:
            rows.query.order = []
            return rows.query, rows.outputs
        return self.nested(rows)

    def distinct(self, rows: Rows) -> Rows:
        block, outputs = self.opened(rows)
        if not outputs and self.dialect.limits:
            block.limit = 1
            return Rows(block, outputs)
        if any(witnesses(each, self.dialect) for each in outputs.values()):
            return self.grouped(Rows(block, outputs), tuple(outputs), lambda _: {})
        block.distinct = True
        return Rows(block, {name: identifying(each, self.dialect) for name, each in outputs.items()})

    def grouped(
        self,
        rows: Rows,
        groups: Sequence[str],
        measures: Callable[[Mapping[str, Operand]], dict[str, Operand]],
    ) -> Rows:
        block, outputs = self.opened(rows)
        # A database cannot see that two placeholders hold one value, and takes a bare number for a position.
        if any(has_binds([outputs[name].sql]) or _is_fixed(outputs[name]) for name in groups):
            block, outputs = self.nested(Rows(block, outputs))
        keys = {name: identifying(outputs[name], self.dialect) for name in groups}
        block.groups = [node for key in keys.values() for node in (key.sql, *witnesses(key, self.dialect))]
        block.groups = list(dict.fromkeys(block.groups))
        # Only the grouped expression may be read from now on, not the column behind it.
        return Rows(block, {name: key.seen_as(key.sql) for name, key in keys.items()} | measures(outputs))

    def united(self, branches: Sequence[Rows]) -> Rows:
        """All rows of branches that have the same outputs in the same order."""
        if len(branches) == 1:
            return branches[0]
        if len(branches) > self.dialect.max_branches:
            raise RefusalError(f"the database unites at most {self.dialect.max_branches} queries")
        parts = [self._branch(each) for each in branches]
        outputs = {}
        for name in parts[0].outputs:
            if len({each.outputs[name].collation for each in parts}) > 1:
                for each in parts:
                    each.outputs[name] = settled(each.outputs[name], self.dialect)
            column = [each.outputs[name] for each in parts]
            if len({each.zone for each in column}) > 1:
                raise RefusalError("the database does not know the time zone of its timestamps")
            nullable, wide = any(each.nullable for each in column), all(each.wide for each in column)
            outputs[name] = replace(column[0].seen_as(column[0].sql), nullable=nullable, wide=wide)
        blocks = [query for each in parts if isinstance(query := self.closed(each), Block)]
        return Rows(UnionAll(blocks), outputs)

    def _branch(self, rows: Rows) -> Rows:
        query = rows.query
        if not isinstance(query, Block) or query.sliced or query.order:
            return Rows(*self.nested(rows))
        return Rows(query, dict(rows.outputs))

    def sliced(self, rows: Rows, order: Sequence[Order], limit: int | None, offset: int) -> Rows:
        if (limit is not None or offset) and not self.dialect.limits:
            raise RefusalError("it is not known how this database limits rows")
        block, outputs = rows.query, rows.outputs
        if not isinstance(block, Block) or block.sliced or (block.distinct and order):
            block, outputs = self.nested(rows)
        keys = [(ordered(outputs[each.column], self.dialect), each.descending) for each in order]
        block.order = [
            self.dialect.sort_key(key.sql, descending, key.nullable)
            for key, descending in keys
            if not _is_fixed(key) or (block.groups and not key.given)
        ]
        if offset and not block.order and self.dialect.no_order:
            if block.distinct:
                block, outputs = self.nested(Rows(block, outputs))
            block.order = [sql(self.dialect.no_order)]
        block.limit = None if limit is None else min(limit, _LARGEST_COUNT)
        block.offset = min(offset, _LARGEST_COUNT)
        return Rows(block, outputs)


def _is_fixed(operand: Operand) -> bool:
    """Whether it reads no column, and so is the same in every row."""
    return not any(isinstance(leaf, Name) for leaf in leaves(operand.sql))
