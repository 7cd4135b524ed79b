"""Python functions that SQL calls with Arrow arrays.

Writing a call notes its function here. `DuckSql` finds the names in the finished text and registers them.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from mediator.builtins.sql.text import Sql, let, listed, sql_type, when_present
from mediator.logic.errors import ModelError
from mediator.logic.types import BOOLEAN, Type

_NAME = re.compile(r"mediator_\w+(?=\()")
_RAISED = re.compile(r"executing the UDF: (?:\w+\.)*ModelError: (.*?)(?:\n\nAt:.*)?$", re.DOTALL)
_OVERFLOW = re.compile(
    r"Overflow (?:in|on) [^\n]*|[^\n:]*(?:out of range|to DECIMAL\(|to type DECIMAL\(|to INT64)[^\n]*"
)


@dataclass(frozen=True)
class Udf:
    name: str
    function: Callable[..., Any]
    parameters: tuple[str, ...]
    result: str


_by_key: dict[Hashable, Udf] = {}
_by_name: dict[str, Udf] = {}
_new_number = itertools.count(1).__next__


def udfs_in(sql: str) -> Iterator[Udf]:
    return (_by_name[name] for name in _NAME.findall(sql) if name in _by_name)


def on_arrays(
    function: Callable[..., Any], arguments: Sequence[Sql], result: Type, *, many: bool = False
) -> Sql:
    """A call of `function(result, *arrays)`, which is not asked about rows that hold a NULL."""
    return _call(function, partial(function, result), arguments, result, many=many)


def on_rows(
    function: Callable[..., Any], arguments: Sequence[Sql], result: Type, *, many: bool = False
) -> Sql:
    """A call of a function of Python values, for what no vectorised library does."""
    types = [each.type for each in arguments]

    def run(*arrays: Any) -> Any:
        from mediator.algebra.arrow import to_array, to_values

        rows = zip(*map(to_values, arrays, types), strict=True) if types else [()] * len(arrays[0])
        results = [None if None in row else function(*row) for row in rows]
        return _to_lists(results, result) if many else to_array(results, result)

    return _call(function, run, arguments, result, many=many)


def on_groups(function: Callable[[Any], Any], values: Sql, result: Type, *, as_array: bool) -> Sql:
    """A call of a function for each SQL list of values, which it gets as a Python list or an Arrow array."""

    def run(groups: Any) -> Any:
        from mediator.algebra.arrow import to_array, to_values

        lists = (each.values if as_array else to_values(each.values, values.type) for each in groups)
        return to_array([function(each) for each in lists], result)

    return _call(function, run, [values], result, grouped=True)


def _call(
    function: Callable[..., Any],
    run: Callable[..., Any],
    arguments: Sequence[Sql],
    result: Type,
    *,
    many: bool = False,
    grouped: bool = False,
) -> Sql:
    key = (function, result, *[each.type for each in arguments])
    # A function without arguments could not tell how many rows are wanted.
    arguments = arguments or [Sql("true", BOOLEAN, is_constant=True)]
    if key not in _by_key:
        name = f"mediator_{function.__name__.strip('_')}_{_new_number()}"
        parameters = tuple([sql_type(each.type) + "[]" * grouped for each in arguments])
        _by_name[name] = Udf(name, run, parameters, sql_type(result) + "[]" * many)
        _by_key.setdefault(key, _by_name[name])
    name = _by_key[key].name
    return Sql(let(lambda *values: when_present(values, f"{name}({listed(values)})"), *arguments), result)


def _to_lists(rows: Sequence[Sequence[Any] | None], of: Type) -> Any:
    import pyarrow as pa

    from mediator.algebra.arrow import to_array

    offsets = pa.array([0, *itertools.accumulate(len(row or ()) for row in rows)], pa.int32())
    return pa.ListArray.from_arrays(offsets, to_array([value for row in rows for value in row or ()], of))


def model_error(error: Exception) -> ModelError | None:
    """The fault in the user's data or function behind an error of DuckDB, if that is what it reports."""
    if found := _RAISED.search(str(error)):
        return ModelError(found[1].strip())
    if found := _OVERFLOW.search(str(error).partition("\n")[0]):
        return ModelError(
            f"a number is too large: {found[0].partition('. You might')[0].strip(' ;!')}",
            hint="integers have 64 bits and decimals 38 digits; doubles reach further",
        )
    return None
