"""The types of a user's function, read from its annotations."""

from __future__ import annotations

import inspect
import typing
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from types import NoneType, UnionType
from typing import Annotated, Any, Union

from mediator.builtins.sql import domains
from mediator.builtins.sql.domains import Domain
from mediator.builtins.sql.tags import TYPE_OF
from mediator.builtins.sql.text import Sql, cast_to
from mediator.logic.errors import ModelError
from mediator.logic.types import ANY, DAYS, MOMENTS, Kind, Type
from mediator.logic.values import IRI, LanguageString, Months, TypedString

_KINDS: dict[Any, frozenset[Kind]] = {
    **{
        annotation: frozenset({kind})
        for annotation, kind in {
            IRI: Kind.IRI,
            str: Kind.STRING,
            LanguageString: Kind.LANGUAGE_STRING,
            TypedString: Kind.OTHER,
            int: Kind.INTEGER,
            Decimal: Kind.DECIMAL,
            float: Kind.DOUBLE,
            bool: Kind.BOOLEAN,
            time: Kind.TIME,
            timedelta: Kind.DURATION,
            Months: Kind.MONTHS,
            bytes: Kind.BINARY,
            frozenset: Kind.SET,
        }.items()
    },
    date: DAYS,
    datetime: MOMENTS,
    NoneType: frozenset(),
    object: ANY.kinds,
    Any: ANY.kinds,
}


def _as_decimal(value: Sql) -> Sql:
    exact = domains.EXACT.read(value)
    return exact if exact.type.native is Kind.DECIMAL else cast_to(exact, domains.ROUNDED)


# Parameters that take more kinds than their annotation names, converted to it.
_CONVERTING = {
    frozenset({Kind.STRING}): domains.TEXT,
    frozenset({Kind.DOUBLE}): domains.REAL,
    frozenset({Kind.DECIMAL}): Domain("decimal", domains.EXACT.kinds, _as_decimal),
}
# An Arrow array has one type, so it cannot keep each value's zone or number of places.
_ARRAY_DOMAINS = _CONVERTING | {DAYS: domains.DAY, MOMENTS: domains.UTC}
_ARRAY_TYPES = {
    DAYS: TYPE_OF[Kind.DATE],
    MOMENTS: TYPE_OF[Kind.DATETIME],
    frozenset({Kind.DECIMAL}): domains.ROUNDED,
}


@dataclass(frozen=True)
class Annotation:
    kinds: frozenset[Kind]
    # Written as `Annotated[pyarrow.Array, int]`.
    is_array: bool

    @property
    def domain(self) -> Domain:
        converting = _ARRAY_DOMAINS if self.is_array else _CONVERTING
        return converting.get(self.kinds) or domains.unchanged(str(Type(self.kinds)), self.kinds)

    @property
    def type(self) -> Type:
        return _ARRAY_TYPES.get(self.kinds, Type(self.kinds)) if self.is_array else Type(self.kinds)


@dataclass(frozen=True)
class Signature:
    parameters: tuple[Annotation, ...]
    # How many of them have no default.
    required: int
    rest: Annotation | None
    result: Annotation


def read_signature(
    function: Callable[..., Any], *, takes_many: bool = False, gives_many: bool = False
) -> Signature:
    """`takes_many` and `gives_many` say where a collection of values stands instead of one."""
    name = getattr(function, "__name__", repr(function))
    try:
        hints = typing.get_type_hints(function, include_extras=True)
    except (NameError, TypeError) as error:
        raise ModelError(f"cannot read the annotations of `{name}`: {error}") from None

    def read(key: str, many: bool) -> Annotation:
        place = f"the result of `{name}`" if key == "return" else f"the parameter `{key}` of `{name}`"
        if key not in hints:
            raise ModelError(f"{place} has no type annotation", hint="`object` stands for any value")
        return _read(hints[key], many, place)

    parameters, required, rest = [], 0, None
    for each in inspect.signature(function).parameters.values():
        if each.kind is each.VAR_POSITIONAL:
            rest = read(each.name, takes_many)
        elif each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD):
            parameters.append(read(each.name, takes_many))
            required += each.default is each.empty
        elif each.kind is each.KEYWORD_ONLY and each.default is each.empty:
            raise ModelError(
                f"the parameter `{each.name}` of `{name}` is keyword-only, which rules cannot pass"
            )
    return Signature(tuple(parameters), required, rest, read("return", gives_many))


def _read(hint: Any, many: bool, place: str) -> Annotation:
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin is Annotated and getattr(arguments[0], "__module__", "").startswith("pyarrow"):
        annotation = Annotation(_kinds(arguments[1], place), is_array=True)
        if annotation.type.native is None:
            raise ModelError(f"{place} is an array, which holds one plain type and not `{annotation.type}`")
        return annotation
    if many:
        if not (isinstance(origin, type) and issubclass(origin, Iterable) and arguments):
            raise ModelError(f"{place} stands for several values", hint="annotate it like `list[int]`")
        hint = arguments[0]
    return Annotation(_kinds(hint, place), is_array=False)


def _kinds(hint: Any, place: str) -> frozenset[Kind]:
    origin = typing.get_origin(hint)
    if origin in (Union, UnionType):
        return frozenset().union(*(_kinds(each, place) for each in typing.get_args(hint)))
    if origin is Annotated:
        return _kinds(typing.get_args(hint)[0], place)
    if (origin or hint) not in _KINDS:
        known = ", ".join(each.__name__ for each in _KINDS if each not in (NoneType, Any))
        raise ModelError(f"{place} has the type `{hint}`, which is no type of value", hint=f"use {known}")
    return _KINDS[origin or hint]
