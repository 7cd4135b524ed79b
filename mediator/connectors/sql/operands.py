"""A translated expression with what is known about it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import tzinfo
from typing import Any

from mediator.connectors.sql.dialects.base import Dialect
from mediator.connectors.sql.storage import Collation, Storage
from mediator.connectors.sql.syntax import NULL, Arguments, Bind, Node, RefusalError, sql
from mediator.logic.types import Kind, Type

_DECIMAL_ONLY = frozenset({Kind.DECIMAL})


@dataclass(frozen=True, slots=True)
class Stored:
    """The table column behind an operand."""

    column: Node
    storage: Storage
    # `table.column`, for warnings.
    label: str
    # Whether the operand must still allow for values that cannot be read.
    doubtful: bool
    # Whether the database itself may hold NULL there.
    nullable: bool
    # Whether rows in which it cannot be read are left for the reader to count and drop.
    required: bool = False

    @property
    def guard(self) -> Node:
        return sql(self.storage.guard or "{0} IS NOT NULL", self.column)


@dataclass(frozen=True, slots=True)
class Operand:
    sql: Node
    type: Type
    nullable: bool = True
    # Set for whatever SQL holds as text: strings, IRIs and tagged values.
    collation: Collation | None = None
    stored: Stored | None = None
    # Set when the value is known before the request is sent; it gives our value, not the driver's.
    given: Bind | None = None
    constant: bool = False
    # Set when SQL holds an instant as the wall clock of this zone.
    zone: tzinfo | None = None
    wide: bool = False
    # For a result whose overflow the database does not report: the SQL before our check.
    unchecked: Node | None = None
    # For an IRI that is read from text: that text, which is the IRI wherever there is one.
    text: Operand | None = None

    @property
    def kind(self) -> Kind | None:
        return sql_kind(self.type)

    @property
    def doubtful(self) -> Stored | None:
        return self.stored if self.stored and self.stored.doubtful else None

    def assured(self) -> Operand:
        """The operand where it is known to have a value."""
        if not self.nullable:
            return self
        if (stored := self.doubtful) is None:
            return replace(self, nullable=False)
        value = sql(stored.storage.value, stored.column)
        return replace(self, sql=value, nullable=False, stored=replace(stored, doubtful=False))

    def optional(self) -> Operand:
        """The operand on the side of an outer join that may be missing."""
        return replace(self, nullable=True, stored=self.stored and replace(self.stored, nullable=True))

    def seen_as(self, node: Node) -> Operand:
        """The same value as a column of a subquery."""
        self.comparable()
        return Operand(node, self.type, self.nullable, self.collation, zone=self.zone, wide=self.wide)

    def comparable(self) -> Operand:
        if self.stored and not self.stored.storage.comparable:
            raise RefusalError(f"the database can only fetch `{self.stored.label}`, not compare it")
        return self

    def computable(self) -> Operand:
        if self.zone:
            raise RefusalError("the database does not know the time zone of its timestamps")
        return self.comparable()


def sql_kind(of: Type) -> Kind | None:
    """The kind that SQL holds. Decimals without a scale are numbers there; other tagged values are text."""
    return Kind.DECIMAL if of.kinds == _DECIMAL_ONLY else of.native


def is_text(of: Type) -> bool:
    return sql_kind(of) in (Kind.STRING, Kind.IRI, None)


def null(of: Type, dialect: Dialect) -> Operand:
    return Operand(dialect.typed(NULL, of), of, True, dialect.literal if is_text(of) else None)


def given(source: Bind, of: Type, dialect: Dialect, *, constant: bool = False) -> Operand:
    """A value that is sent along with the request."""
    node = dialect.typed(adapted(source, dialect.adapter(of)), of)
    collation = dialect.literal if is_text(of) else None
    return Operand(
        node, of, not constant, collation, given=source, constant=constant, wide=dialect.wide_binds
    )


def adapted(source: Bind, change: Callable[[Any], Any]) -> Bind:
    read = source.value

    def value(arguments: Arguments) -> Any:
        found = read(arguments)
        return None if found is None else change(found)

    return Bind(value, source.shown)


def settled(operand: Operand, dialect: Dialect) -> Operand:
    """Text under the dialect's one exact collation, so that it mixes with any other; else the operand."""
    if operand.comparable().collation in (None, dialect.plain):
        return operand
    node = sql(dialect.template("exact", "compare text by code point"), operand.sql)
    sortable = operand.collation is None or operand.collation.sortable
    return Operand(node, operand.type, operand.nullable, replace(dialect.plain, sortable=sortable))


def identifying(operand: Operand, dialect: Dialect) -> Operand:
    """The operand in a form whose equal values are the same value, but for the dialect's `witness`."""
    collation = operand.computable().collation
    return operand if collation is None or collation.exact else settled(operand, dialect)


def witnesses(operand: Operand, dialect: Dialect) -> list[Node]:
    """What else must be equal for two texts to be the same, where no collation is exact."""
    witness = dialect.functions.get("witness")
    return [sql(witness, operand.sql)] if witness and operand.collation else []


def ordered(operand: Operand, dialect: Dialect) -> Operand:
    """The operand in a form that the database orders as we do."""
    if operand.comparable().kind is None:
        raise RefusalError("the database cannot order values of mixed kinds")
    if operand.collation is None or operand.collation.ordered:
        return operand
    if not operand.collation.sortable:
        raise RefusalError("the database's encoding does not order text by code point")
    node = sql(dialect.template("ordered", "order text by code point"), operand.sql)
    return Operand(node, operand.type, operand.nullable, dialect.sorted)
