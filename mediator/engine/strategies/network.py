"""A Fixpoint's relations, and rules that can run in any order: each joins only what is new to it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from mediator.algebra.plans import Definition, Fixpoint, Select
from mediator.engine.component import Component
from mediator.engine.database import Relation

if TYPE_CHECKING:
    from mediator.engine.execution import Execution


@dataclass(eq=False)
class Rule:
    target: Definition
    block: Select
    # The inputs through which it depends on the recursion, and the definition that each reads.
    readings: Mapping[int, str]
    # How many rows those had when the rule last ran.
    seen: dict[str, int] = field(default_factory=dict)
    runs: int = 0


class Network:
    def __init__(self, component: Component) -> None:
        self._component = component
        self._execution = component.execution
        self.progress = component.progress
        self.relations = {
            each.name: Relation(self._execution.new_table(each.columns), 0) for each in component.definitions
        }
        self.rules = [
            Rule(definition, block, {each.alias: name for each, name in component.readings(block)})
            for definition in component.definitions
            for block in definition.rules
        ]
        self.readers: dict[str, list[Rule]] = {name: [] for name in self.relations}
        for rule in self.rules:
            for name in dict.fromkeys(rule.readings.values()):
                self.readers[name].append(rule)

    def run(self, rule: Rule) -> bool:
        """Whether the rule derived anything new."""
        sizes = {name: self.relations[name].rows for name in rule.readings.values()}
        if not all(sizes.values()) or (rule.runs and sizes == rule.seen):
            return False
        target = self.relations[rule.target.name]
        with self._component.guards.watching([rule.block]):
            found = self._component.union(
                [(rule.block, parts) for parts in self._parts(rule)], self.relations
            )
            sql = f"INSERT INTO {target.sql} ({found}) EXCEPT SELECT * FROM {target.sql}"
            added: int = self._execution.execute(sql)[0][0]
        self.relations[rule.target.name] = Relation(target.sql, target.rows + added)
        rule.seen, rule.runs = sizes, rule.runs + 1
        if added:
            self.progress.add_facts(added)
            self.progress.next_round(rule.runs)
        return added > 0

    def _parts(self, rule: Rule) -> Iterator[dict[int, Relation]]:
        """What each reading reads: all rows at first, and later the new ones in one place at a time."""
        every = {alias: self.relations[name] for alias, name in rule.readings.items()}
        if not rule.runs:
            yield every
        for alias, name in rule.readings.items() if rule.runs else ():
            table, seen = every[alias], rule.seen[name]
            if table.rows > seen:
                # Rows are only ever appended, so their ids count up from 0.
                new = Relation(f"(SELECT * FROM {table.sql} WHERE rowid >= {seen})", table.rows - seen)
                yield every | {alias: new}


@contextmanager
def network_of(
    fixpoint: Fixpoint, execution: Execution, outer: Mapping[str, Relation], method: str
) -> Iterator[Network]:
    progress = execution.new_progress()
    progress.used(method)
    component = Component(fixpoint.definitions, execution, outer, progress)
    with progress.naming_the_rule(), closing(component):
        yield Network(component)
