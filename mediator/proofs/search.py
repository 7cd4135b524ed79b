"""Chooses for each fact a rule instance, so that no fact rests on itself.

Outside recursion any instance will do. Inside, instances are gathered breadth first from the fact, and one is
chosen only when its premises from the same recursion have theirs. Each fact is looked at once.
"""

from __future__ import annotations

import time
from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum

from mediator.logic.errors import ModelError
from mediator.logic.predicates import Predicate
from mediator.logic.values import Value, encode
from mediator.proofs.goals import Definitions, Goal, Key, key_of
from mediator.proofs.instances import Instance, RuleQuery, Rules
from mediator.proofs.oracle import CANDIDATES, Oracle, order_of
from mediator.proofs.rounds import Rounds

# Asking fact by fact reads the least from sources, but runs the recursion anew for each.
_SECONDS_FACT_BY_FACT = 0.5
# A recursion with more instances than this is taken round by round instead.
_MOST_INSTANCES = 100_000

Pattern = tuple["Value | None", ...]


class Given(Enum):
    STATED = "fact"
    STORED = "stored"
    TABLE = "table"


Reason = Instance | Given


class _TooManyError(Exception):
    pass


@dataclass(eq=False)
class _Waiting:
    goal: Goal
    instance: Instance
    missing: set[Goal]


class Search:
    def __init__(self, oracle: Oracle, known: Definitions) -> None:
        self._oracle = oracle
        self._known = known
        self._rules = Rules(known)
        self._reasons: dict[Goal, Reason] = {}
        self._waiting: dict[Goal, list[_Waiting]] = defaultdict(list)
        self._inner: dict[Goal, list[Goal]] = {}
        self._recursions: dict[tuple[Predicate, ...], _Recursion] = {}
        self._rounds: dict[tuple[Predicate, ...], Rounds] = {}

    def reason(self, goal: Goal) -> Reason | None:
        """For a true fact. None if its witnesses cannot be had again, as when a source has changed."""
        component = self._known.component(goal.predicate)
        if component not in self._rounds:
            try:
                self._breadth_first(goal)
            except _TooManyError:
                self._rounds[component] = Rounds(self._oracle, self._known, self._rules, goal)
                del self._recursions[component]
        if goal not in self._reasons and component in self._rounds:
            # Earlier choices rest only on each other, so they stay sound beside these.
            return self._given(goal) or self._rounds[component].instance(goal)
        return self._reasons.get(goal)

    def _given(self, goal: Goal) -> Given | None:
        if self._known.is_stated(goal):
            return Given.STATED
        if self._known.is_stored(goal):
            return Given.STORED
        return Given.TABLE if self._known.is_in_table(goal) else None

    def _breadth_first(self, root: Goal) -> None:
        pending, seen = deque([root]), {root}
        while pending and root not in self._reasons:
            goal = pending.popleft()
            if goal not in self._reasons and goal not in self._inner:
                self._oracle.check_time()
                self._expand(goal)
            if goal not in self._reasons:
                new = [each for each in self._inner[goal] if each not in seen]
                seen.update(new)
                pending += new

    def _expand(self, goal: Goal) -> None:
        if given := self._given(goal):
            self._settle(goal, given)
            return
        component = self._known.component(goal.predicate)
        if component not in self._recursions:
            self._recursions[component] = _Recursion(self._oracle, self._rules, component)
        inner: dict[Goal, None] = {}
        for instance in self._recursions[component].instances(goal):
            premises = instance.body.premises(instance.row, self._known.model)
            missing = [
                each
                for each in dict.fromkeys(premises)
                if self._known.component(each.predicate) is component and not self._has_reason(each)
            ]
            if not missing:
                self._settle(goal, instance)
                return
            waiting = _Waiting(goal, instance, set(missing))
            for each in missing:
                self._waiting[each].append(waiting)
            inner |= dict.fromkeys(missing)
        self._inner[goal] = list(inner)

    def _has_reason(self, goal: Goal) -> bool:
        if goal not in self._reasons and (given := self._given(goal)):
            self._settle(goal, given)
        return goal in self._reasons

    def _settle(self, first: Goal, reason: Reason) -> None:
        settled = [(first, reason)]
        for goal, chosen in settled:
            if goal not in self._reasons:
                self._reasons[goal] = chosen
                for waiting in self._waiting.pop(goal, ()):
                    waiting.missing.discard(goal)
                    if not waiting.missing:
                        settled.append((waiting.goal, waiting.instance))


class _Recursion:
    """Fetches the instances for the facts of one component, which need not be recursive.

    Once that has taken long, it asks at once for all facts that have the arguments common to those so far.
    """

    def __init__(self, oracle: Oracle, rules: Rules, members: tuple[Predicate, ...]) -> None:
        self._oracle = oracle
        self._rules = rules
        self._has_no_rounds = any(each.is_wild for each in members)
        self._seconds = 0.0
        self._room = _MOST_INSTANCES
        self._common: dict[Predicate, Pattern] = {}
        # None where that is too much, or a service cannot be called with so little.
        self._fetched: dict[tuple[RuleQuery, Key], dict[Key, list[Instance]] | None] = {}

    def instances(self, goal: Goal) -> Iterator[Instance]:
        """Those of rules that are not recursive come first."""
        common = self._common[goal.predicate] = tuple(
            value if value is not None and encode(value) == own else None
            for value, own in zip(self._common.get(goal.predicate, goal.values), goal.key, strict=True)
        )
        for rule in sorted(self._rules[goal.predicate], key=lambda each: each.is_recursive):
            together = self._together(rule, common) if self._seconds > _SECONDS_FACT_BY_FACT else None
            found = self._alone(rule, goal) if together is None else together.get(goal.key, [])
            yield from sorted(found, key=lambda instance: order_of(instance.row, rule.body.columns))

    def _alone(self, rule: RuleQuery, goal: Goal) -> list[Instance]:
        if not rule.is_recursive:
            return rule.instances(self._oracle, goal.values, CANDIDATES)
        started = time.monotonic()
        found = self._counted(rule, goal.values)
        self._seconds += time.monotonic() - started
        return found

    def _together(self, rule: RuleQuery, pattern: Pattern) -> dict[Key, list[Instance]] | None:
        key = rule, tuple("" if value is None else encode(value) for value in pattern)
        if key not in self._fetched:
            by_head: dict[Key, list[Instance]] = defaultdict(list)
            try:
                for instance in self._counted(rule, pattern):
                    by_head[key_of([instance.row[each] for each in rule.head])].append(instance)
                self._fetched[key] = by_head
            except ModelError:
                self._fetched[key] = None
            except _TooManyError:
                if not self._has_no_rounds:
                    raise
                self._fetched[key] = None
        return self._fetched[key]

    def _counted(self, rule: RuleQuery, pattern: Pattern) -> list[Instance]:
        found = rule.instances(self._oracle, pattern, _MOST_INSTANCES + 1)
        if len(found) > self._room:
            raise _TooManyError
        self._room -= len(found)
        return found
