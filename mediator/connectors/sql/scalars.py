"""Expressions as SQL values and conditions."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

from mediator.algebra.expressions import Call, Col, Const, Expr, Param, is_null
from mediator.connectors.sql.arithmetic import OPERATORS, calculate
from mediator.connectors.sql.comparisons import SIGNS, compare, one_of
from mediator.connectors.sql.conversions import as_iri, as_text, converted, from_text
from mediator.connectors.sql.dialects.base import Dialect
from mediator.connectors.sql.operands import Operand, adapted, given, is_text, null, settled
from mediator.connectors.sql.syntax import (
    ALWAYS,
    NEVER,
    Bind,
    Node,
    RefusalError,
    all_of,
    any_of,
    joined,
    sql,
)
from mediator.logic.types import BOOLEAN, INSTANT, INTEGER, MOMENTS, STRING, Kind, Type, decimal_type
from mediator.logic.values import lexical

_PATTERNS = {"contains": "%{}%", "startsWith": "{}%", "endsWith": "%{}"}
_CONDITIONS = frozenset({*SIGNS, *_PATTERNS, "and", "or", "not", "not_true", "not_null", "oneOf"})
_UNKNOWN = sql("NULLIF(1, 1) = 1")
_SHOWN_LENGTH = 80


class Scalars:
    """Translates the expressions of one block, given how to read its columns."""

    def __init__(self, dialect: Dialect, column: Callable[[Col], Operand]) -> None:
        self.dialect = dialect
        self.column = column

    def value(self, expr: Expr) -> Operand:
        match expr:
            case Col():
                return self.column(expr)
            case Const():
                return self._constant(expr)
            case Param(name):
                source = Bind(lambda arguments: arguments.parameters.get(name), f"?{name}")
                return given(source, expr.type, self.dialect)
            case Call() if expr.function in _CONDITIONS:
                return Operand(sql(self.dialect.functions["truth"], self.test(expr)), BOOLEAN)
            case Call():
                result = self._call(expr)
                if result.type != expr.type:
                    raise RefusalError(f"the database's `{expr.function}` does not give {expr.type}")
                return result
        raise RefusalError("IRIs are built and taken apart here")

    def test(self, expr: Expr, positive: bool = False) -> Node:
        """A condition that can stand beside others under AND. With `positive`, NULL may replace false."""
        if is_null(expr):
            return _UNKNOWN
        if isinstance(expr, Const) and expr.type == BOOLEAN:
            return ALWAYS if expr.value else NEVER
        if not isinstance(expr, Call) or expr.function not in _CONDITIONS:
            return sql(self.dialect.functions["holds"], self._typed(expr, BOOLEAN).sql)
        function, arguments = expr.function, expr.arguments
        match function:
            case "and":
                return all_of([self.test(each, positive) for each in arguments])
            case "or":
                return any_of([self.test(each, positive) for each in arguments])
            case "not":
                return sql("NOT ({0})", self.test(arguments[0]))
            case "not_true":
                return sql(self.dialect.functions["not_true"], self.test(arguments[0], True))
            case "not_null":
                return sql("{0} IS NOT NULL", self.value(arguments[0]).sql)
        if any(map(is_null, arguments)):
            return _UNKNOWN
        if function in _PATTERNS:
            return self._search(function, *self._texts(arguments))
        subject, *others = [self._compared(each) for each in arguments]
        if function == "oneOf":
            return one_of(subject, others, positive, self.dialect)
        return compare(function, subject, others[0], positive, self.dialect)

    def _compared(self, expr: Expr) -> Operand:
        """Comparisons go by value, so a constant or parameter need not be bound in its own type."""
        if isinstance(expr, Const | Param):
            if expr.type.native is None and expr.type.kinds and expr.type.kinds <= MOMENTS:
                expr = replace(expr, type=INSTANT)
            elif self.dialect.scaled_decimals and expr.type.kinds == {Kind.DECIMAL}:
                expr = replace(expr, type=decimal_type(0))
        return self.value(expr)

    def _constant(self, constant: Const) -> Operand:
        value = constant.value
        if value is None:
            return null(constant.type, self.dialect)
        if not self.dialect.holds(value):
            raise RefusalError("the database cannot hold one of the constants")
        shown = lexical(value)[:_SHOWN_LENGTH]
        source = Bind(lambda _: value, repr(shown) if is_text(constant.type) else shown)
        return given(source, constant.type, self.dialect, constant=True)

    def _call(self, call: Call) -> Operand:
        function, arguments, dialect = call.function, call.arguments, self.dialect
        if function in OPERATORS:
            return calculate(function, [self.value(each) for each in arguments], call.type, dialect)
        match function:
            case "convert":
                return self._as(arguments[0], call.type)
            case "text":
                return as_text(self.value(arguments[0]).computable(), dialect)
            case "iri":
                return as_iri(self.value(arguments[0]).computable(), dialect)
            case "from_text":
                return from_text(self.value(arguments[0]), call.type, dialect)
            case "coalesce":
                choices = self._choices(arguments, call.type)
                if len(choices) == 1:
                    return choices[0]
                node = joined(", ", [each.sql for each in choices], "coalesce({})")
                return self._result(node, call.type, all(each.nullable for each in choices), choices)
            case "if":
                choices = yes, no = self._choices(arguments[1:], call.type)
                node = sql(
                    "CASE WHEN {0} THEN {1} ELSE {2} END", self.test(arguments[0], True), yes.sql, no.sql
                )
                return self._result(node, call.type, yes.nullable or no.nullable, choices)
            case "concat" if arguments:
                texts = [
                    settled(as_text(self.value(each).computable(), dialect), dialect) for each in arguments
                ]
                node, template = texts[0].sql, dialect.template("concat", "join texts as we do")
                for text in texts[1:]:
                    node = sql(template, node, text.sql)
                return self._result(node, STRING, any(each.nullable for each in texts), texts)
            case "length":
                text = self._typed(arguments[0], STRING)
                return Operand(self._length(text), INTEGER, text.nullable)
            case "substring":
                return self._substring(arguments)
            case "year" | "month" | "day":
                moment = self.value(arguments[0]).computable()
                if moment.kind in (Kind.DATE, Kind.DATETIME, Kind.INSTANT):
                    template = dialect.template("date_part", "take dates apart")
                    return Operand(
                        dialect.date_part(template, function, moment.sql), INTEGER, moment.nullable
                    )
        raise RefusalError(f"the database has no `{function}` with exactly our meaning")

    def _as(self, expr: Expr, to: Type) -> Operand:
        if is_null(expr):
            return null(to, self.dialect)
        operand = self.value(expr)
        return operand if operand.type == to else converted(operand.computable(), to, self.dialect)

    def _choices(self, arguments: Sequence[Expr], of: Type) -> list[Operand]:
        return [settled(self._as(each, of).computable(), self.dialect) for each in arguments]

    def _result(self, node: Node, of: Type, nullable: bool, operands: Sequence[Operand]) -> Operand:
        sortable = all(each.collation is None or each.collation.sortable for each in operands)
        collation = replace(self.dialect.plain, sortable=sortable) if is_text(of) else None
        return Operand(node, of, nullable, collation)

    def _typed(self, expr: Expr, expected: Type) -> Operand:
        if expr.type != expected:
            raise RefusalError(f"the database needs {expected} here, not {expr.type}")
        return self.value(expr).computable()

    def _texts(self, arguments: Sequence[Expr]) -> list[Operand]:
        return [self._typed(each, STRING) for each in arguments]

    def _length(self, text: Operand) -> Node:
        return sql(self.dialect.template("length", "count code points"), text.sql)

    def _search(self, function: str, text: Operand, part: Operand) -> Node:
        dialect = self.dialect
        if part.given and "like" in dialect.functions:
            shape = _PATTERNS[function]
            pattern = adapted(part.given, lambda value: shape.format(re.sub("[%_!]", r"!\g<0>", value)))
            pattern = replace(pattern, shown=f"a pattern for {pattern.shown}")
            subject = text if text.collation and text.collation.exact else settled(text, dialect)
            return sql(dialect.functions["like"], subject.sql, given(pattern, STRING, dialect).sql)
        template = dialect.template(function, "search text by code point")
        return sql(template, settled(text, dialect).sql, settled(part, dialect).sql)

    def _substring(self, arguments: Sequence[Expr]) -> Operand:
        text = settled(self._typed(arguments[0], STRING), self.dialect)
        start, *rest = [self._typed(each, INTEGER).sql for each in arguments[1:]]
        length = self._length(text)
        end = rest[0] if rest else length
        piece = sql(self.dialect.template("substring", "cut text as we do"), text.sql, start, end)
        fits = [sql("{0} BETWEEN 0 AND {1}", start, end), *[sql("{0} <= {1}", each, length) for each in rest]]
        return self._result(sql("CASE WHEN {0} THEN {1} END", all_of(fits), piece), STRING, True, [text])
