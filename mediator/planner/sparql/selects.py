"""SELECT: grouping, computed columns, ordering, DISTINCT and slicing."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from mediator import builtins
from mediator.algebra.expressions import Expr, aliases_in, const
from mediator.algebra.nullability import nullable
from mediator.algebra.plans import Aggregate, Order, Plan, Select
from mediator.languages.sparql import tree
from mediator.languages.sparql.tree import Aggregation, Exists, nodes_in
from mediator.logic.rules import Variable
from mediator.logic.types import Kind
from mediator.planner.queries import sliced
from mediator.planner.sparql.aggregates import Measures, inputs_of, narrowed, rank
from mediator.planner.sparql.expressions import sparql
from mediator.planner.sparql.solutions import Solutions, hidden

if TYPE_CHECKING:
    from mediator.planner.sparql.patterns import Patterns


def result_name(aggregation: Aggregation) -> str:
    """The hidden variable that holds it, once the solutions are grouped."""
    return f"#aggregate{id(aggregation)}"


def subquery(patterns: Patterns, select: tree.Select) -> Solutions:
    graph = patterns.graph
    if isinstance(graph, str) and (select.keys == () or select.limit is not None or select.offset):
        # These count the solutions in each graph on their own, even where there are none.
        return Solutions.union(
            [
                subquery(replace(patterns, graph=(name,)), select).given(graph, const(name), sure=True)
                for name in patterns.triples.graphs.named
            ]
        )
    return Solutions.of(*selected(patterns, select))


def selected(patterns: Patterns, select: tree.Select) -> tuple[Plan, frozenset[str]]:
    """The plan, and those of its columns that always have a value."""
    solutions = patterns.within(patterns.group(select.pattern))
    context = [patterns.graph] if isinstance(patterns.graph, str) else []
    if select.keys is not None:
        solutions = _grouped(patterns, select, solutions, context)
    solutions = patterns.filter(solutions, select.having)
    if select.values is not None:
        solutions = solutions.join(patterns.values(select.values))
    for bind in select.computed:
        solutions = patterns.bind(solutions, bind.variable.name, bind.expression)
    names = [*(each.name for each in select.columns), *context]
    for name, value in patterns.triples.parameters.items():
        if name in names:
            solutions = solutions.given(name, value, sure=True)
    return _ordered(patterns, select, solutions, names), solutions.sure


def _grouped(patterns: Patterns, select: tree.Select, solutions: Solutions, context: list[str]) -> Solutions:
    groups: dict[str, None] = dict.fromkeys(context)
    for key in select.keys or ():
        if key.expression != key.variable:
            computed = patterns.bind(solutions, name := hidden(), key.expression)
            others = computed.without([key.variable.name])
            solutions = others.given(key.variable.name, computed[name], sure=name in computed.sure)
        groups[key.variable.name] = None
    inside = nodes_in((select.having, select.computed, select.order), (Exists, Aggregation))
    uses = [each for each in inside if isinstance(each, Aggregation)]
    columns: dict[Aggregation, str | None] = dict.fromkeys(uses)
    for each in columns:
        if each.argument is not None:
            solutions = patterns.bind(solutions, name := hidden(), each.argument)
            columns[each] = name
        elif each.distinct:
            visible = [solutions[v.name] for v in tree.in_scope(select.pattern)]
            solutions = solutions.given(name := hidden(), rank([(e, False) for e in visible]), sure=True)
            columns[each] = name
    outputs = {name: solutions[name] for name in groups}
    for each, column in columns.items():
        outputs |= {} if column is None else inputs_of(each, column, solutions[column])
    rows = narrowed(patterns.triples.graphs.unfolder.simplify(replace(solutions.plan(), outputs=outputs)))
    measures = Measures(rows, list(groups))
    results = {each: measures.result(each, column) for each, column in columns.items()}
    source = measures.grouped()
    bindings: dict[str, Expr] = {name: source.col(name) for name in groups}
    bindings |= {result_name(each): results[each] for each in uses}
    return Solutions((source,), (), bindings, solutions.sure.intersection(groups))


def _ordered(patterns: Patterns, select: tree.Select, solutions: Solutions, names: list[str]) -> Plan:
    if not select.order and select.limit is None and not select.offset:
        return solutions.plan(names, distinct=select.distinct)
    order: dict[str, Order] = {}
    for expression, descending in select.order:
        name = expression.name if isinstance(expression, Variable) else ""
        if name not in names or Kind.OTHER in solutions[name].type.kinds:
            solutions = patterns.bind(solutions, term := hidden(), expression)
            solutions = solutions.given(name := hidden(), sparql("value", solutions[term]), sure=False)
        if solutions[name].type.kinds and aliases_in(solutions[name]):
            order.setdefault(name, Order(name, descending))
    simplify = patterns.triples.graphs.unfolder.simplify
    plan = narrowed(simplify(solutions.plan(dict.fromkeys([*names, *order]), distinct=select.distinct)))
    keys = list(order.values())
    if (
        select.distinct
        and not all(_follows_from(each, names) for each, _ in select.order)
        and order.keys() - names
    ):
        plan, keys = _firsts(plan, names, keys)
        plan = simplify(plan)
    return sliced(plan, names, keys, select.limit, select.offset)


def _follows_from(key: tree.Expression, names: Sequence[str]) -> bool:
    """Whether solutions that agree on these variables have the same key."""
    return all(
        each.name in names
        if isinstance(each, Variable)
        else not isinstance(each, Aggregation)
        and getattr(each, "name", "") not in ("RAND", "UUID", "STRUUID", "BNODE")
        for each in nodes_in(key)
    )


def _firsts(plan: Plan, names: Sequence[str], keys: list[Order]) -> tuple[Plan, list[Order]]:
    """An answer that comes with several values of hidden keys takes its first place."""
    unshown = [each for each in keys if each.column not in names]
    if len(unshown) > 1 or unshown[0].column in nullable(plan):
        rows = Solutions.of(plan)
        place = rank([(rows[each.column], each.descending) for each in keys])
        plan = Select(rows.inputs, (), {**{name: rows[name] for name in names}, "#place": place})
        keys = unshown = [Order("#place")]
    column = unshown[0].column
    first = builtins.measure("max" if unshown[0].descending else "min", column, plan.columns[column], False)
    return Aggregate(plan, tuple(names), {column: first}), keys
