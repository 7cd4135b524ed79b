"""The types of a view's parameters."""

from __future__ import annotations

from mediator.logic import types
from mediator.logic.errors import ModelError
from mediator.logic.names import XSD, Names
from mediator.logic.rules import Parameter
from mediator.logic.types import Type
from mediator.logic.values import IRI

_MOMENT = Type(types.MOMENTS)
DATA_TYPES = {
    "String": types.STRING,
    "Integer": types.INTEGER,
    "Long": types.INTEGER,
    "Decimal": types.decimal_type(None),
    "Double": types.DOUBLE,
    "Float": types.DOUBLE,
    "Boolean": types.BOOLEAN,
    "Date": types.DATE,
    "Time": types.TIME,
    "DateTime": _MOMENT,
    "Calendar": Type(types.MOMENTS | types.DAYS),
    "Duration": types.of_kinds(types.Kind.DURATION, types.Kind.MONTHS),
    "IRI": types.OBJECT,
    "URI": types.OBJECT,
}
_BY_FOLDED_NAME = {name.casefold(): of for name, of in DATA_TYPES.items()} | {"int": types.INTEGER}


def parameter_type(parameter: Parameter, names: Names) -> Type:
    """A name that is no data type is a class, whose members are objects."""
    name = parameter.type_name.value
    if not isinstance(name, IRI):
        hint = "use a class, or one of " + ", ".join(DATA_TYPES)
        raise ModelError("a parameter's type is a name", parameter.type_name.span, hint)
    if name.value.startswith(XSD):
        return _BY_FOLDED_NAME.get(name.value.removeprefix(XSD).casefold(), types.OBJECT)
    return DATA_TYPES.get(names.local(name) or "", types.OBJECT)
