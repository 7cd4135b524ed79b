"""From zeep's model of XML Schema to shapes and parts."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from zeep import xsd
from zeep.xsd.elements.indicators import Group

from mediator.connectors.soap.contract import ANY_TYPE, TEXT, WILDCARD, Part, Shape, local_name
from mediator.connectors.soap.markup import ENCODING_11, ENCODING_12

# zeep's name for the text of a type with simple content.
_SIMPLE_CONTENT = "_value_1"


class Shapes:
    """Makes each complex type's shape once, under a name that nothing else in the source has."""

    def __init__(
        self, schema: Any, comments: Mapping[tuple[str | None, str], str], taken: Iterable[str]
    ) -> None:
        self._comments = comments
        self._taken = set(taken)
        # By `id`, with the type itself, which must stay alive for its id to stay its own.
        self._made: dict[int, tuple[Any, Shape]] = {}
        self._unfinished: list[tuple[Any, Shape]] = []
        named: list[Any] = [each for each in schema.types if isinstance(each, xsd.ComplexType)]
        named.sort(key=_tag)
        self._names = {_tag(each): self._free_name(each.qname.localname) for each in named}
        self._subtypes: dict[str, list[Any]] = defaultdict(list)
        for each in named:
            for base in each.resolve()._extension_types:
                if hasattr(base, "_xsd_type"):
                    self._subtypes[_tag(base._xsd_type)].append(each.resolve())

    def message(self, name: str, parts: Iterable[Part]) -> Shape:
        """A shape for the parts of a message, which is never described as a structure."""
        shape = Shape(name, parts=_by_name(parts))
        # A work list in place of recursion: types may form chains that are longer than Python's stack.
        while self._unfinished:
            complex_type, nested = self._unfinished.pop(0)
            nested.parts = _by_name(self.parts_of(complex_type, nested.name))
        return shape

    def parts_of(self, complex_type: Any, owner: str) -> list[Part]:
        parts = self._own_parts(complex_type, owner)
        subtypes = self._subtypes[_tag(complex_type)] if complex_type.is_global else []
        for subtype in sorted(subtypes, key=lambda each: len(each._extension_types)):
            known = {part.tag for part in parts}
            added = (part for part in self._own_parts(subtype, owner) if part.tag not in known)
            parts += [replace(part, required=False, subtype=_tag(subtype)) for part in added]
        return parts

    def element(self, element: Any, owner: str) -> Part:
        declared = element.type.resolve()
        repeated = _repeats(element)
        is_array = False
        seen = set()
        while (item := _array_item(declared)) is not None:
            is_array = True
            seen.add(id(declared))
            declared = xsd.AnyType() if id(item) in seen else item  # type: ignore[no-untyped-call]
        content = self._content(declared, element.name, owner)
        required = element.min_occurs > 0
        return Part(
            element.qname.text,
            content,
            repeated or is_array,
            required,
            element.nillable,
            is_array=is_array,
            default=element.default,
        )

    def is_structured(self, declared: Any) -> bool:
        declared = declared.resolve()
        if not isinstance(declared, xsd.ComplexType) or _array_item(declared) is not None:
            return False
        return _text_type(declared) is None or bool(_attributes(declared))

    def _content(self, declared: Any, element_name: str, owner: str) -> Shape | str:
        if not self.is_structured(declared):
            return _built_in_name(_text_type(declared) or declared)
        if id(declared) not in self._made:
            if declared.is_global and _tag(declared) in self._names:
                shape = Shape(self._names.pop(_tag(declared)), _tag(declared))
            else:
                shape = Shape(self._free_name(f"{owner.rpartition('_')[2] or owner}_{element_name}"))
            self._made[id(declared)] = (declared, shape)
            self._unfinished.append((declared, shape))
        return self._made[id(declared)][1]

    def _own_parts(self, complex_type: Any, owner: str) -> list[Part]:
        text = _text_type(complex_type)
        parts = [Part(TEXT, _built_in_name(text), required=True)] if text else []
        parts = parts or self._flattened(complex_type._element, owner)
        for each in _attributes(complex_type):
            content = _built_in_name(each.type.resolve())
            parts.append(
                Part(each.qname.text, content, False, each.required, is_attribute=True, default=each.default)
            )
        type_name = complex_type.qname.localname if complex_type.qname else ""
        return [
            replace(part, comment=self._comments.get((type_name, local_name(part.tag)))) for part in parts
        ]

    def _flattened(self, particle: Any, owner: str) -> list[Part]:
        """The elements of a sequence, choice or group, once each and in an order that the schema allows."""
        if particle is None or particle == [] or particle.max_occurs == 0:
            return []
        if isinstance(particle, xsd.Any):
            return [Part(WILDCARD, ANY_TYPE, _repeats(particle))]
        if isinstance(particle, xsd.Element):
            return [self.element(particle, owner)]
        children = [particle.child] if isinstance(particle, Group) else particle
        branches = [self._flattened(child.resolve(), owner) for child in children]
        is_choice = isinstance(particle, xsd.Choice)
        uses = Counter(part.tag for branch in branches for part in branch)
        merged: list[Part] = []
        for branch in branches:
            for index, part in enumerate(branch):
                tags = [each.tag for each in merged]
                if part.tag not in tags:
                    later = (
                        tags.index(each.tag) for each in branch[index:] if is_choice and each.tag in tags
                    )
                    merged.insert(next(later, len(merged)), part)
        optional = particle.min_occurs == 0 or (is_choice and len(branches) > 1)
        return [
            replace(
                part,
                required=part.required and not optional,
                repeated=part.repeated or _repeats(particle) or (uses[part.tag] > 1 and not is_choice),
            )
            for part in merged
        ]

    def _free_name(self, wanted: str) -> str:
        name, number = wanted, 1
        while name in self._taken:
            number += 1
            name = f"{wanted}_{number}"
        self._taken.add(name)
        return name


def _tag(declared: Any) -> str:
    return str(declared.qname.text) if declared.qname else ""


def _repeats(particle: Any) -> bool:
    return bool(particle.max_occurs == "unbounded" or particle.max_occurs > 1)


def _attributes(complex_type: Any) -> list[Any]:
    return [each for each in complex_type._attributes_unwrapped if each.qname is not None]


def _text_type(declared: Any) -> Any:
    """The simple type of the text in a complex type with simple content."""
    content = getattr(declared, "_element", None)
    if not isinstance(content, xsd.Element) or content.name != _SIMPLE_CONTENT:
        return None
    inner = content.type.resolve()
    return _text_type(inner) if isinstance(inner, xsd.ComplexType) else inner


def _array_item(declared: Any) -> Any:
    """The type of the items of a SOAP-encoded array; None for any other type."""
    if not isinstance(declared, xsd.ComplexType):
        return None
    markers = [each for each in _attributes(declared) if each.qname.namespace in (ENCODING_11, ENCODING_12)]
    if not any(each.name == "arrayType" for each in markers):
        return None
    items = [each.array_type for each in markers if each.array_type]
    content: Any = declared._element or ()
    items += [each.type for each in content if isinstance(each, xsd.Element)]
    return items[0].resolve() if items else xsd.AnyType()  # type: ignore[no-untyped-call]


def _built_in_name(simple_type: Any) -> str:
    """The built-in type that a simple type restricts. Lists and unions count as text."""
    if not isinstance(simple_type, xsd.AnySimpleType):
        return ANY_TYPE
    name = getattr(simple_type, "_default_qname", None)
    return "string" if name is None or name.localname in (ANY_TYPE, "anySimpleType") else str(name.localname)


def _by_name(parts: Iterable[Part]) -> dict[str, Part]:
    named: dict[str, Part] = {}
    # Elements keep their names; the other parts make way for them.
    parts = list(parts)
    elements = {local_name(each.tag) for each in parts if not each.is_attribute}
    for part in parts:
        name = {TEXT: "value", WILDCARD: "any"}.get(part.tag, local_name(part.tag))
        if part.is_attribute and (name in elements or name in named):
            name = f"attr_{name}"
        while name in named or (part.tag == WILDCARD and name in elements):
            name += "_"
        named[name] = part
    return named
