"""The XPath casts, each under the name `xsd:` and its data type."""

from __future__ import annotations

from mediator.algebra.expressions import Expr, const
from mediator.builtins.calls import call
from mediator.builtins.declarations import SPARQL, Form, Function
from mediator.builtins.library.sparql.declaring import PLAIN, applied, composed, declared, restricted, sparql
from mediator.builtins.library.sparql.values import CALENDAR, as_float, moment_in
from mediator.builtins.sql import canonical
from mediator.builtins.sql.conversion import plain_number
from mediator.builtins.sql.domains import REAL, VALUE, only, unchanged
from mediator.builtins.sql.text import Sql
from mediator.logic.types import NUMBERS, STRING, Kind

_SCALARS = NUMBERS | {Kind.BOOLEAN, Kind.STRING}
_TO_NAMES = {"integer": "Integer", "double": "Double", "boolean": "Boolean"}


def _converted(term: Expr, kinds: frozenset[Kind], name: str) -> Expr:
    return call("toType", [restricted(sparql("value", term), kinds), const(name)])


def _cast(datatype: str, kinds: frozenset[Kind], name: str) -> Function:
    return composed(f"xsd:{datatype}", lambda term: _converted(term, kinds, name))


def _double_text(number: Sql) -> str:
    """XPath writes no exponent for numbers of ordinary size, and no fraction for whole ones."""
    is_ordinary = f"{number} = 0 OR abs({number}) >= 1e-6 AND abs({number}) < 1e6"
    return f"if({is_ordinary}, {plain_number(number)}, {canonical.text(number)})"


FUNCTIONS = (
    *(_cast(datatype, _SCALARS, name) for datatype, name in _TO_NAMES.items()),
    _cast("date", CALENDAR | {Kind.STRING}, "Date"),
    composed("xsd:decimal", lambda term: sparql("decimal", restricted(sparql("value", term), _SCALARS))),
    declared(
        "decimal",
        Form((only(Kind.BOOLEAN),), None, lambda truth: applied("#toDecimal", applied("#toInteger", truth))),
        Form(
            (unchanged("value", NUMBERS | {Kind.STRING}),), None, lambda value: applied("#toDecimal", value)
        ),
        specialise=lambda value: None if Kind.BOOLEAN in value.type.kinds else call("#toDecimal", [value]),
    ),
    composed("xsd:float", lambda term: sparql("float", sparql("xsd:double", term))),
    declared("float", Form((REAL,), None, as_float)),
    composed("xsd:dateTime", lambda term: sparql("moment", sparql("value", term))),
    declared(
        "moment",
        Form((PLAIN,), None, lambda text: moment_in(Sql(f"trim({text})", STRING))),
        Form((unchanged("calendar", CALENDAR),), None, lambda value: applied("#toDateTime", value)),
        specialise=lambda value: call("#toDateTime", [value]) if value.type.kinds <= CALENDAR else None,
    ),
    composed("xsd:string", lambda term: sparql("string", sparql("value", term))),
    declared(
        "string",
        Form((only(Kind.DOUBLE),), STRING, _double_text),
        Form((VALUE,), STRING, lambda value: applied(SPARQL + "STR", value)),
        specialise=lambda value: None if Kind.DOUBLE in value.type.kinds else sparql("STR", value),
    ),
)
