"""Rules, facts and tables that a program has added to an open workspace."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from mediator.algebra.plans import Table
from mediator.logic.rules import TRUE, And, Constraint, Document, Rule, Term, Variable
from mediator.logic.traversal import map_atom, map_terms, substitution, variables
from mediator.logic.values import IRI

Clause = Rule | Constraint


@dataclass(frozen=True)
class Additions:
    """Immutable, so that a change that fails its check is simply dropped."""

    clauses: Mapping[Clause, Clause] = field(default_factory=dict)
    tables: Mapping[IRI, Table] = field(default_factory=dict)
    prefixes: Mapping[str, str] = field(default_factory=dict)


def keyed_clauses(document: Document) -> Iterator[tuple[Clause, Clause]]:
    """Each fact, rule and constraint, after a key that is equal for those that say the same.

    A frame of several facts counts as that many, so that they can be removed one by one.
    """
    for rule in document.rules:
        if rule.body == TRUE:
            facts = [replace(rule, heads=(head,)) for head in rule.heads] if len(rule.heads) != 1 else [rule]
            yield from ((fact, fact) for fact in facts)
        else:
            rename = substitution(_numbered(variables(And((*rule.heads, rule.body)))))
            yield (
                Rule(tuple(map_atom(head, rename) for head in rule.heads), map_terms(rule.body, rename)),
                rule,
            )
    for constraint in document.constraints:
        rename = substitution(_numbered(variables(constraint.body)))
        yield Constraint(map_terms(constraint.body, rename)), constraint


def _numbered(found: list[Variable]) -> dict[Variable, Term]:
    return {variable: Variable(f"V{number}") for number, variable in enumerate(found)}
