"""Sets and ranges

Members of a set are kept as they are, so `1` and `1.0` are two.
"""

from __future__ import annotations

from mediator.builtins.declarations import BindingMode, Form, Function
from mediator.builtins.sql import canonical
from mediator.builtins.sql.domains import SET, VALUE, WHOLE
from mediator.builtins.sql.tags import TYPE_OF
from mediator.builtins.sql.text import Sql, listed, when_present
from mediator.builtins.sql.udfs import on_rows
from mediator.logic.errors import ModelError
from mediator.logic.types import ANY, INTEGER, Kind

# A range is made as one list, outside of the limits that hold for a query's rows.
MAX_RANGE = 10_000_000


def _set(*members: Sql) -> str:
    made = canonical.set_of(f"CAST([{listed(map(canonical.tagged, members))}] AS VARCHAR[])")
    return when_present(members, made.text)


def _refuse_range(low: int, high: int) -> None:
    raise ModelError(f"`range` gives at most {MAX_RANGE:,} numbers, and {low} to {high} are more")


def _range(low: Sql, high: Sql) -> str:
    refusal = on_rows(_refuse_range, [low, high], INTEGER, many=True)
    return f"if(CAST({high} AS HUGEINT) - {low} >= {MAX_RANGE}, {refusal}, generate_series({low}, {high}))"


FUNCTIONS = (
    Function(
        "set",
        [Form((), TYPE_OF[Kind.SET], _set, rest=VALUE)],
        "The set of the arguments.",
        ((2, 1, 2), frozenset({1, 2})),
    ),
    Function(
        "size",
        [Form((SET,), INTEGER, lambda members: f"len({canonical.members_of(members)})")],
        "The number of members.",
        ((frozenset({"a", "b"}),), 2),
    ),
    Function(
        "member",
        [Form((SET,), ANY, canonical.members_of)],
        "Each member of a set. The member is the first argument.",
        ((frozenset({1, 2}),), [1, 2]),
        modes=(BindingMode("member", (1,), 0, many=True),),
        many=True,
    ),
    Function(
        "range",
        [Form((WHOLE, WHOLE), INTEGER, _range)],
        f"Each integer from the first to the second, both included; at most {MAX_RANGE:,}.",
        ((1, 3), [1, 2, 3]),
        many=True,
    ),
)
