"""Rules with a variable class, property or module in the head, written out for the facts that bind it.

With `parent[inverse -> child]`, the rule `?Y[?Q -> ?X] :- ?P[inverse -> ?Q], ?X[?P -> ?Y]` becomes one about
`parent` and `child`. Left general, it would make every property depend on every other.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from mediator.logic.predicates import Predicate, ground_value, predicate_read, predicate_written
from mediator.logic.rules import Atom, Constant, Rule, Term, Variable, conjuncts
from mediator.logic.traversal import map_atom, map_terms, subformulas, substitution, term_variables
from mediator.logic.values import IRI, Value

Facts = Mapping[Predicate, Sequence[tuple[Value, ...]]]
_MOST_INSTANCES = 10_000


def specialised(general: Sequence[Rule], facts: Facts, derived: Collection[Predicate]) -> Sequence[Rule]:
    """Rules with fixed heads that derive the same, or `general` itself when the facts do not settle them."""
    guards: set[Predicate] = set()
    pending, done = list(reversed(general)), []
    while pending:
        rule = pending.pop()
        if not predicate_written(rule.heads[0]).is_wild:
            done.append(rule)
            continue
        guard = _guard(rule, facts, derived)
        if guard is None or len(pending) + len(done) > _MOST_INSTANCES:
            return general
        guards.add(predicate_read(guard))
        rows = dict.fromkeys(facts.get(predicate_read(guard), ()))
        pending.extend(instance for row in rows if (instance := _instance(rule, guard, row)))
    return general if any(predicate_written(rule.heads[0]) in guards for rule in done) else done


def _naming_variables(atom: Atom) -> list[Variable]:
    return term_variables(atom.name, *([atom.module] if atom.module else []))


def _guard(rule: Rule, facts: Facts, derived: Collection[Predicate]) -> Atom | None:
    """A condition over stated facts alone that binds a variable in the head's name or module."""
    wanted = _naming_variables(rule.heads[0])
    for part in conjuncts(rule.body):
        if isinstance(part, Atom) and any(argument in wanted for argument in part.arguments):
            predicate = predicate_read(part)
            if predicate in facts and predicate not in derived:
                return part
    return None


def _instance(rule: Rule, guard: Atom, row: tuple[Value, ...]) -> Rule | None:
    """The rule for one of the guard's facts. The guard stays, and checks whatever is not put in here."""
    atoms = [part for part in (*rule.heads, *subformulas(rule.body)) if isinstance(part, Atom)]
    naming = {variable for atom in atoms for variable in _naming_variables(atom)}
    bindings: dict[Variable, Term] = {}
    for argument, value in zip(guard.arguments, row, strict=True):
        if isinstance(argument, Variable) and argument in naming:
            if not isinstance(value, IRI):
                return None
            bindings[argument] = Constant(value)
        elif isinstance(value, IRI) and ground_value(argument) not in (None, value):
            return None
    change = substitution(bindings)
    return replace(rule, heads=(map_atom(rule.heads[0], change),), body=map_terms(rule.body, change))
