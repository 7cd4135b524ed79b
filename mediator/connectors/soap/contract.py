"""What a WSDL says about its messages, in the form that describing, writing and reading them all use."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from mediator.algebra.schema import Element, Operation, SourceSchema, Structure, Style
from mediator.logic import types
from mediator.logic.types import DAYS, MOMENTS, Kind, Type
from mediator.logic.xsd import INTEGER_TYPES

ANY_TYPE = "anyType"

# Every other built-in type of XML Schema is read as text.
TYPES: Mapping[str, Type] = {
    **dict.fromkeys(INTEGER_TYPES, types.INTEGER),
    **dict.fromkeys(("double", "float"), types.DOUBLE),
    **dict.fromkeys(("hexBinary", "base64Binary"), types.BINARY),
    "decimal": types.decimal_type(None),
    "boolean": types.BOOLEAN,
    "date": Type(DAYS),
    "dateTime": Type(MOMENTS),
    # OTHER holds a time with a zone, and a duration of both months and days.
    "time": types.of_kinds(Kind.TIME, Kind.OTHER),
    "duration": types.of_kinds(Kind.DURATION, Kind.MONTHS, Kind.OTHER),
}


@dataclass(eq=False)
class Shape:
    """A complex type. Its parts come after it is made, since they may contain it."""

    name: str
    # `{namespace}name` of a named type, for `xsi:type`.
    tag: str | None = None
    parts: dict[str, Part] = field(default_factory=dict)


@dataclass(frozen=True)
class Part:
    """A child element, an attribute, the text (`tag` is `#text`) or whatever else is there (`#any`)."""

    tag: str
    # A shape, or the name of a built-in type.
    content: Shape | str
    repeated: bool = False
    required: bool = False
    # It must be there, but may say that it has no value.
    nillable: bool = False
    is_attribute: bool = False
    # A SOAP-encoded array: one element, whose children are the values.
    is_array: bool = False
    # The derived type that adds this part to its shape.
    subtype: str | None = None
    default: str | None = None
    comment: str | None = None

    @property
    def type(self) -> Type:
        return types.OBJECT if isinstance(self.content, Shape) else TYPES.get(self.content, types.STRING)


TEXT = "#text"
WILDCARD = "#any"


@dataclass(frozen=True)
class Message:
    """The parts stand inside the element `wrapper`, or else directly in the body."""

    wrapper: str | None
    shape: Shape


@dataclass(frozen=True)
class Method:
    name: str
    request: Message
    response: Message
    headers: Shape
    is_rpc: bool
    is_encoded: bool
    action: str
    addressing_action: str | None
    comment: str | None


@dataclass(frozen=True)
class Contract:
    """One port of a service."""

    address: str | None
    is_soap12: bool
    methods: Mapping[str, Method]
    warnings: tuple[str, ...]

    def schema(self) -> SourceSchema:
        shapes: list[Shape] = []

        def elements(shape: Shape) -> tuple[Element, ...]:
            found = []
            for name, part in shape.parts.items():
                nested = part.content if isinstance(part.content, Shape) else None
                if nested and nested not in shapes:
                    shapes.append(nested)
                required = part.required and not part.nillable
                structure = nested.name if nested else None
                found.append(Element(name, part.type, structure, part.repeated, required, part.comment))
            return tuple(found)

        operations = {
            name: Operation(name, elements(each.request.shape), elements(each.response.shape), each.comment)
            for name, each in self.methods.items()
        }
        # The list grows while it is read.
        structures = {shape.name: Structure(shape.name, elements(shape)) for shape in shapes}
        return SourceSchema(
            Style.OPERATIONS, operations=operations, structures=dict(sorted(structures.items()))
        )


def local_name(tag: str) -> str:
    return tag.rpartition("}")[2]
