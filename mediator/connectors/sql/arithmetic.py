"""Arithmetic and aggregates with our precision, rounding and overflow."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from mediator.algebra.plans import Measure
from mediator.connectors.sql.conversions import EXACT_NUMBERS, as_double, converted, rounded, scale_of
from mediator.connectors.sql.dialects.base import Dialect
from mediator.connectors.sql.operands import Operand, identifying, ordered, sql_kind, witnesses
from mediator.connectors.sql.syntax import Node, RefusalError, Sql, number, sql
from mediator.logic.types import DOUBLE, INTEGER, NUMBERS, ROUNDED_SCALE, Kind, Type, decimal_type

OPERATORS = {
    "plus": "({0} + {1})",
    "minus": "({0} - {1})",
    "mult": "({0} * {1})",
    "div": "({0} / NULLIF({1}, 0))",
    "mod": "mod({0}, NULLIF({1}, 0))",
    "neg": "(- {0})",
    "abs": "abs({0})",
}


def calculate(function: str, operands: Sequence[Operand], result: Type, dialect: Dialect) -> Operand:
    kinds, target = {each.kind for each in operands}, sql_kind(result)
    nullable = function in ("div", "mod") or any(each.nullable for each in operands)
    template = dialect.functions.get(function, OPERATORS[function])
    if kinds <= NUMBERS and target is Kind.DOUBLE and function != "mod":
        return Operand(sql(template, *[as_double(each, dialect).sql for each in operands]), DOUBLE, nullable)
    if kinds == {Kind.INTEGER} and target is Kind.INTEGER and function != "div":
        if not any(each.wide for each in operands) or dialect.unsigned_integers:
            operands = [_widened(each, dialect) for each in operands]
        return _checked(function, template, operands, INTEGER, nullable, dialect)
    if not kinds.issubset(EXACT_NUMBERS) or target is not Kind.DECIMAL:
        raise RefusalError(f"the database has no `{function}` like ours for these types")
    operands = [rounded(each, dialect) for each in operands]
    if function == "div":
        return Operand(_quotient(operands[0], operands[1], result, dialect), result)
    if dialect.scaled_decimals:
        return _scaled(function, template, operands, result, nullable, dialect)
    scales = [_places(each) for each in operands]
    exact = sum(scales) if function == "mult" else max(scales)
    factor = dialect.template("factor", "compute with decimals exactly")
    wanted = scales if function == "mult" else [exact] * len(scales)
    node = sql(
        template,
        *[sql(factor, each.sql, number(scale)) for each, scale in zip(operands, wanted, strict=True)],
    )
    if exact > dialect.max_scale:
        raise RefusalError("the database's decimals have too few places")
    if result.scale is not None and exact > result.scale:
        node = sql(dialect.template("round", "round decimals as we do"), node, number(result.scale))
    return Operand(node, result, nullable)


def _widened(operand: Operand, dialect: Dialect) -> Operand:
    template = dialect.template("integer", "compute with 64-bit integers")
    return operand if operand.wide else Operand(sql(template, operand.sql), INTEGER, operand.nullable)


def _checked(
    function: str, template: str, operands: Sequence[Operand], result: Type, nullable: bool, dialect: Dialect
) -> Operand:
    """Where an overflow turns into floating point, it stays so, and one check at the end finds it."""
    check = dialect.functions.get("checked")
    node = sql(
        template, *[each.sql if function == "mod" else each.unchecked or each.sql for each in operands]
    )
    if check is None or function == "mod":
        return Operand(node, result, nullable, wide=True)
    return Operand(sql(check, node), result, nullable, wide=True, unchecked=node)


def _scaled(
    function: str, template: str, operands: Sequence[Operand], result: Type, nullable: bool, dialect: Dialect
) -> Operand:
    """Decimals held as 64-bit integers. A product could outgrow those long before it outgrows a decimal."""
    if function == "mult" or result.scale is None:
        raise RefusalError("the database has no exact decimals")
    aligned = [converted(each, result, dialect) for each in operands]
    return _checked(function, template, aligned, result, nullable, dialect)


def _places(operand: Operand) -> int:
    return operand.type.scale or 0


def _quotient(dividend: Operand, divisor: Operand, result: Type, dialect: Dialect) -> Node:
    template = dialect.template("quotient", "divide exactly")
    scale = ROUNDED_SCALE if result.scale is None else result.scale
    if max(_places(dividend), _places(divisor), scale + 1) > dialect.max_scale:
        raise RefusalError("the database's decimals have too few places")
    return sql(template, dividend.sql, divisor.sql, number(scale), number(scale + 1))


def aggregate(measure: Measure, operand: Operand | None, grouped: bool, dialect: Dialect) -> Operand:
    """`grouped` says that there is always a row to aggregate."""
    count = dialect.functions["count"]
    if operand is None:
        return Operand(sql(count, Sql("*")), INTEGER, False, wide=True)
    nullable = operand.nullable or not grouped
    if measure.function in ("min", "max"):
        if operand.kind in (Kind.BOOLEAN, Kind.BINARY):
            raise RefusalError(f"the database has no `{measure.function}` of {operand.type} values")
        operand = ordered(operand, dialect)
        extreme = operand.seen_as(sql(measure.function + "({0})", operand.sql))
        return converted(replace(extreme, nullable=nullable), measure.type, dialect)
    each = "DISTINCT {0}" if measure.distinct else "{0}"
    if measure.distinct:
        operand = identifying(operand, dialect)
        if witnesses(operand, dialect):
            raise RefusalError("the database cannot count distinct texts by code point")
    values = sql(each, operand.comparable().sql)
    rows = values if measure.distinct or operand.nullable else Sql("*")
    counted = Operand(sql(count, rows), INTEGER, False, wide=True)
    if measure.function == "count":
        return counted
    if measure.function not in ("sum", "mean") or operand.kind not in NUMBERS:
        raise RefusalError(f"the database has no `{measure.function}` of {operand.type} values like ours")
    if operand.kind is Kind.DOUBLE and measure.function == "mean":
        return Operand(sql("avg({0})", sql(each, operand.sql)), DOUBLE, nullable)
    operand = rounded(operand, dialect)
    summand = sql(dialect.functions["summand"], operand.sql) if operand.type == INTEGER else operand.sql
    total = sql("sum({0})", sql(each, summand))
    if measure.function == "mean":
        exact = Operand(total, decimal_type(scale_of(operand.type), 0))
        return replace(calculate("div", (exact, counted), measure.type, dialect), nullable=nullable)
    if nullable:
        total = sql("coalesce({0}, 0)", total)
    if measure.type == INTEGER:
        total = sql(dialect.functions["integer_sum"], total)
    return converted(Operand(total, operand.type, False, wide=True), measure.type, dialect)
