"""The rules of the goal-directed strategies. Here `p(X,Y) :- e(X,Z), p(Z,Y)` is asked with X bound:

magic                  asked(Z) :- asked(X), e(X,Z).     p_bf(X,Y) :- asked(X), e(X,Z), p_bf(Z,Y).
supplementary magic    start(X,Z) :- asked(X), e(X,Z).   asked(Z) :- start(X,Z).
                       p_bf(X,Y) :- start(X,Z), p_bf(Z,Y).

Dynamic filtering has one `p` however it is asked, and QSQ has the relations of supplementary magic. For these
two the engine has control loops of their own, which go by each definition's role.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from mediator.algebra.plans import (
    Definition,
    Derived,
    Fixpoint,
    Plan,
    Ref,
    Role,
    Select,
    select_from,
)
from mediator.algebra.traversal import descendants, free_refs
from mediator.planner.strategies.adornment import Body, Goal, adorned
from mediator.planner.strategies.passing import asking
from mediator.planner.strategies.prefixes import cut
from mediator.planner.strategies.rules import (
    distinct_union,
    is_own_ref,
    layered,
    new_ref,
    reachable,
    tidy,
    with_refs,
)


def magic_sets(derived: Derived, keys: Plan | None, reason: str) -> Plan:
    return _rewritten(derived, keys, "magic", reason, keeps_prefixes=False)


def supplementary_magic_sets(derived: Derived, keys: Plan | None, reason: str) -> Plan:
    return _rewritten(derived, keys, "supplementary-magic", reason, keeps_prefixes=True)


def dynamic_filters(derived: Derived, keys: Plan | None, reason: str) -> Plan:
    goals = adorned(derived, keys.columns if keys else ())
    shared = {goal.definition: new_ref(goal.label, goal.definition.columns) for goal in goals}
    program = _Program(goals, {goal: shared[goal.definition] for goal in goals}, keys, keeps_prefixes=False)
    return program.as_one_fixpoint("dynamic-filtering", reason)


def query_subquery(derived: Derived, keys: Plan | None, reason: str) -> Plan:
    goals = adorned(derived, keys.columns if keys else (), guards_all=True)
    return _Program(goals, _copies(goals), keys, keeps_prefixes=True).as_one_fixpoint("qsq", reason)


GOAL_DIRECTED: Mapping[str, Callable[[Derived, Plan | None, str], Plan]] = {
    "magic": magic_sets,
    "supplementary-magic": supplementary_magic_sets,
    "dynamic-filtering": dynamic_filters,
    "qsq": query_subquery,
}


def _rewritten(derived: Derived, keys: Plan | None, strategy: str, reason: str, keeps_prefixes: bool) -> Plan:
    goals = adorned(derived, keys.columns if keys else ())
    program = _Program(goals, _copies(goals), keys, keeps_prefixes)
    return layered(program.definitions(), [program.wanted], strategy, reason)[program.wanted]


def _copies(goals: Sequence[Goal]) -> dict[Goal, Ref]:
    def label(goal: Goal) -> str:
        return f"{goal.label} by {', '.join(goal.asked.columns)}" if goal.asked.columns else goal.label

    return {goal: new_ref(label(goal), goal.definition.columns) for goal in goals}


class _Program:
    def __init__(
        self, goals: Sequence[Goal], answers: Mapping[Goal, Ref], keys: Plan | None, keeps_prefixes: bool
    ) -> None:
        self.wanted = answers[goals[0]].name
        self._answers = answers
        self._keeps_prefixes = keeps_prefixes
        self._roles = {goal.asked: Role.ASKED for goal in goals} | dict.fromkeys(
            answers.values(), Role.ANSWERS
        )
        self._rules: dict[Ref, list[Select]] = {ref: [] for ref in self._roles}
        bound = tuple(goals[0].asked.columns)
        self._rules[goals[0].asked].append(select_from(keys, bound) if keys and bound else Select((), (), {}))
        for goal in goals:
            for body in goal.bodies:
                self._add(goal, body)

    def definitions(self) -> list[Definition]:
        return [
            Definition(ref.name, ref.columns, tidy(ref.name, rules), role=self._roles[ref])
            for ref, rules in self._rules.items()
        ]

    def as_one_fixpoint(self, strategy: str, reason: str) -> Derived:
        return Derived(Fixpoint(reachable(self.definitions(), self.wanted), strategy, reason), self.wanted)

    def _add(self, goal: Goal, body: Body) -> None:
        rule, is_anchored = self._reading_answers(body), body.is_guarded
        calls = [
            (each, called) for each, called in body.calls if called.bodies and called.bodies[0].is_guarded
        ]
        subqueries = [each for each, _ in calls]
        for _, called in calls:
            if self._keeps_prefixes and (parts := cut(rule, subqueries, goal.label)):
                self._roles[parts.relation], self._rules[parts.relation] = Role.PREFIX, [parts.prefix]
                rule, subqueries, is_anchored = parts.rest, parts.subqueries, True
            anchor = rule.inputs[0].alias if is_anchored else None
            self._rules[called.asked].append(asking(rule, subqueries.pop(0), anchor))
        self._rules[self._answers[goal]].append(rule)

    def _reading_answers(self, body: Body) -> Select:
        read = {each.target.alias: self._answers[called] for each, called in body.calls}
        copies: dict[str, dict[Ref, None]] = {}
        for each, called in body.calls:
            copies.setdefault(called.definition.name, {})[read[each.target.alias]] = None
        rule = replace(
            body.rule, inputs=tuple(replace(e, plan=read.get(e.alias, e.plan)) for e in body.rule.inputs)
        )
        # A deeper Ref needs every row that the rule's own Refs to that definition have; more do no harm.
        deeper = {
            node.name: distinct_union(list(copies.get(node.name, ())), node.columns)
            for each in rule.inputs
            if free_refs(each.plan) and not is_own_ref(each)
            for node in descendants(each.plan)
            if isinstance(node, Ref) and node.name in free_refs(each.plan)
        }
        return with_refs(rule, deeper)
