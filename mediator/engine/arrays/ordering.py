"""The order in which a clause's atoms are joined, and what each step must keep."""

from __future__ import annotations

from dataclasses import dataclass
from math import prod

from mediator.engine.arrays.facts import Index
from mediator.engine.arrays.program import Atom, Clause, Comparison

_DOUBT = 2
# Bit matrices deal with this many duplicates for the price of one row.
_MATRIX_GAIN = 50


@dataclass(frozen=True, slots=True)
class Lookup:
    """Adds the variables `wanted` to each row. Without any it only tests that there is a match, or none."""

    index: Index
    bound: tuple[int, ...]
    wanted: tuple[int, ...]
    negated: bool = False


@dataclass(frozen=True, slots=True)
class Step:
    action: Lookup | Comparison
    # The variables so far that a later step or the head reads.
    kept: tuple[int, ...]
    # Whether it leaves out a variable, after which rows may repeat.
    narrows: bool


def ordered_steps(clause: Clause, first: int) -> list[Step]:
    """Greedy from the atom `first`: tests as soon as they can run, then the atom that adds fewest rows."""
    known = set(clause.positive[first].variables)
    waiting = [atom for index, atom in enumerate(clause.positive) if index != first]
    bindable = known.union(*(atom.variables for atom in waiting))
    tests: list[Atom | Comparison] = [*clause.comparisons, *clause.negative]
    order: list[tuple[Atom | Comparison, bool]] = []
    while True:
        ready = [test for test in tests if bindable.intersection(_variables(test)) <= known]
        tests = [test for test in tests if test not in ready]
        order += [(test, True) for test in ready]
        if not waiting:
            break
        atom = min(waiting, key=lambda each: _growth(each, known))
        waiting.remove(atom)
        order.append((atom, False))
        known.update(atom.variables)

    steps = []
    live = clause.positive[first].variables
    for position, (part, is_test) in enumerate(order):
        needed = set(clause.head.variables).union(*(_variables(later) for later, _ in order[position + 1 :]))
        action = part if isinstance(part, Comparison) else _lookup(part, live, needed, is_test)
        kept = tuple(each for each in live if each in needed)
        narrows = len(kept) < len(live)
        live = kept + (action.wanted if isinstance(action, Lookup) else ())
        steps.append(Step(action, kept, narrows))
    return steps


def cheapest_start(clause: Clause, preferred: int) -> int:
    """The atom from which the join is expected to cost least, if that is clearly less than from this one."""
    costs = [
        _cost(clause, first) * (1 if first == preferred else _DOUBT) for first in range(len(clause.positive))
    ]
    return costs.index(min(costs))


def _cost(clause: Clause, first: int) -> float:
    sizes = {
        variable: max(1, domain.size)
        for atom in clause.positive
        for variable, domain in zip(atom.variables, atom.facts.domains, strict=True)
    }
    rows = cost = float(clause.positive[first].facts.settled)
    for step in ordered_steps(clause, first):
        if isinstance(lookup := step.action, Lookup) and not lookup.negated:
            matches = rows * lookup.index.facts.settled / prod(sizes[each] for each in lookup.bound)
            most = prod(sizes[each] for each in (*step.kept, *lookup.wanted)) if lookup.wanted else rows
            cost += rows + min(matches, most + matches / _MATRIX_GAIN) + lookup.index.lacking
            rows = min(matches, most)
    return cost


def _variables(part: Atom | Comparison) -> tuple[int, ...]:
    return part.variables if isinstance(part, Atom) else (part.left, part.right)


def _growth(atom: Atom, known: set[int]) -> tuple[bool, float]:
    count = atom.facts.settled
    sizes = [
        domain.size for domain, each in zip(atom.facts.domains, atom.variables, strict=True) if each in known
    ]
    per_row = count / max(1, prod(sizes))
    return not sizes and count > 1, min(per_row, 1) if len(sizes) == len(atom.variables) else per_row


def _lookup(atom: Atom, live: tuple[int, ...], needed: set[int], negated: bool) -> Lookup:
    variables = atom.variables
    bound = tuple(index for index, each in enumerate(variables) if each in live)
    wanted = tuple(
        index for index, each in enumerate(variables) if not negated and each in needed and each not in live
    )
    return Lookup(
        atom.facts.index(bound, wanted),
        tuple(variables[index] for index in bound),
        tuple(variables[index] for index in wanted),
        negated,
    )
