"""Decorators that add built-ins, data types, rewriters and importers; `docs/extending.md` has examples."""

from mediator.builtins.extensions import (
    aggregate,
    datatype,
    filter,
    functional,
    importer,
    relational,
    rewriter,
    unregister,
)

__all__ = [
    "aggregate",
    "datatype",
    "filter",
    "functional",
    "importer",
    "relational",
    "rewriter",
    "unregister",
]
