"""Recursive query-subquery evaluation (QSQR).

A goal's rules are worked through from left to right for all its asked values at once. At a subquery the new
values are added to that goal's, and it is solved before the rule goes on. A subquery that was asked before
gets the answers so far, which ends left recursion and cycles; so the whole is repeated until nothing is new.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from mediator.algebra.plans import Fixpoint, Role
from mediator.engine.database import Relation
from mediator.engine.strategies.network import Network, Rule, network_of

if TYPE_CHECKING:
    from mediator.engine.execution import Execution


def query_subquery(
    fixpoint: Fixpoint, execution: Execution, outer: Mapping[str, Relation]
) -> Mapping[str, Relation]:
    with network_of(fixpoint, execution, outer, "subqueries") as network:
        # Each rule but the query's goes on from one relation: asked values, or the start of a rule.
        steps = {
            each.name: sorted(network.readers[each.name], key=_turn)
            for each in fixpoint.definitions
            if each.role is not Role.ANSWERS
        }
        continuing = {rule for rules in steps.values() for rule in rules}
        query = [rule for rule in network.rules if rule not in continuing]
        while True:
            before = network.progress.facts
            _solve(query, steps, network)
            if network.progress.facts == before:
                return network.relations


def _turn(rule: Rule) -> tuple[bool, bool]:
    """Rules without subqueries answer first, and a subquery is solved before its answers are joined."""
    return len(rule.readings) > 1 or rule.target.role is not Role.ANSWERS, rule.target.role is not Role.ASKED


def _solve(query: list[Rule], steps: Mapping[str, list[Rule]], network: Network) -> None:
    """One pass, depth first. The stack is explicit, since it gets as deep as the data."""
    visited: set[str] = set()
    stack: list[Iterator[Rule]] = [iter(query)]
    while stack:
        rule = next(stack[-1], None)
        if rule is None:
            stack.pop()
            continue
        is_new, name = network.run(rule), rule.target.name
        if name in steps and (is_new or name not in visited):
            visited.add(name)
            stack.append(iter(steps[name]))
