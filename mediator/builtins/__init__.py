"""The built-in functions, predicates and aggregates, and the translation of expressions to DuckDB SQL."""

from mediator.builtins.calls import (
    aggregate_names,
    arities,
    call,
    equality,
    is_aggregate,
    is_function,
    is_total,
    is_volatile,
    known_names,
    measure,
    modes,
    specialised,
    wants_text,
    wants_type_name,
)
from mediator.builtins.declarations import BindingMode
from mediator.builtins.registry import importer_for, load_plugins, rewriters
from mediator.builtins.sql.canonical import literal
from mediator.builtins.sql.text import sql_type
from mediator.builtins.sql.udfs import model_error
from mediator.builtins.translation import DuckSql

__all__ = [
    "BindingMode",
    "DuckSql",
    "aggregate_names",
    "arities",
    "call",
    "equality",
    "importer_for",
    "is_aggregate",
    "is_function",
    "is_total",
    "is_volatile",
    "known_names",
    "literal",
    "load_plugins",
    "measure",
    "model_error",
    "modes",
    "rewriters",
    "specialised",
    "sql_type",
    "wants_text",
    "wants_type_name",
]
