"""Under a limit, services are called for a growing portion of the rows that give them their inputs.

This reaches the calls whose replies cannot simply be cut short: optional, negated, or feeding others.
A service remembers its replies for the length of a query, so a larger portion repeats no call.
"""

from __future__ import annotations

from collections.abc import Iterator

from mediator.algebra.plans import Derived, Invoke, Mode, Plan, Request, Select, Slice, Table, Union
from mediator.algebra.traversal import children, descendants
from mediator.engine.execution import Execution

_GROWTH = 4


def calls_in(plan: Plan) -> list[Request]:
    """The requests that cost a call for each key."""
    requests = (each for each in descendants(plan) if isinstance(each, Request))
    return [each for each in requests if isinstance(each.fragment, Invoke) and each.keys is not None]


def has_enough(limited: Slice, execution: Execution) -> bool:
    count: int = execution.execute(f"SELECT count(*) FROM ({execution.statement(limited)})")[0][0]
    return count == limited.limit


def provide_in_portions(limited: Slice, execution: Execution) -> bool:
    """Provides enough of what an unsorted limit needs. False if no input can be taken in portions."""
    assert limited.limit is not None
    calls, steps = calls_in(limited), execution.steps
    feeding = {each for call in calls for each in descendants(call)}
    candidates = [each for each in _only_adding(limited.input) if each in feeding and not calls_in(each)]
    if not candidates:
        return False
    execution.provide([each for each in candidates if isinstance(each, Request)])
    sizes = {
        each: each.data.num_rows if isinstance(each, Table) else execution.at_hand[each].rows
        for each in candidates
    }
    chosen = max(sizes, key=sizes.__getitem__)
    whole = execution.statement(chosen)
    dependents = [each for each in descendants(limited) if each is not chosen and chosen in descendants(each)]
    size = max(1, limited.limit + limited.offset)
    while True:
        execution.at_hand[chosen] = execution.store(
            f"SELECT * FROM ({whole}) LIMIT {min(size, sizes[chosen])}"
        )
        execution.provide(steps.needs(limited))
        if size >= sizes[chosen]:
            return True
        if has_enough(limited, execution):
            for call in (each for each in calls if each in dependents):
                execution.sender.step(call).remark = "stopped early: the limit was reached"
            return True
        for each in dependents:
            execution.at_hand.pop(each, None)
        size *= _GROWTH


def _only_adding(plan: Plan) -> list[Plan]:
    """The leaves whose rows, wherever they are read, can add answers but take none away."""
    leaves = list(_leaves(plan, True, set()))
    others = {leaf for leaf, adds in leaves if not adds}
    return [leaf for leaf, _ in leaves if leaf not in others]


def _leaves(plan: Plan, adds: bool, seen: set[tuple[Plan, bool]]) -> Iterator[tuple[Plan, bool]]:
    """Keys only repeat what a request is joined with, but a recursion keeps what they have led to."""
    if (plan, adds) in seen:
        return
    seen.add((plan, adds))
    if isinstance(plan, Request | Table):
        yield plan, adds
        recursions = (each for each in descendants(plan) if isinstance(each, Derived))
        yield from ((each, False) for recursion in recursions for each in descendants(recursion))
    elif isinstance(plan, Derived):
        yield from ((each, False) for each in descendants(plan))
    elif isinstance(plan, Select):
        for each in plan.inputs:
            yield from _leaves(each.plan, adds and each.mode in (Mode.INNER, Mode.SEMI), seen)
    else:
        for child in children(plan):
            yield from _leaves(child, adds and isinstance(plan, Union), seen)
