"""A table that is read only for the key that a foreign key points at need not be read.

orders o, customers c, o.customer = c.id, output c.id   ->   orders o, output o.customer
"""

from __future__ import annotations

from mediator.algebra.blocks import equivalences, inner_inputs, replace_columns, replace_input, used_columns
from mediator.algebra.plans import Scan, Select


def drop_parents(block: Select) -> Select:
    scans = [(each, each.plan) for each in inner_inputs(block) if isinstance(each.plan, Scan)]
    if len(scans) < 2:
        return block
    equal, used = equivalences(block.where), used_columns(block)
    for child, table in scans:
        for key in table.relation.foreign_keys:
            for parent, target in scans:
                if (
                    not key.enforced
                    or parent is child
                    or (target.source, target.relation.name) != (table.source, key.target)
                ):
                    continue
                own = dict(zip(key.target_columns, map(child.col, key.columns), strict=True))
                if set(used[parent.alias]) == set(own) and all(
                    column.type == target.columns[name] and column in equal.get(parent.col(name), ())
                    for name, column in own.items()
                ):
                    return drop_parents(
                        replace_columns(replace_input(block, parent.alias), {parent.alias: own})
                    )
    return block
