"""The order in which a rule passes values from input to input, and the rules that ask for those values."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

from mediator.algebra.expressions import Call, Expr, aliases_in, columns_in, condition, substitute, walk
from mediator.algebra.plans import (
    Aggregate,
    Derived,
    Expand,
    Input,
    Invoke,
    Mode,
    Plan,
    Ref,
    Request,
    Select,
    Union,
)
from mediator.algebra.traversal import children, free_refs
from mediator.planner.leaves import services
from mediator.planner.sideways import Sideways, compares
from mediator.planner.strategies.rules import guarded, is_own_ref

# These only respell a value. Any other function could overflow on a value that the rule itself never meets.
_CONVERSIONS = frozenset({"convert", "text", "from_text"})


@dataclass(frozen=True)
class Subquery:
    """An input that reads a recursion, the inputs that come before it, and the values that those give it."""

    target: Input
    before: frozenset[int]
    values: Mapping[str, Expr]


def passed_values(sideways: Sideways, target: Input, known: Collection[int]) -> dict[str, Expr]:
    """Values for the target's columns that the known inputs hold. None is computed."""
    candidates = sideways.candidates(target, known)
    plain = {name: [each for each in candidates.get(name, ()) if _is_plain(each)] for name in candidates}
    return {
        name: min(plain[name], key=lambda each: _latest(each, list(known)))
        for name in target.plan.columns
        if plain.get(name)
    }


def _latest(expr: Expr, known: Sequence[int]) -> int:
    return max(map(known.index, aliases_in(expr)), default=-1)


def _is_plain(expr: Expr) -> bool:
    return all(each.function in _CONVERSIONS for each in walk(expr) if isinstance(each, Call))


def subqueries(rule: Select, start: Sequence[Input], is_asked: Callable[[Input], bool]) -> Iterator[Subquery]:
    """The inputs that `is_asked` picks, each after all that can narrow it."""
    sideways = Sideways(rule.where)
    known = [each.alias for each in start]
    asked = [each for each in rule.inputs if each not in start and is_asked(each)]
    # What reads the recursion further down is complete only for rows that all of the rule's Refs have.
    waiting = [
        each
        for each in rule.inputs
        if each in asked or not (each in start or each.mode is Mode.LEFT or free_refs(each.plan))
    ]

    def turn(each: Input) -> tuple[bool, bool]:
        candidates = sideways.candidates(each, known)
        if each in asked:
            return not passed_values(sideways, each, known), True
        is_tied = any(aliases_in(*values) for values in candidates.values())
        return each.mode is Mode.INNER and not is_tied, False

    while any(each in asked for each in waiting):
        ready = [each for each in waiting if each in asked or is_ready(sideways, each, known)]
        chosen = ready[0] if rule.ordered else min(ready, key=turn)
        waiting.remove(chosen)
        if chosen in asked:
            yield Subquery(chosen, frozenset(known), passed_values(sideways, chosen, known))
        known.append(chosen.alias)


def is_ready(sideways: Sideways, each: Input, known: Collection[int]) -> bool:
    """Whether the known inputs give all that this one needs, such as the inputs of a service."""
    if not aliases_in(*each.on) <= {each.alias, *known}:
        return False
    return not services(each.plan) or can_run(each.plan, sideways.candidates(each, known))


def ready_inputs(rule: Select, start: Collection[int], is_usable: Callable[[Input], bool]) -> set[int]:
    """The usable inputs that can be read, one after another, once those in `start` are."""
    sideways, known = Sideways(rule.where), set(start)
    waiting = [each for each in rule.inputs if each.alias not in known and is_usable(each)]
    while ready := [each for each in waiting if each.alias not in known and is_ready(sideways, each, known)]:
        known.update(each.alias for each in ready)
    return known


def can_run(plan: Plan, bound: Collection[str] = ()) -> bool:
    """Whether every service that the plan calls gets its inputs, given values for these columns."""
    if not services(plan) or isinstance(plan, Request):
        return True
    match plan:
        case Invoke():
            return all(name in bound for name in plan.inputs)
        case Select():
            block = _asked_for(plan, bound)
            return len(ready_inputs(block, (), lambda _: True)) == len(block.inputs)
        case Derived() if not plan.fixpoint.reason:
            return _can_recur(plan, bound)
        case Aggregate():
            return can_run(plan.input, [name for name in bound if name in plan.groups])
        case Expand():
            return can_run(plan.input, [name for name in bound if name != plan.column])
    return all(can_run(each, bound if isinstance(plan, Union) else ()) for each in children(plan))


def _asked_for(block: Select, bound: Collection[str]) -> Select:
    return guarded(block, Ref("asked", {name: block.columns[name] for name in bound}))


def _can_recur(derived: Derived, bound: Collection[str]) -> bool:
    goals = [(derived.name, frozenset(bound))]
    for name, given in goals:
        for rule in derived.fixpoint.by_name[name].rules:
            if not can_run(rule, given):
                return False
            block = _asked_for(rule, given)
            for each in subqueries(block, block.inputs[:1], is_own_ref):
                assert isinstance(each.target.plan, Ref)
                goal = each.target.plan.name, frozenset(each.values)
                # More bound columns never hurt, so a goal with fewer stands for it.
                if not any(goal[0] == other and fewer <= goal[1] for other, fewer in goals):
                    goals.append(goal)
    return True


def asking(rule: Select, subquery: Subquery, anchor: int | None) -> Select:
    """The rule that gives a subquery's values. It keeps `anchor`, and what is tied to it or the values."""
    sideways, values, target = Sideways(rule.where), subquery.values, subquery.target
    inner = [each.alias for each in rule.inputs if each.alias in subquery.before and each.mode is Mode.INNER]
    start = aliases_in(*values.values()) | ({anchor} if anchor else set())
    group = sideways.connected(start, inner) if values else start
    inputs = [
        each
        for each in rule.inputs
        if each.alias in subquery.before
        if (each.alias in group if each.mode is Mode.INNER else aliases_in(*each.on) - group == {each.alias})
    ]
    tests = [*sideways.among(group), *(condition("not_null", value) for value in values.values())]
    for test in rule.where if target.mode is Mode.INNER else target.on:
        others = [column for column in columns_in([test]) if column.alias not in group]
        if others and compares(test) and all(c.alias == target.alias and c.name in values for c in others):
            tests.append(substitute(test, lambda c: values[c.name] if c.alias == target.alias else c))
    return Select(tuple(inputs), tuple(tests), dict(values), True, rule.ordered, rule.origin)
