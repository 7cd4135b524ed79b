"""Python functions that SQL calls with Arrow arrays.

Writing a call notes its function here. `DuckSql` finds the names in the finished text and registers them.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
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


def udf_name(
    key: Hashable, function: Callable[..., Any], parameters: Sequence[str], result: str, label: str
) -> str:
    """The name in SQL of a function over these SQL types. Functions with equal keys do the same."""
    key = (key, tuple(parameters), result)
    if key not in _by_key:
        name = f"mediator_{re.sub('[^A-Za-z0-9]', '', label)}_{_new_number()}"
        _by_name[name] = Udf(name, function, tuple(parameters), result)
        _by_key.setdefault(key, _by_name[name])
    return _by_key[key].name


def udfs_in(sql: str) -> Iterator[Udf]:
    return (_by_name[name] for name in _NAME.findall(sql) if name in _by_name)


def on_arrays(
    function: Callable[..., Any], arguments: Sequence[Sql], result: Type, *, many: bool = False
) -> Sql:
    """A call of `function(result, *arrays)`, which is not asked about rows that hold a NULL."""

    def run(*arrays: Any) -> Any:
        return function(result, *arrays)

    return _call(function, run, arguments, result, many)


def on_rows(
    function: Callable[..., Any], arguments: Sequence[Sql], result: Type, *, many: bool = False
) -> Sql:
    """A call of a function of Python values, for what no vectorised library does."""
    types = tuple(each.type for each in arguments)

    def run(*arrays: Any) -> Any:
        from mediator.algebra.arrow import to_array, to_values

        rows = zip(*map(to_values, arrays, types), strict=True) if types else [()] * len(arrays[0])
        results = [None if None in row else function(*row) for row in rows]
        return _to_lists(results, result) if many else to_array(results, result)

    return _call((function, types), run, arguments, result, many, function.__name__)


def _call(
    key: Any,
    run: Callable[..., Any],
    arguments: Sequence[Sql],
    result: Type,
    many: bool,
    label: str | None = None,
) -> Sql:
    # A function without arguments could not tell how many rows are wanted.
    arguments = arguments or [Sql("true", BOOLEAN, is_constant=True)]
    parameters = [sql_type(each.type) for each in arguments]
    name = udf_name((key, result), run, parameters, sql_type(result) + "[]" * many, label or key.__name__)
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
