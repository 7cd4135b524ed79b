"""A left join is an inner join when a filter rejects its NULLs, and is none when nothing reads it."""

from __future__ import annotations

from dataclasses import replace

from mediator.algebra.blocks import replace_input
from mediator.algebra.expressions import Col, aliases_in
from mediator.algebra.keys import equalities, equals_one_value, is_unique
from mediator.algebra.nullability import checked_columns
from mediator.algebra.plans import Input, Mode, Select
from mediator.algebra.traversal import expressions_of


def simplify_outer_joins(block: Select) -> Select:
    for each in block.inputs:
        if each.mode is not Mode.LEFT:
            continue
        if any(column.alias == each.alias for column in checked_columns(block)):
            inner = replace_input(block, each.alias, Input(each.alias, each.plan))
            return replace(inner, where=(*inner.where, *each.on))
        without = replace_input(block, each.alias)
        if each.alias not in aliases_in(*expressions_of(without)) and (block.distinct or _matches_once(each)):
            return without
    return block


def _matches_once(joined: Input) -> bool:
    matched = [
        own.name
        for own, other in equalities(joined.on)
        if isinstance(own, Col) and own.alias == joined.alias
        if joined.alias not in aliases_in(other) and equals_one_value(own.type, other.type)
    ]
    return is_unique(joined.plan, matched, matched)
