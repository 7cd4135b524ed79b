"""An aggregate that a plan reads twice, and that shrinks its rows a lot, is fetched once and read here.

A database would compute it again for each place in the statement.
"""

from __future__ import annotations

from collections import Counter

from mediator.algebra.fingerprints import fingerprint
from mediator.algebra.plans import Aggregate, Plan
from mediator.algebra.traversal import bottom_up, children, descendants
from mediator.planner.leaves import is_recursive, reads_sources
from mediator.planner.placement.sites import Sites

_WORTHWHILE_ROWS = 10_000
_WORTHWHILE_SHARE = 0.1


def share_aggregates(plan: Plan, sites: Sites) -> Plan:
    """For a plan that is not split yet."""
    if not reads_sources(plan) or "merge-aggregates" in sites.disabled:
        return plan
    read = (child for node in descendants(plan) for child in children(node) if isinstance(child, Aggregate))
    readers = Counter(
        fingerprint(each) for each in read if sites.sole_source(each) and not is_recursive(each)
    )
    if max(readers.values(), default=0) < 2:
        return plan

    def shared(node: Plan) -> Plan:
        source = sites.sole_source(node) if isinstance(node, Aggregate) else None
        if source is None or not isinstance(node, Aggregate) or readers[fingerprint(node)] < 2:
            return node
        rows = sites.estimate(node.input).rows
        shrinks = rows > _WORTHWHILE_ROWS and sites.estimate(node).rows < _WORTHWHILE_SHARE * rows
        if not shrinks or not sites.accepts(source, node):
            return node
        request = sites.request(source, node)
        sites.shared.add(fingerprint(request.fragment))
        return request

    return bottom_up(shared)(plan)
