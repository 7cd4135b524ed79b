"""Dynamic filtering: facts flow up through the rules, and filters that let them pass flow down.

Each predicate has one relation, and a filter of the values that some reader wants. Filters always go first:
no fact moves while a filter can still widen, so each step of data serves all readers that are known by then.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from mediator.algebra.plans import Fixpoint, Role
from mediator.engine.database import Relation
from mediator.engine.strategies.network import Rule, network_of

if TYPE_CHECKING:
    from mediator.engine.execution import Execution


def dynamic_filtering(
    fixpoint: Fixpoint, execution: Execution, outer: Mapping[str, Relation]
) -> Mapping[str, Relation]:
    filters: dict[Rule, None] = {}
    data: dict[Rule, None] = {}

    def wake(rules: list[Rule]) -> None:
        for rule in rules:
            (filters if rule.target.role is Role.ASKED else data)[rule] = None

    with network_of(fixpoint, execution, outer, "filters, then facts") as network:
        wake(network.rules)
        while waiting := filters or data:
            rule = next(iter(waiting))
            del waiting[rule]
            if network.run(rule):
                wake(network.readers[rule.target.name])
        return network.relations
