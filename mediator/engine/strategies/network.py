"""A Fixpoint's relations, and rules that can run in any order: each joins only what is new to it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from mediator.algebra.blocks import inner_inputs, replace_input
from mediator.algebra.plans import Definition, Fixpoint, Ref, Select
from mediator.engine.database import Relation
from mediator.logic.errors import LimitError

if TYPE_CHECKING:
    from mediator.engine.execution import Execution


@dataclass(eq=False)
class Rule:
    target: Definition
    block: Select
    # For each definition that it depends on, the block once for each Ref to it, reading only new rows there.
    variants: Mapping[str, list[Select]]
    # How many rows each of those had when the rule last ran.
    seen: dict[str, int] = field(default_factory=dict)
    runs: int = 0


class Network:
    def __init__(self, fixpoint: Fixpoint, execution: Execution, outer: Mapping[str, Relation]) -> None:
        self._execution = execution
        self._outer = outer
        self.relations = {e.name: Relation(execution.new_table(e.columns), 0) for e in fixpoint.definitions}
        self.rules = [
            Rule(each, block, _variants(block, fixpoint))
            for each in fixpoint.definitions
            for block in each.rules
        ]
        self.readers: dict[str, list[Rule]] = {name: [] for name in self.relations}
        for rule in self.rules:
            for name in rule.variants:
                self.readers[name].append(rule)
        self.facts = 0

    def run(self, rule: Rule) -> bool:
        """Whether the rule derived anything new."""
        sizes = {name: self.relations[name].rows for name in rule.variants}
        if not all(sizes.values()) or (rule.runs and sizes == rule.seen):
            return False
        grown = [name for name, seen in rule.seen.items() if sizes[name] > seen]
        refs = {**self._outer, **self.relations, **dict(self._new_rows(rule, grown))}
        blocks = [block for name in grown for block in rule.variants[name]] or [rule.block]
        union = " UNION ALL ".join(f"({self._execution.statement(block, refs)})" for block in blocks)
        target = self.relations[rule.target.name]
        added = self._execution.execute(
            f"INSERT INTO {target.sql} ({union}) EXCEPT SELECT * FROM {target.sql}"
        )[0][0]
        self.relations[rule.target.name] = Relation(target.sql, target.rows + added)
        rule.seen, rule.runs, self.facts = sizes, rule.runs + 1, self.facts + added
        self._check_limits(rule)
        return bool(added)

    def _new_rows(self, rule: Rule, names: Iterable[str]) -> Iterator[tuple[str, Relation]]:
        for name in names:
            # Rows are only ever appended, so their ids count up from 0.
            table, seen = self.relations[name], rule.seen[name]
            yield (
                _new(name),
                Relation(f"(SELECT * FROM {table.sql} WHERE rowid >= {seen})", table.rows - seen),
            )

    def _check_limits(self, rule: Rule) -> None:
        limits = self._execution.limits
        if rule.runs > limits.max_rounds:
            raise LimitError(f"the recursion did not end within {limits.max_rounds:,} rounds")


def _new(name: str) -> str:
    return f"new {name}"


def _variants(block: Select, fixpoint: Fixpoint) -> dict[str, list[Select]]:
    found: dict[str, list[Select]] = {}
    for each in inner_inputs(block):
        if isinstance(ref := each.plan, Ref) and ref.name in fixpoint.by_name:
            new = replace(each, plan=Ref(_new(ref.name), ref.columns))
            found.setdefault(ref.name, []).append(replace_input(block, each.alias, new))
    return found
