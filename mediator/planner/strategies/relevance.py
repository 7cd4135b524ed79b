"""Restricts recursion through negation to the facts that the asked ones can depend on.

Magic sets would put the guards inside the negative cycle and could leave them undefined. So what is relevant
is found first, by a recursion that takes every recursive condition to hold. A fact's well-founded value
depends only on the facts relevant to it.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from mediator.algebra.plans import (
    Definition,
    Derived,
    Fixpoint,
    Mode,
    Plan,
    Ref,
    Role,
    Select,
    Union,
    select_from,
)
from mediator.algebra.traversal import children, free_refs
from mediator.planner.sideways import Sideways
from mediator.planner.strategies.adornment import narrowed
from mediator.planner.strategies.passing import Subquery, asking, passed_values, ready_inputs
from mediator.planner.strategies.rules import guarded, label_of, layered, new_ref, tidy, with_refs


def relevant_part(derived: Derived, keys: Plan, reason: str) -> Derived | None:
    """None if all of the recursion may be relevant."""
    definitions = derived.fixpoint.definitions
    filters = _Filters(derived, keys)
    if any(() in filters.of(each) for each in definitions):
        return None
    asked = [
        Definition(ref.name, ref.columns, tidy(ref.name, rules), role=Role.ASKED)
        for ref, rules in filters.rules.items()
    ]
    plans = layered(asked, [each.name for each in asked], "magic", "what the keys can depend on")
    renamed = {each.name: new_ref(label_of(each.name), each.columns) for each in definitions}
    restricted = (
        replace(
            each,
            name=renamed[each.name].name,
            rules=tuple(
                guarded(with_refs(rule, renamed), plans[ref.name])
                for rule in each.rules
                for ref in filters.of(each).values()
            ),
        )
        for each in definitions
    )
    return Derived(Fixpoint(tuple(restricted), "bottom-up", reason), renamed[derived.name].name)


def _family(definition: Definition) -> tuple[object, ...]:
    """What is true and what is not false of one predicate are restricted alike."""
    return label_of(definition.name).removeprefix("possibly "), *definition.columns.items()


class _Filters:
    def __init__(self, derived: Derived, keys: Plan) -> None:
        self._fixpoint = derived.fixpoint
        self._known: dict[tuple[object, ...], dict[tuple[str, ...], Ref]] = {}
        self._pending: list[tuple[tuple[object, ...], Ref]] = []
        self.rules: dict[Ref, list[Select]] = {}
        self._ask(derived.name, select_from(keys))
        for family, asked in self._pending:
            for definition in self._fixpoint.definitions:
                for rule in definition.rules if _family(definition) == family else ():
                    for name, values in _demands(rule, asked):
                        self._ask(name, values)

    def of(self, definition: Definition) -> dict[tuple[str, ...], Ref]:
        return self._known.setdefault(_family(definition), {})

    def _ask(self, name: str, values: Select) -> None:
        definition = self._fixpoint.by_name[name]
        known = self.of(definition)
        bound = narrowed(known, tuple(each for each in definition.columns if each in values.outputs))
        if bound not in known:
            label = f"relevant to {_family(definition)[0]}"
            known[bound] = new_ref(label, {each: definition.columns[each] for each in bound})
            self.rules[known[bound]] = []
            self._pending.append((_family(definition), known[bound]))
        self.rules[known[bound]].append(
            replace(values, outputs={each: values.outputs[each] for each in bound})
        )


def _demands(plan: Plan, asked: Plan) -> Iterator[tuple[str, Select]]:
    """For each Ref in the plan, the values that its rows need to have to bear on the rows asked for."""
    if isinstance(plan, Ref):
        yield plan.name, asked if isinstance(asked, Select) else select_from(asked)
    elif isinstance(plan, Select):
        block = guarded(plan, asked)
        guard = block.inputs[0].alias
        before = ready_inputs(
            block, [guard], lambda each: each.mode is not Mode.LEFT and not free_refs(each.plan)
        )
        known = [each.alias for each in block.inputs if each.alias in before and each.mode is Mode.INNER]
        for each in plan.inputs:
            if free_refs(each.plan):
                subquery = Subquery(
                    each, frozenset(before), passed_values(Sideways(block.where), each, known)
                )
                yield from _demands(each.plan, asking(block, subquery, guard))
    else:
        for child in filter(free_refs, children(plan)):
            yield from _demands(child, asked if isinstance(plan, Union) else Select((), (), {}))
