"""Supplementary relations: the start of a rule is joined once, for its subquery and for the rest."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from mediator.algebra.expressions import Col, Expr, aliases_in, columns_in, condition, substitute
from mediator.algebra.nullability import checked_columns, given_columns
from mediator.algebra.plans import Input, Ref, Select, new_alias
from mediator.algebra.traversal import expressions_of, map_expressions
from mediator.planner.sideways import Sideways
from mediator.planner.strategies.passing import Subquery
from mediator.planner.strategies.rules import new_ref


@dataclass(frozen=True)
class Cut:
    relation: Ref
    prefix: Select
    # It has the relation as its first input.
    rest: Select
    subqueries: list[Subquery]


def cut(rule: Select, subqueries: Sequence[Subquery], label: str) -> Cut | None:
    """Splits the rule before the first of the subqueries, unless there is nothing to share."""
    before = subqueries[0].before
    if len(before) < 2:
        return None
    rest = replace(
        rule,
        inputs=tuple(each for each in rule.inputs if each.alias not in before),
        where=tuple(test for test in rule.where if not aliases_in(test) <= before),
    )
    values = [value for each in subqueries for value in each.values.values()]
    carried = [column for column in columns_in([*expressions_of(rest), *values]) if column.alias in before]
    given, checked = given_columns(rule), checked_columns(rule)
    if not all(given(column) or column in checked for column in carried):
        # A relation has no NULLs, and the rest of this rule looks at some.
        return None
    prefix = Select(
        tuple(each for each in rule.inputs if each.alias in before),
        (*Sideways(rule.where).among(before), *(condition("not_null", column) for column in carried)),
        {f"v{index}": column for index, column in enumerate(carried)},
        True,
        rule.ordered,
        rule.origin,
    )
    relation = new_ref(f"start of a rule for {label}", prefix.columns)
    kept = Input(new_alias(), relation)
    columns: dict[Col, Expr] = {column: kept.col(f"v{index}") for index, column in enumerate(carried)}

    def moved(expr: Expr) -> Expr:
        return substitute(expr, lambda column: columns.get(column, column))

    rest = map_expressions(replace(rest, inputs=(kept, *rest.inputs)), moved)
    later = [
        Subquery(e.target, e.before - before | {kept.alias}, {n: moved(v) for n, v in e.values.items()})
        for e in subqueries
    ]
    return Cut(relation, prefix, rest, later)
