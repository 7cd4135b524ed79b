"""The condition that restricts a fragment to given keys."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from mediator.connectors.sql.comparisons import among, probe_adapter, probing
from mediator.connectors.sql.dialects.base import Dialect, KeyColumn
from mediator.connectors.sql.operands import Operand, adapted, settled
from mediator.connectors.sql.syntax import Arguments, Bind, Node, RefusalError, all_of, any_of, sql


@dataclass
class Restriction:
    """Writes the key conditions of one statement, and notes what they turned out to need."""

    dialect: Dialect
    # The number of keys that have placeholders of their own; None sends any number packed together.
    size: int | None
    # Whether the database may also return rows that only its collation holds equal to a key.
    loose: bool = False
    packable: bool = True

    def condition(self, operands: Sequence[Operand]) -> Node:
        dialect = self.dialect
        columns = [self._column(index, each) for index, each in enumerate(operands)]
        self.packable = self.packable and all(dialect.packs(each.type) for each in columns)
        if self.size is None:
            return dialect.among_packed(columns)
        rows = [
            [dialect.typed(_key(each, position), each.type, each.cast) for each in columns]
            for position in range(self.size)
        ]
        if len(columns) == 1:
            return among(columns[0].sql, [row[0] for row in rows], dialect)
        tests = [
            all_of(sql("{0} = {1}", each.sql, key) for each, key in zip(columns, row, strict=True))
            for row in rows
        ]
        return tests[0] if len(tests) == 1 else any_of(tests)

    def _column(self, index: int, operand: Operand) -> KeyColumn:
        if operand.computable().kind is None:
            raise RefusalError("the database cannot compare values of mixed kinds")
        if operand.text:
            self.loose, operand = True, operand.text
        collation, stored = operand.collation, operand.stored
        if collation and (not collation.exact or self.dialect.loose_text_keys):
            self.loose = True
        if found := probing(operand):
            return KeyColumn(index, found[0], operand.type, probe_adapter(found[1]), found[1].cast)
        if collation and not collation.usable:
            operand = settled(operand, self.dialect)
        elif stored and stored.storage.value == "{0}":
            # A value that equals a key can be read.
            operand = operand.assured()
        adapt: Callable[[Any], Any] = self.dialect.adapter(operand.type, key=True)
        return KeyColumn(index, operand.sql, operand.type, adapt)


def _key(column: KeyColumn, position: int) -> Bind:
    def value(arguments: Arguments) -> Any:
        keys = arguments.keys[column.index]
        return keys[position] if position < len(keys) else None

    return adapted(Bind(value, "a key"), column.adapt)
