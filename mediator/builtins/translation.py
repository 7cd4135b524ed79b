"""From the algebra's expressions to DuckDB SQL."""

from __future__ import annotations

import inspect
import threading
from collections.abc import Callable
from typing import Any

from mediator.algebra.expressions import Build, Call, Col, Const, Expr, Param, Unbuild
from mediator.algebra.plans import Measure
from mediator.builtins import dispatch
from mediator.builtins.calls import aggregator_named, function_named
from mediator.builtins.sql import iris, ordering
from mediator.builtins.sql.canonical import literal, widen
from mediator.builtins.sql.conversion import convert
from mediator.builtins.sql.domains import TEXT
from mediator.builtins.sql.parsing import from_text
from mediator.builtins.sql.text import Sql, sql_type
from mediator.builtins.sql.udfs import Udf, udfs_in
from mediator.logic.types import Kind, Type

Leaf = Callable[[Col | Param], str]


class DuckSql:
    """Writes SQL for one DuckDB database, and registers there the Python functions that the SQL calls.

    `connection` is asked each time that a function is first needed. A transaction that is already open on
    another connection does not see the new function. Errors of the SQL go through `model_error`.
    """

    def __init__(self, connection: Callable[[], Any]) -> None:
        self._connection = connection
        self._lock = threading.Lock()
        # DuckDB crashes on a function that was freed along with the connection that registered it.
        self._registered: dict[str, object] = {}

    def expression(self, expr: Expr, leaf: Leaf) -> str:
        """SQL of exactly `sql_type(expr.type)`; a list of that for a many-valued call.

        `leaf` gives a column or a named parameter in its SQL type. Its text may be repeated.
        """
        return self._ready(_translate(expr, leaf).text)

    def measure(self, measure: Measure, column_sql: str | None, of: Type) -> str:
        if column_sql is None:
            return "count(*)"
        result = aggregator_named(measure.function).sql(Sql(column_sql, of), "DISTINCT " * measure.distinct)
        return self._ready(_as_planned(result, measure.type).text)

    def sort_keys(self, column_sql: str, of: Type) -> list[str]:
        """Keys for ORDER BY, all in one direction. All of them are NULL where the column is."""
        return [self._ready(key) for key in ordering.sort_keys(Sql(column_sql, of))]

    def match_key(self, sql: str, of: Type, other: Type) -> str:
        """One side of `eq` with a value of the type `other`."""
        return self._ready(ordering.match_key(Sql(sql, of), other))

    def _ready(self, sql: str) -> str:
        for udf in udfs_in(sql):
            with self._lock:
                if udf.name not in self._registered:
                    self._registered[udf.name] = _register(self._connection(), udf)
        return sql


def _register(connection: Any, udf: Udf) -> object:
    """Gives what must stay alive for as long as the function is called."""

    def run(*arrays: Any) -> Any:
        return udf.function(*[each.combine_chunks() for each in arrays])

    # DuckDB counts the parameters in the signature.
    names = (f"a{position}" for position in range(len(udf.parameters)))
    signature = inspect.Signature(
        [inspect.Parameter(name, inspect.Parameter.POSITIONAL_ONLY) for name in names]
    )
    run.__signature__ = signature  # type: ignore[attr-defined]
    connection.create_function(
        udf.name, run, list(udf.parameters), udf.result, type="arrow", null_handling="special"
    )
    return connection, run


def _translate(expr: Expr, leaf: Leaf) -> Sql:
    if isinstance(expr, Col | Param):
        return Sql(leaf(expr), expr.type)
    if isinstance(expr, Const):
        return Sql(literal(expr.value, expr.type), expr.type, expr.value is not None)
    arguments = [_translate(each, leaf) for each in expr.arguments]
    match expr:
        case Build():
            return iris.build(expr.template, arguments)
        case Unbuild():
            return iris.unbuild(arguments[0], expr.template, expr.index, expr.type)
        case Call(function="convert"):
            return convert(arguments[0], expr.type)
        case Call(function="from_text"):
            return from_text(TEXT.read_or_null(arguments[0]), expr.type)
    function = function_named(expr.function)
    if function.check:
        # An argument may have become a constant since the call was made.
        function.check(*expr.arguments)
    if function.lower:
        return _as_planned(_translate(function.lower(*expr.arguments), leaf), expr.type)
    result = dispatch.apply(function, arguments)
    if function.many:
        return result if result.type.kinds else Sql(f"CAST(NULL AS {sql_type(expr.type)}[])", expr.type)
    return _as_planned(result, expr.type)


def _as_planned(result: Sql, planned: Type) -> Sql:
    """A pass may have changed the types of the arguments since the call got its own."""
    if result.type == planned:
        return result
    # A decimal that no longer fits must fail and not vanish.
    return (
        widen(result, planned)
        if result.type.kinds == planned.kinds == {Kind.DECIMAL}
        else convert(result, planned)
    )
