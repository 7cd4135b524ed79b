"""Seeing through a simple SQL query: projections, aliases, filters and inner joins over known tables.

Only what means exactly the same to the database and to us is taken over; anything else is opaque.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from sqlglot import exp

from mediator.algebra.schema import Relation
from mediator.languages.r2rml.identifiers import Identifier
from mediator.languages.r2rml.tables import Cell, Database, LogicalTable, Test, find_table
from mediator.logic.errors import ModelError
from mediator.logic.types import Kind
from mediator.logic.values import Value

_OPERATORS: dict[type, str] = {
    exp.EQ: "eq",
    exp.NEQ: "ne",
    exp.LT: "lt",
    exp.LTE: "le",
    exp.GT: "gt",
    exp.GTE: "ge",
}
_MIRRORED = {"lt": "gt", "le": "ge", "gt": "lt", "ge": "le"}
# Without delimiters these are functions in some databases, even where a column has the name.
_NOT_COLUMNS = r"(?i)(?:current|session|system)_\w+|user|rownum|rowid|level|sysdate|localtime(?:stamp)?"

Output = tuple[str, Cell | None]


class OpaqueError(Exception):
    """Only the database can run this."""


def identifier(node: Any) -> Identifier:
    if not isinstance(node, exp.Identifier):
        raise OpaqueError
    return Identifier(node.name, node.quoted)


def only_has(node: exp.Expr, *parts: str) -> bool:
    return all(key in parts or not value for key, value in node.args.items())


class Scope:
    """The tables of a SELECT that reads only known ones."""

    def __init__(self, tree: Any, database: Database) -> None:
        if not isinstance(tree, exp.Select) or tree.args.get("with_") or not tree.args.get("from_"):
            raise OpaqueError
        self.select = tree
        self.database = database
        self.joins: list[exp.Join] = tree.args.get("joins") or []
        self.relations: list[Relation] = []
        self._aliases: list[str] = []
        for clause in (tree.args["from_"], *self.joins):
            self._add(clause.this)

    def _add(self, table: Any) -> None:
        alias = table.args.get("alias")
        is_plain = isinstance(table, exp.Table) and only_has(table, "this", "db", "alias")
        if not is_plain or (alias and not only_has(alias, "this")):
            raise OpaqueError
        name, namespace = identifier(table.this), table.args.get("db")
        try:
            relation = find_table(self.database, namespace and identifier(namespace), name, in_sql=True)
        except ModelError:
            raise OpaqueError from None
        known_as = (identifier(alias.this) if alias else name).folded(self.database.dialect)
        if known_as in self._aliases:
            raise OpaqueError
        self.relations.append(relation)
        self._aliases.append(known_as)

    def _tables(self, qualifier: Any) -> list[int]:
        if not qualifier:
            return list(range(len(self.relations)))
        alias = identifier(qualifier).in_sql(self._aliases, self.database.dialect)
        return [] if alias is None else [self._aliases.index(alias)]

    def cell(self, node: exp.Expr) -> Cell | None:
        """The column that an expression is, if it surely is one."""
        node = node.unnest()
        if not isinstance(node, exp.Column) or not only_has(node, "this", "table") or node.is_star:
            return None
        name = identifier(node.this)
        if not name.delimited and not node.table and re.fullmatch(_NOT_COLUMNS, name.name):
            return None
        found = [
            Cell(index, self.relations[index].by_name[own])
            for index in self._tables(node.args.get("table"))
            if (
                own := name.in_sql(
                    [each.name for each in self.relations[index].columns], self.database.dialect
                )
            )
        ]
        return found[0] if len(found) == 1 else None

    def outputs(self) -> list[Output]:
        """The query's columns. A computed one has no cell, and perhaps no name."""
        return [output for each in self.select.expressions for output in self._outputs(each)]

    def _outputs(self, node: exp.Expr) -> Iterator[Output]:
        if isinstance(node, exp.Alias):
            yield identifier(node.args["alias"]).folded(self.database.dialect), self.cell(node.this)
        elif not node.is_star:
            cell = self.cell(node)
            yield cell.column.name if cell else "", cell
        else:
            star = node.this if isinstance(node, exp.Column) else node
            tables = self._tables(node.args.get("table"))
            merges = any(each.args.get("using") or each.method for each in self.joins)
            if not isinstance(star, exp.Star) or not only_has(star) or not tables or merges:
                raise OpaqueError
            for index in tables:
                yield from ((each.name, Cell(index, each)) for each in self.relations[index].columns)


def seen_through(scope: Scope, outputs: list[Output]) -> LogicalTable:
    select, database = scope.select, scope.database
    columns = {name: cell for name, cell in outputs if cell}
    if len(columns) < len(outputs) or not only_has(
        select, "expressions", "from_", "joins", "where", "distinct"
    ):
        raise OpaqueError
    # Triples are a set anyway, but DISTINCT also drops values that only the database holds equal.
    texts = [cell.column for cell in columns.values() if Kind.STRING in cell.column.type.kinds]
    if (distinct := select.args.get("distinct")) and not (
        only_has(distinct) and all(database.compares_alike(each, "text", "eq") for each in texts)
    ):
        raise OpaqueError
    if not all(
        only_has(each, "this", "on", "kind") and each.kind in ("", "INNER", "CROSS") for each in scope.joins
    ):
        raise OpaqueError
    where = select.args.get("where")
    conditions = [*(each.args.get("on") for each in scope.joins), where and where.this]
    tests = tuple(test for each in conditions if each for test in _tests(each, scope))
    for test in tests:
        others = [each.column if isinstance(each, Cell) else each for each in test.others or [None]]
        operator = "eq" if test.operator == "oneOf" else test.operator
        if not all(database.compares_alike(test.subject.column, each, operator) for each in others):
            raise OpaqueError
    return LogicalTable(tuple(scope.relations), columns, tests)


def _tests(node: exp.Expr, scope: Scope) -> Iterator[Test]:
    node = node.unnest()
    negated = isinstance(node, exp.Not)
    inner = node.this.unnest() if negated else node
    if isinstance(node, exp.And):
        yield from (test for each in node.flatten() for test in _tests(each, scope))
    elif isinstance(inner, exp.Is) and isinstance(inner.expression, exp.Null):
        cell, has_value = _column(inner.this, scope), negated != bool(inner.args.get("negate"))
        # To say that a row lacks a value, a rule must be able to tell the row from the others.
        if not has_value and not scope.relations[cell.table].primary_key:
            raise OpaqueError
        yield Test("not_null" if has_value else "is_null", cell)
    elif isinstance(inner, exp.Column):
        yield _comparison("eq", _column(inner, scope), [exp.Boolean(this=not negated)], scope)
    elif isinstance(node, exp.In) and only_has(node, "this", "expressions") and node.expressions:
        if any(map(scope.cell, node.expressions)):
            raise OpaqueError
        yield _comparison("oneOf", _column(node.this, scope), node.expressions, scope)
    elif isinstance(node, exp.Between) and only_has(node, "this", "low", "high"):
        for operator, end in (("ge", "low"), ("le", "high")):
            yield _comparison(operator, _column(node.this, scope), [node.args[end]], scope)
    elif name := _OPERATORS.get(type(node)):
        left, right = node.this, node.expression
        if scope.cell(left) is None:
            name, left, right = _MIRRORED.get(name, name), right, left
        yield _comparison(name, _column(left, scope), [right], scope)
    elif node != exp.true():
        raise OpaqueError


def _column(node: exp.Expr, scope: Scope) -> Cell:
    if (cell := scope.cell(node)) is None:
        raise OpaqueError
    return cell


def _comparison(operator: str, cell: Cell, others: list[exp.Expr], scope: Scope) -> Test:
    if Kind.DOUBLE in cell.column.type.kinds:
        raise OpaqueError  # Databases differ on NaN.
    return Test(operator, cell, tuple(scope.cell(each) or _literal(each.unnest(), cell) for each in others))


def _literal(node: exp.Expr, against: Cell) -> Value:
    """A literal of the column's own kind, which the database therefore need not convert."""
    kinds = against.column.type.kinds
    if isinstance(node, exp.Boolean) and kinds == {Kind.BOOLEAN}:
        return bool(node.this)
    if isinstance(node, exp.Literal) and node.is_string:
        if kinds == {Kind.STRING} and "\\" not in node.name:
            return node.name
        raise OpaqueError
    sign, number = ("-", node.this) if isinstance(node, exp.Neg) else ("", node)
    digits = number.name if isinstance(number, exp.Literal) and not number.is_string else ""
    if kinds in ({Kind.INTEGER}, {Kind.DECIMAL}) and re.fullmatch(r"[0-9]{1,18}", digits):
        return int(sign + digits)
    if kinds == {Kind.DECIMAL} and re.fullmatch(r"[0-9]{1,9}\.[0-9]{1,6}", digits):
        return Decimal(sign + digits)
    raise OpaqueError
