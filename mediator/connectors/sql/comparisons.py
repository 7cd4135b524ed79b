"""Comparisons with our meaning, written so that indexes still serve.

`positive` says that only the truth of a condition matters: it may then be NULL in place of false.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

from mediator.connectors.sql.conversions import as_double, scale_of
from mediator.connectors.sql.dialects.base import Dialect
from mediator.connectors.sql.operands import Operand, adapted, given, ordered, settled, witnesses
from mediator.connectors.sql.storage import Probe
from mediator.connectors.sql.syntax import (
    Arguments,
    Bind,
    Node,
    RefusalError,
    all_of,
    any_of,
    joined,
    number,
    sql,
)
from mediator.connectors.sql.zones import first_clock
from mediator.logic.types import DATETIME, MOMENTS, NUMBERS, Kind
from mediator.logic.values import lexical

SIGNS = {"eq": "=", "ne": "<>", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_MIRRORED = {"lt": "gt", "le": "ge", "gt": "lt", "ge": "le"}


def compare(function: str, left: Operand, right: Operand, positive: bool, dialect: Dialect) -> Node:
    if left.given and not right.given:
        function, left, right = _MIRRORED.get(function, function), right, left
    if left.zone and right.given and right.kind in MOMENTS:
        return _on_clocks(function, left, right.given, dialect)
    left, right = aligned(left.computable(), right.computable(), dialect)
    if function == "eq" and positive and (checked := left if left.text else right).text:
        same = compare("eq", left.text or left, right.text or right, True, dialect)
        return all_of([same, sql("{0} IS NOT NULL", checked.sql)])
    if left.collation is None:
        return sql(f"{{0}} {SIGNS[function]} {{1}}", left.sql, right.sql)
    if function == "eq":
        return _same_text(left, [right], positive, dialect)
    if dialect.empty_is_null and right.given and not right.constant:
        raise RefusalError("the database takes an empty text for NULL")
    if function == "ne":
        return sql("NOT ({0})", _same_text(left, [right], False, dialect))
    if not right.given and left.collation != right.collation:
        left, right = settled(left, dialect), settled(right, dialect)
    right = right if right.given else ordered(right, dialect)
    return sql(f"{{0}} {SIGNS[function]} {{1}}", ordered(left, dialect).sql, right.sql)


def one_of(subject: Operand, choices: Sequence[Operand], positive: bool, dialect: Dialect) -> Node:
    if not subject.zone and not subject.given and all(each.constant for each in choices):
        pairs = [aligned(subject.computable(), each, dialect) for each in choices]
        if pairs and all(left.sql == pairs[0][0].sql for left, _ in pairs):
            left, rights = pairs[0][0], [right for _, right in pairs]
            if left.collation:
                return _same_text(left, rights, positive, dialect)
            return among(left.sql, [each.sql for each in rights], dialect)
    test = any_of([compare("eq", subject, each, positive, dialect) for each in choices])
    present = [sql("{0} IS NOT NULL", each.sql) for each in choices if each.nullable]
    if present and not positive:
        raise RefusalError("the database's IN can be true although a choice has no value")
    return all_of([test, *present])


def among(subject: Node, choices: Sequence[Node], dialect: Dialect) -> Node:
    if len(choices) == 1:
        return sql("{0} = {1}", subject, choices[0])
    size = dialect.max_list
    lists = [joined(", ", choices[start : start + size]) for start in range(0, len(choices), size)]
    tests = [sql("{0} IN ({1})", subject, each) for each in lists]
    return tests[0] if len(tests) == 1 else any_of(tests)


def aligned(left: Operand, right: Operand, dialect: Dialect) -> tuple[Operand, Operand]:
    """The operands in forms that the database compares by value."""
    kinds = {left.kind, right.kind}
    if None in kinds or not (len(kinds) == 1 or kinds <= NUMBERS or kinds <= MOMENTS):
        raise RefusalError(f"the database cannot compare {left.type} with {right.type} as we do")
    if Kind.DOUBLE in kinds:
        return as_double(left, dialect), as_double(right, dialect)
    if not dialect.scaled_decimals or Kind.DECIMAL not in kinds:
        return left, right
    if left.given:
        raise RefusalError("the database has no exact decimals")
    ours, theirs = scale_of(left.type), scale_of(right.type)
    if ours is None or (theirs is None and not right.given):
        return _floating(left, dialect), _floating(right, dialect)
    if right.given:
        return left, replace(right, sql=adapted(right.given, lambda value: _in_units(value, ours)))
    places = max(ours, theirs or 0)
    return _with_places(left, places), _with_places(right, places)


def _in_units(value: Decimal | int, places: int) -> int | float:
    """A number that compares with scaled integers as the value does: a fraction of a unit becomes a half."""
    numerator, denominator = value.as_integer_ratio()
    units, rest = divmod(numerator * int(10**places), denominator)
    if not -(2**63) <= units < 2**63:
        return math.inf if units > 0 else -math.inf
    return units + 0.5 if rest else units


def _with_places(operand: Operand, places: int) -> Operand:
    """An overflow gives floating point here, which is still beyond every integer on the other side."""
    more = places - (operand.type.scale or 0)
    return replace(operand, sql=sql("({0} * {1})", operand.sql, number(10**more))) if more else operand


def _floating(operand: Operand, dialect: Dialect) -> Operand:
    """A number to compare with a decimal that the database holds as floating point."""
    if operand.kind is Kind.INTEGER or not (operand.given or operand.type.scale):
        return operand
    if operand.given and operand.constant:
        value = operand.given.value(Arguments({}))
        if value == int(value) and abs(value) < 2**63:
            return replace(operand, sql=adapted(operand.given, int))
        if Decimal(repr(float(value))) == value:
            return as_double(operand, dialect)
    raise RefusalError("the database holds decimals without a scale as floating point")


def probing(operand: Operand) -> tuple[Node, Probe] | None:
    """The bare column and how to look given values up in it, if that differs from comparing its value."""
    stored = operand.stored
    return (stored.column, stored.storage.probe) if stored and stored.storage.probe else None


def probe_adapter(probe: Probe) -> Callable[[Any], Any]:
    return lambda value: probe.adapt(lexical(value))


def _same_text(left: Operand, rights: Sequence[Operand], positive: bool, dialect: Dialect) -> Node:
    """Either all of `rights` are given, or there is one."""
    first, collation = rights[0], left.collation
    assert collation and first.collation
    near: Node | None = None
    if not first.given:
        near = _near_column(left, first)
    elif positive and (found := probing(left)):
        column, probe = found
        binds = [adapted(each.given, probe_adapter(probe)) for each in rights if each.given]
        near = among(column, [dialect.typed(each, left.type, probe.cast) for each in binds], dialect)
    elif collation.usable and not left.given:
        near = among(left.sql, [each.sql for each in rights], dialect)
    if near and collation.exact and (first.given or collation == first.collation):
        tests = [near]
    else:
        others = [each.sql if each.given else settled(each, dialect).sql for each in rights]
        tests = [*([near] if near else []), among(settled(left, dialect).sql, others, dialect)]
    if not witnesses(left, dialect):
        return all_of(tests)
    if len(rights) > 1:
        return any_of([_same_text(left, [each], positive, dialect) for each in rights])
    ours, theirs = (witnesses(settled(each, dialect), dialect)[0] for each in (left, first))
    return all_of([*tests, sql("{0} = {1}", ours, theirs)])


def _near_column(left: Operand, right: Operand) -> Node | None:
    """A comparison that an index can serve, and that holds whenever the two texts are the same."""
    assert left.collation and right.collation
    if left.collation == right.collation:
        ours, theirs = left.stored, right.stored
        if ours and theirs and ours.storage.family and ours.storage.family == theirs.storage.family:
            return sql("{0} = {1}", ours.column, theirs.column)
        return sql("{0} = {1}", left.sql, right.sql) if left.collation.installed else None
    for column, other in ((left, right), (right, left)):
        if column.stored and column.collation and column.collation.adopt:
            return sql("{0} = {1}", column.sql, sql(column.collation.adopt, other.sql))
    return None


def _on_clocks(function: str, column: Operand, moment: Bind, dialect: Dialect) -> Node:
    """Turns the instant into the wall clocks that the column holds."""
    zone = column.zone
    assert zone

    def test(sign: str, *, after: bool) -> Node:
        clock = adapted(moment, lambda value: first_clock(value, zone, after=after))
        return sql(f"{{0}} {sign} {{1}}", column.sql, given(clock, DATETIME, dialect).sql)

    if function in ("eq", "ne"):
        same = all_of([test(">=", after=False), test("<", after=True)])
        return same if function == "eq" else sql("NOT ({0})", same)
    return test("<" if function in ("lt", "le") else ">=", after=function in ("le", "gt"))
