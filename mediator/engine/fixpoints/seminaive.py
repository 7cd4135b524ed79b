"""Semi-naive evaluation: each round joins only what the last one added."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from mediator.algebra.blocks import inner_inputs, replace_input
from mediator.algebra.plans import Definition, Ref, Select
from mediator.engine.database import Relation
from mediator.logic.errors import LimitError

if TYPE_CHECKING:
    from mediator.engine.execution import Execution


def least_fixpoint(
    definitions: Sequence[Definition], execution: Execution, outer: Mapping[str, Relation]
) -> dict[str, Relation]:
    full = {each.name: Relation(execution.new_table(each.columns), 0) for each in definitions}
    added: dict[str, Relation] = {}
    for round_number in range(execution.limits.max_rounds):
        refs = {**outer, **full, **{f"new {name}": rows for name, rows in added.items()}}
        found = {}
        for definition in definitions:
            rules = [variant for rule in definition.rules for variant in _variants(rule, added)]
            rules = rules if round_number else list(definition.rules)
            if rules:
                union = " UNION ALL ".join(f"({execution.statement(rule, refs)})" for rule in rules)
                found[definition.name] = execution.store(
                    f"({union}) EXCEPT SELECT * FROM {full[definition.name].sql}"
                )
        added = {name: rows for name, rows in found.items() if rows.rows}
        if not added:
            return full
        for name, rows in added.items():
            execution.execute(f"INSERT INTO {full[name].sql} SELECT * FROM {rows.sql}")
            full[name] = Relation(full[name].sql, full[name].rows + rows.rows)
    raise LimitError(f"the recursion did not end within {execution.limits.max_rounds:,} rounds")


def _variants(rule: Select, added: Mapping[str, Relation]) -> list[Select]:
    return [
        replace_input(rule, each.alias, replace(each, plan=Ref(f"new {each.plan.name}", each.plan.columns)))
        for each in inner_inputs(rule)
        if isinstance(each.plan, Ref) and each.plan.name in added
    ]
