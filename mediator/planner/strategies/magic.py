"""Magic sets: each definition is copied for the columns that are asked for, and guarded by the values asked."""

from __future__ import annotations

from dataclasses import replace

from mediator.algebra.expressions import aliases_in, condition
from mediator.algebra.plans import (
    Definition,
    Derived,
    Fixpoint,
    Input,
    Mode,
    Plan,
    Ref,
    Select,
    new_alias,
    select_from,
)
from mediator.algebra.traversal import free_refs
from mediator.planner.recursion import definition_name
from mediator.planner.sideways import Sideways


def magic_sets(derived: Derived, keys: Plan) -> Derived | None:
    fixpoint = derived.fixpoint
    inputs = [each for d in fixpoint.definitions for rule in d.rules for each in rule.inputs]
    if any(free_refs(e.plan) and not (isinstance(e.plan, Ref) and e.mode is Mode.INNER) for e in inputs):
        return None
    copies: dict[tuple[str, tuple[str, ...]], tuple[Ref, Ref]] = {}
    rules: dict[Ref, list[Select]] = {}
    pending = []

    def copy(name: str, bound: tuple[str, ...]) -> tuple[Ref, Ref]:
        if (name, bound) not in copies:
            columns, label = fixpoint.by_name[name].columns, name.partition("#")[0]
            asked = Ref(definition_name(f"asked of {label}"), {each: columns[each] for each in bound})
            copies[name, bound] = Ref(definition_name(label), columns), asked
            rules.update({each: [] for each in copies[name, bound]})
            pending.append((name, bound))
        return copies[name, bound]

    answers, seeds = copy(derived.name, tuple(keys.columns))
    rules[seeds].append(select_from(keys))
    while pending:
        name, bound = pending.pop()
        own, asked = copies[name, bound]
        for rule in fixpoint.by_name[name].rules:
            guard = Input(new_alias(), asked)
            where = (*rule.where, *(condition("eq", rule.outputs[each], guard.col(each)) for each in bound))
            sideways, known = Sideways(where), {guard.alias: guard}
            waiting = [each for each in rule.inputs if each.mode is Mode.INNER]
            while waiting:
                each = max(
                    waiting, key=lambda e: (bool(sideways.candidates(e, known)), not isinstance(e.plan, Ref))
                )
                waiting.remove(each)
                if isinstance(each.plan, Ref):
                    values = {n: e[0] for n, e in sorted(sideways.candidates(each, known).items())}
                    read, wanted = copy(each.plan.name, tuple(values))
                    group = sideways.connected({guard.alias} | aliases_in(*values.values()), known)
                    rules[wanted].append(sideways.keys(each, values, [known[a] for a in known if a in group]))
                    each = replace(each, plan=read)
                known[each.alias] = each
            inputs = [guard, *(known.get(each.alias, each) for each in rule.inputs)]
            rules[own].append(replace(rule, inputs=tuple(inputs), where=where))
    definitions = tuple(Definition(ref.name, ref.columns, tuple(each)) for ref, each in rules.items())
    return Derived(Fixpoint(definitions, "magic", "some arguments are bound"), answers.name)
