"""How far one recursion has come, and the limits that stop it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from mediator.connectors.context import Context
from mediator.engine.options import Limits
from mediator.logic.errors import CancelledError, LimitError


class Progress:
    def __init__(self, context: Context, limits: Limits) -> None:
        self._context = context
        self.limits = limits
        self.facts = 0
        self.rounds = 0
        # The rule that is running, or else the last that derived something.
        self.rule: str | None = None
        self.methods: list[str] = []

    def used(self, method: str, first: bool = False) -> None:
        if method not in self.methods:
            self.methods.insert(0 if first else len(self.methods), method)

    def check(self) -> None:
        if self._context.cancelled:
            raise CancelledError("the query was cancelled")

    def next_round(self, number: int) -> None:
        """`number` counts the rounds of the loop that asks."""
        self.rounds += 1
        if number > self.limits.max_rounds:
            raise self.too_many_rounds()

    def add_facts(self, count: int) -> None:
        self.facts += count
        if self.facts > self.limits.max_facts:
            raise self.too_many_facts()

    def too_many_rounds(self) -> LimitError:
        return self.exceeded(f"still derives facts after {self.limits.max_rounds:,} rounds", "max_rounds")

    def too_many_facts(self) -> LimitError:
        return self.exceeded(f"takes its recursion past {self.limits.max_facts:,} facts", "max_facts")

    def exceeded(self, what: str, setting: str) -> LimitError:
        return LimitError(
            f"{self.rule or 'a rule'} {what}",
            hint=f"give it a condition that ends the recursion, or raise `{setting}` under [limits]",
        )

    @contextmanager
    def naming_the_rule(self) -> Iterator[None]:
        try:
            yield
        except CancelledError as error:
            if self.rule and not error.hint:
                error.hint = f"it was evaluating {self.rule}"
            raise


def summary(runs: list[Progress]) -> str:
    """For `explain`: the methods that these runs used, and their rounds."""
    methods = ", ".join(dict.fromkeys(method for run in runs for method in run.methods))
    rounds = sum(run.rounds for run in runs)
    return (
        f"by {methods}" + (f" in {rounds:,} round{'s' * (rounds > 1)}" if rounds else "") if methods else ""
    )
