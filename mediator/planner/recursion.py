"""Predicates that depend on each other become one Fixpoint.

Their columns' shapes are found by starting from nothing and lowering rules again as long as a shape widens.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import count

from mediator.algebra.blocks import alternatives, as_block
from mediator.algebra.expressions import Col, Expr, is_call, operands
from mediator.algebra.plans import (
    Definition,
    Derived,
    Fixpoint,
    Input,
    Mode,
    Plan,
    Ref,
    Select,
    empty,
    new_alias,
)
from mediator.algebra.shapes import Shape, common_shape, flat_columns, flatten, rebuild, shape_of
from mediator.algebra.traversal import free_refs
from mediator.logic.names import Names
from mediator.logic.predicates import Predicate
from mediator.logic.types import NOTHING
from mediator.planner.paths import PATH_PREFIX
from mediator.planner.simplifier import Simplifier

PlanOf = Callable[[Predicate, bool], Plan]
# One way to derive a predicate's facts, given the plans of the predicates that it reads.
Producer = Callable[[PlanOf, bool], Select]

_numbers = count(1)


def definition_name(label: str) -> str:
    """Unique among all definitions; what follows `#` is not shown."""
    return f"{label}#{next(_numbers)}"


def recursive_plans(
    producers: Mapping[Predicate, Sequence[Producer]],
    sides: Sequence[bool],
    outside: PlanOf,
    simplify: Simplifier,
    names: Names,
) -> dict[tuple[Predicate, bool], Plan]:
    """With both sides, what is true and what is not false are computed in turn: well-founded negation."""
    labels = {p: "path" if str(p.name).startswith(PATH_PREFIX) else p.label(names) for p in producers}
    defined = {
        (predicate, side): definition_name(f"possibly {label}" if side else label)
        for predicate, label in labels.items()
        for side in sides
    }
    shapes: dict[Predicate, dict[str, Shape]] = {}
    readers: dict[Predicate, dict[tuple[Predicate, int], None]] = {predicate: {} for predicate in producers}
    lowered: dict[tuple[Predicate, int, bool], list[Select]] = {}
    # Rules share a Ref while its shape lasts, so that each later pass visits it once.
    refs: dict[str, tuple[Mapping[str, Shape], Ref]] = {}
    jobs = [(p, index) for p, each in producers.items() for index in range(len(each))]
    # Facts are a predicate's first producer. With their shapes known, most rules are lowered only once.
    pending = dict.fromkeys(sorted(jobs, key=lambda job: job[1] > 0))

    while pending:
        job = next(iter(pending))
        del pending[job]
        predicate, index = job

        def plan_of(read: Predicate, side: bool, job: tuple[Predicate, int] = job) -> Plan:
            if read not in producers:
                return outside(read, side)
            readers[read][job] = None
            if read not in shapes:
                return empty(dict.fromkeys(read.columns, NOTHING))
            name = defined[read, side if len(sides) > 1 else sides[0]]
            if name not in refs or refs[name][0] is not shapes[read]:
                refs[name] = shapes[read], Ref(name, flat_columns(shapes[read]))
            ref = refs[name][1]
            return ref if ref.columns == shapes[read] else _rebuilt(ref, shapes[read])

        for side in sides:
            block = producers[predicate][index](plan_of, side)
            plan = block if _only_joins_refs(block) else simplify(block)
            blocks = lowered[predicate, index, side] = list(map(as_block, alternatives(plan)))
            if blocks and (wider := _widened(shapes.get(predicate, {}), blocks)) != shapes.get(predicate):
                shapes[predicate] = wider
                pending |= readers[predicate]

    definitions = [
        Definition(
            name,
            flat_columns(shapes[predicate]),
            tuple(
                replace(block, outputs=flatten(block.outputs, shapes[predicate]))
                for index in range(len(producers[predicate]))
                for block in lowered[predicate, index, side]
            ),
            optimistic=side and len(sides) > 1,
        )
        for (predicate, side), name in defined.items()
        if predicate in shapes
    ]
    if len(sides) > 1:
        definitions = _with_flat_negations(
            definitions, {defined[p, False]: defined[p, True] for p in producers}
        )
    fixpoint = Fixpoint(tuple(definitions))
    return {
        (predicate, side): _rebuilt(Derived(fixpoint, name), shapes[predicate])
        if predicate in shapes
        else empty(dict.fromkeys(predicate.columns, NOTHING))
        for (predicate, side), name in defined.items()
    }


def _only_joins_refs(block: Select) -> bool:
    """No rewrite has anything to do for such a rule, and large programs are mostly made of them."""
    return (
        all(isinstance(each.plan, Ref) and each.mode is Mode.INNER for each in block.inputs)
        and all(isinstance(each, Col) for each in block.outputs.values())
        and all(is_call(test, "eq") and _are_like_columns(*operands(test)) for test in block.where)
    )


def _are_like_columns(left: Expr, right: Expr) -> bool:
    return isinstance(left, Col) and isinstance(right, Col) and left.type == right.type


def _widened(known: Mapping[str, Shape], blocks: Sequence[Select]) -> dict[str, Shape]:
    return {
        name: common_shape([known.get(name, NOTHING), *(shape_of(block.outputs[name]) for block in blocks)])
        for name in blocks[0].outputs
    }


def _rebuilt(plan: Plan, shapes: Mapping[str, Shape]) -> Select:
    source = Input(new_alias(), plan)
    outputs: dict[str, Expr] = {name: rebuild(source.alias, name, shape) for name, shape in shapes.items()}
    return Select((source,), (), outputs)


def _with_flat_negations(definitions: list[Definition], possibly: Mapping[str, str]) -> list[Definition]:
    """Gives each negated formula that is more than a reading of the other side a definition of its own."""
    optimistic = {definition.name for definition in definitions if definition.optimistic}
    pending, done = list(definitions), []

    def flat(negated: Input, side: bool) -> Input:
        read = free_refs(negated.plan)
        if negated.mode is not Mode.ANTI or all((name in optimistic) != side for name in read):
            return negated
        rules = [as_block(each) for each in alternatives(negated.plan)]
        if not side:
            # It must cover every row that may yet become true, not only those that are so far.
            rules = [replace(rule, inputs=tuple(map(widest, rule.inputs))) for rule in rules]
        name = definition_name("negated formula" if side else "possibly negated formula")
        optimistic.update([] if side else [name])
        pending.append(Definition(name, negated.plan.columns, tuple(rules), not side))
        return replace(negated, plan=Ref(name, negated.plan.columns))

    def widest(each: Input) -> Input:
        if each.mode is Mode.INNER and isinstance(each.plan, Ref) and each.plan.name in possibly:
            return replace(each, plan=Ref(possibly[each.plan.name], each.plan.columns))
        return each

    while pending:
        definition = pending.pop(0)
        side = definition.optimistic
        rules = (replace(rule, inputs=tuple(flat(e, side) for e in rule.inputs)) for rule in definition.rules)
        done.append(replace(definition, rules=tuple(rules)))
    return done
