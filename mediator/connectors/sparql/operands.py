"""What a column of a fragment is in a query: a variable or a constant, with how its value is read."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from decimal import Decimal
from functools import cached_property

from mediator.connectors.sparql.syntax import is_sendable, term_text
from mediator.logic.types import ANY, DAYS, MOMENTS, NUMBERS, Kind, Type, comparable_kinds
from mediator.logic.values import IRI, Value, kind_of, lexical

# The kinds whose values are equal exactly when their RDF terms are.
EXACT = frozenset({Kind.IRI, Kind.STRING})

_CONVERTIBLE = NUMBERS | {Kind.DATE, Kind.DATETIME, Kind.INSTANT}
_TESTS = {
    frozenset({Kind.IRI}): "!isLiteral({0})",
    frozenset({Kind.STRING}): "DATATYPE({0}) = xsd:string",
    frozenset({Kind.LANGUAGE_STRING}): 'LANG({0}) != ""',
    frozenset({Kind.BOOLEAN}): "DATATYPE({0}) = xsd:boolean",
    NUMBERS: "isNumeric({0})",
    MOMENTS: "DATATYPE({0}) IN (xsd:dateTime, xsd:dateTimeStamp)",
    DAYS: "DATATYPE({0}) = xsd:date",
}


class RefusedError(Exception):
    """The endpoint would not give this part of a fragment our meaning. The text says why."""


@dataclass(frozen=True, eq=False)
class Operand:
    """With neither a `variable` nor a `value`, it is NULL."""

    # The kinds that the term can have before it is converted.
    kinds: frozenset[Kind]
    variable: str | None = None
    value: Value | None = None
    conversions: tuple[Type, ...] = ()
    # It is NULL unless all of these variables are bound.
    needs: tuple[str, ...] = ()

    @classmethod
    def of(cls, value: Value | None) -> Operand:
        return cls(frozenset() if value is None else frozenset({kind_of(value)}), value=value)

    @property
    def is_constant(self) -> bool:
        """A parameter counts too; it is written `$name` until its value is known."""
        return self.variable is None or self.variable.startswith("$")

    @property
    def is_term(self) -> bool:
        """Whether it can be written into a query at all."""
        if isinstance(self.value, IRI):
            return is_sendable(self.value)
        return self.variable is not None or self.value is not None

    @cached_property
    def text(self) -> str:
        return term_text(self.value) if self.value is not None else self.variable or ""

    @property
    def variables(self) -> tuple[str, ...]:
        return self.needs if self.is_constant else (self.text, *self.needs)

    @property
    def result_kinds(self) -> frozenset[Kind]:
        kinds = self.kinds
        for each in self.conversions:
            kinds = comparable_kinds(Type(kinds)) & each.kinds
        return kinds

    def converted(self, to: Type) -> Operand:
        if self.result_kinds <= to.kinds and to.scale is None:
            return self
        if not (only_selects(to) or (len(to.kinds) == 1 and to.kinds <= _CONVERTIBLE)):
            raise RefusedError(f"a conversion to {to} stays local")
        if self.variable is None:
            return replace(Operand.of(_converted(self.value, to)), needs=self.needs)
        return replace(self, conversions=(*self.conversions, to))

    def needing(self, variable: str) -> Operand:
        return self if variable in self.needs else replace(self, needs=(*self.needs, variable))

    def presence(self) -> list[str]:
        """Tests that all hold exactly when it is not NULL."""
        if not self.result_kinds:
            return ["false"]
        if not all(map(only_selects, self.conversions)):
            raise RefusedError("a test on a converted number or date stays local")
        return [f"BOUND({each})" for each in self.needs] + self.is_among(self.result_kinds)

    def is_among(self, kinds: frozenset[Kind]) -> list[str]:
        """Tests that hold when the term is of one of these kinds."""
        if self.kinds <= kinds:
            return []
        families = [family for family in _TESTS if family & self.kinds and family & self.kinds <= kinds]
        if not (kinds & self.kinds) <= frozenset().union(*families):
            raise RefusedError(f"SPARQL has no exact test for {Type(kinds)}")
        tests = [_TESTS[family].format(self.text) for family in families]
        return [f"({' || '.join(tests)})"] if len(tests) > 1 else tests or ["false"]

    def read(self, solution: Mapping[str, Value]) -> Value | None:
        for each in self.needs:
            if each not in solution:
                return None
        value = self.value if self.variable is None else solution.get(self.variable)
        for to in self.conversions:
            value = _converted(value, to)
        return value


def variable(name: str, kinds: frozenset[Kind] = ANY.kinds) -> Operand:
    return Operand(kinds, name)


def only_selects(to: Type) -> bool:
    """Whether converting to this type keeps some values and drops the others, but changes none."""
    return comparable_kinds(to) == to.kinds


def _converted(value: Value | None, to: Type) -> Value | None:
    """The value of the type that equals this one, if there is one."""
    if value is None or (kind_of(value) in to.kinds and to.scale is None):
        return value
    if kind_of(value) not in comparable_kinds(to):
        return None
    if isinstance(value, datetime):
        instant = value.astimezone(UTC) if value.tzinfo else value
        return instant.replace(tzinfo=UTC if Kind.INSTANT in to.kinds else None)
    if isinstance(value, date):
        return date(value.year, value.month, value.day)
    exact = Decimal(lexical(value))
    if Kind.DOUBLE in to.kinds:
        return float(exact)
    if not exact.is_finite():
        return None
    if Kind.INTEGER in to.kinds:
        return int(exact) if exact == int(exact) and kind_of(int(exact)) is Kind.INTEGER else None
    whole, _, fraction = lexical(exact).lstrip("-").partition(".")
    fits = to.scale is None or (len(fraction) <= to.scale and len(whole.lstrip("0")) <= to.digits)
    return exact if fits else None
