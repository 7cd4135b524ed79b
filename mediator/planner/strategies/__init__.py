"""How a recursion is evaluated, given the keys that its reader asks for."""

from __future__ import annotations

from mediator.algebra.plans import Derived, Plan
from mediator.planner.costs import Estimator
from mediator.planner.strategies.magic import magic_sets

STRATEGIES = ("auto", "bottom-up", "magic")


def restricted(derived: Derived, keys: Plan | None, strategy: str, estimate: Estimator) -> Plan:
    """A plan with all rows of `derived` that match a row of `keys`, and perhaps others of its rows.

    `keys` has some of the columns, and is placed already: it may be read, but not rewritten.
    """
    if keys is None or strategy == "bottom-up":
        return derived
    return magic_sets(derived, keys) or derived
