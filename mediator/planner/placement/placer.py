"""Splits a plan among the sources and hands each request the keys that restrict it."""

from __future__ import annotations

from collections.abc import Collection, Hashable
from dataclasses import replace

from mediator.algebra.fingerprints import fingerprint
from mediator.algebra.keys import is_unique
from mediator.algebra.plans import (
    Aggregate,
    Derived,
    Expand,
    Fixpoint,
    Invoke,
    Plan,
    Request,
    Select,
    Slice,
    Union,
    select_from,
)
from mediator.algebra.traversal import bottom_up, map_children, map_rules
from mediator.planner.leaves import LOCAL, is_recursive, origins, reads_sources
from mediator.planner.lowering.operation_frames import UnboundInputError
from mediator.planner.placement.limits import limit_early
from mediator.planner.placement.ordering import Ordering
from mediator.planner.placement.partial_aggregates import aggregate_early
from mediator.planner.placement.sites import Sites
from mediator.planner.placement.splitting import Splitter, has_bare_leaves
from mediator.planner.rewrites.drop_distinct import drop_distinct
from mediator.planner.rewrites.reshape import rebuilt, reshaped
from mediator.planner.strategies import Strategist

# So few keys are always cheaper to send than to do without.
_FEW_KEYS = 200
# Keys are waited for unless they are expected to be this many times too many.
_DOUBT = 10


class Placer:
    def __init__(self, sites: Sites, strategy: str) -> None:
        self._sites = sites
        self._strategy = strategy
        self._strategist = Strategist(strategy, sites.estimate, self._runs_at_source)
        self._split = Splitter(sites)
        self._unrestricted: dict[Plan, Plan] = {}
        self._fixpoints: dict[Fixpoint, Fixpoint] = {}
        self._requests: dict[Hashable, Request] = {}
        # Keys are placed already when they turn up again, as the seeds of a recursion.
        self._settled: set[Plan] = set()
        self._after_split = bottom_up(self._improved, enters_recursion=False, kept=self._settled)

    def __call__(self, plan: Plan) -> Plan:
        return self._place(self._prepared(plan), None)

    def _prepared(self, plan: Plan) -> Plan:
        return self._after_split(self._split(plan)) if has_bare_leaves(plan) else plan

    def _improved(self, plan: Plan) -> Plan:
        if "drop-distinct" not in self._sites.disabled:
            plan = drop_distinct(plan)
        return limit_early(aggregate_early(plan, self._sites), self._sites)

    def _place(self, plan: Plan, keys: Plan | None) -> Plan:
        if plan in self._settled or not (reads_sources(plan) or is_recursive(plan)):
            return plan
        if keys is not None:
            return self._placed(plan, keys)
        if plan not in self._unrestricted:
            self._unrestricted[plan] = self._placed(plan, None)
        return self._unrestricted[plan]

    def _placed(self, plan: Plan, keys: Plan | None) -> Plan:
        match plan:
            case Request():
                return self._request(plan, keys)
            case Derived():
                return self._recursion(plan, keys)
            case Select():
                placed: Plan = Ordering(plan, keys, self._sites, self._place).placed(self._is_given)
            case Aggregate():
                placed = map_children(plan, lambda below: self._place(below, _only(keys, plan.groups)))
            case Expand():
                placed = map_children(plan, lambda below: self._place(below, _only(keys, below.columns)))
            case _:
                placed = map_children(
                    plan, lambda below: self._place(below, keys if isinstance(plan, Union) else None)
                )
        return self._as_one_request(placed) if keys is None and is_recursive(plan) else placed

    def _request(self, request: Request, keys: Plan | None) -> Request:
        fragment = request.fragment
        if isinstance(fragment, Invoke):
            for name in fragment.inputs:
                if keys is None or name not in keys.columns:
                    raise UnboundInputError(fragment.source, fragment.operation, name, fragment.span)
            keys = _only(keys, fragment.inputs)
            calls = self._sites.estimate(keys).rows if keys else 1.0
            return Request(request.source, fragment, keys, keyed_estimate=calls)
        if request.keys is not None:
            return request
        if is_unique(fragment, ()):
            return self._shared(replace(request, estimate=1.0))
        estimate = self._sites.estimate(fragment)
        whole = replace(request, estimate=estimate.rows)
        keys = self._sendable(request, keys)
        if keys is None:
            return self._shared(whole)
        offered, domain = self._sites.estimate(keys), estimate.domain(keys.columns)
        # Sending a key costs about as much as fetching a row.
        break_even = estimate.rows * domain / (estimate.rows + domain)
        budget = int(max(_FEW_KEYS, break_even))
        if offered.rows > (_DOUBT * budget if offered.narrowed else break_even):
            return self._shared(whole)
        rows = estimate.rows * min(1.0, offered.rows / domain)
        return replace(whole, keys=keys, key_budget=budget, keyed_estimate=rows)

    def _sendable(self, request: Request, keys: Plan | None) -> Plan | None:
        if keys is None or not self._sites.pushdown or "bind-joins" in self._sites.disabled:
            return None
        if isinstance(request.fragment, Slice) or fingerprint(request.fragment) in self._sites.shared:
            return None
        connector = self._sites.connector(request.source)
        every = tuple(keys.columns)
        for names in dict.fromkeys([every, *((name,) for name in every)]):
            if connector.takes_keys(request.fragment, names):
                return _only(keys, names)
        return None

    def _shared(self, request: Request) -> Request:
        return self._requests.setdefault(fingerprint(request.fragment), request)

    def _recursion(self, derived: Derived, keys: Plan | None) -> Plan:
        if keys is not None:
            self._settled.add(keys)
        plan = self._strategist.restricted(derived, keys)
        if not isinstance(plan, Derived):
            return self._place(self._prepared(plan), None)
        if self._strategy == "auto" and isinstance(pushed := self._pushed(plan), Request):
            return pushed
        if plan.fixpoint not in self._fixpoints:
            self._sites.estimate.enter(plan)
            self._fixpoints[plan.fixpoint] = map_rules(plan.fixpoint, self)
        return Derived(self._fixpoints[plan.fixpoint], plan.name)

    def _is_given(self, plan: Plan) -> bool:
        """Whether a strategy put the plan into a rule to restrict the other inputs."""
        if isinstance(plan, Select) and len(plan.inputs) == 1 and plan not in self._settled:
            return self._is_given(plan.inputs[0].plan)
        return plan in self._settled or (isinstance(plan, Derived) and bool(plan.fixpoint.reason))

    def _runs_at_source(self, plan: Plan) -> bool:
        return self._pushed(plan, is_trial=True) is not plan

    def _pushed(self, plan: Plan, is_trial: bool = False) -> Plan:
        """The plan as one request, if it has all that it reads from one source that can run it."""
        sources = origins(plan) - {LOCAL}
        if len(sources) != 1:
            return plan
        whole = bottom_up(lambda each: each.fragment if isinstance(each, Request) else each)(plan)
        source = self._sites.sole_source(whole)
        what = "the recursion" if isinstance(plan, Derived) and not is_trial else None
        if source is None or not self._sites.accepts(source, whole, what):
            return plan
        return self._request(self._sites.request(source, whole), None)

    def _as_one_request(self, plan: Plan) -> Plan:
        """Splitting leaves recursion alone, so what lies around a pushed one may follow it to its source."""
        if is_recursive(plan) or (isinstance(plan, Select) and len(plan.inputs) == 1 and not plan.distinct):
            return plan
        flat, shapes = reshaped(plan, plan.columns)
        pushed = self._pushed(flat)
        if pushed is flat or flat is plan:
            return plan if pushed is flat else pushed
        block = select_from(pushed)
        return replace(block, outputs=rebuilt(block.inputs[0].alias, shapes, plan))


def _only(keys: Plan | None, names: Collection[str]) -> Plan | None:
    kept = tuple(name for name in names if keys is not None and name in keys.columns)
    if keys is None or not kept:
        return None
    if kept == tuple(keys.columns):
        return keys
    if isinstance(keys, Select):
        return replace(keys, outputs={name: keys.outputs[name] for name in kept})
    return select_from(keys, kept, distinct=True)
