"""IRI templates: how function terms and row identities become IRIs, and back."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import Generic, TypeVar
from urllib.parse import unquote

from mediator.logic.names import percent_encode
from mediator.logic.types import Kind, Type
from mediator.logic.values import IRI, Value, lexical
from mediator.logic.xsd import datatype_of_kind, parse_literal

# Characters that an encoded argument never holds, so they mark where one ends.
_SEPARATORS = r"""/:;=?#&@!$'*+,\[\] <>"{}|\\^`"""
_HOLE = "\0"

Item = TypeVar("Item")


@dataclass(frozen=True)
class Template:
    """Fixed text around holes: `parts` has one more item than there are arguments.

    A literal fills its hole with its percent-encoded canonical text. An object does the same inside
    parentheses, which no encoded literal holds, so objects and nested terms come back out as objects.
    """

    parts: tuple[str, ...]

    @classmethod
    def of_function(cls, functor: IRI, arity: int) -> Template:
        return cls((functor.value + "/", *["/"] * (arity - 1), ""))

    @property
    def arity(self) -> int:
        return len(self.parts) - 1

    @cached_property
    def pattern(self) -> str:
        """A regular expression for this template's IRIs, with a group for each hole; RE2 reads it too."""
        escaped = (re.sub(r"([\\.^$|?*+()\[\]{}])", r"\\\1", part) for part in self.parts)
        return f"([^{_SEPARATORS}]*)".join(escaped)

    @cached_property
    def _pieces(self) -> list[str]:
        """Segments at even positions, the separators between them at odd ones."""
        return re.split(f"([{_SEPARATORS}])", _HOLE.join(self.parts))

    @cached_property
    def injective(self) -> bool:
        """Whether the IRI determines the text of each argument. `{a}-{b}` does not."""
        return all(piece.count(_HOLE) <= 1 for piece in self._pieces)

    def may_overlap(self, other: Template) -> bool:
        """False when no IRI fits both templates."""
        if self == other:
            return True
        return len(self._pieces) == len(other._pieces) and all(
            map(_segments_may_overlap, self._pieces, other._pieces)
        )

    def build(self, arguments: Sequence[Value]) -> IRI:
        filled = (_fill(value) + part for value, part in zip(arguments, self.parts[1:], strict=True))
        return IRI(self.parts[0] + "".join(filled))

    def fits(self, iri: IRI) -> bool:
        return re.fullmatch(self.pattern, iri.value) is not None

    def arguments(self, iri: IRI) -> list[IRI | str] | None:
        """The objects and texts that an injective template builds this IRI from, if any."""
        found = re.fullmatch(self.pattern, iri.value)
        if found is None:
            return None
        values: list[IRI | str] = [
            IRI(unquote(text[1:-1])) if text.startswith("(") else unquote(text) for text in found.groups()
        ]
        return values if self.build(values) == iri else None

    def __str__(self) -> str:
        return "{}".join(self.parts)


class TemplateIndex(Generic[Item]):
    """Finds the items whose template may overlap a given one, without trying each. None overlaps all."""

    def __init__(self, items: Iterable[tuple[Template | None, Item]]) -> None:
        self._always: list[Item] = []
        # By where the holes are, then by the fixed pieces.
        self._layouts: dict[tuple[bool, ...], dict[tuple[str, ...], list[tuple[Template, Item]]]] = {}
        for template, item in items:
            if template is None:
                self._always.append(item)
            else:
                layout = tuple(_HOLE not in piece for piece in template._pieces)
                fixed = tuple(compress(template._pieces, layout))
                self._layouts.setdefault(layout, {}).setdefault(fixed, []).append((template, item))

    def overlapping(self, wanted: Template) -> Iterator[Item]:
        yield from self._always
        for layout, by_pieces in self._layouts.items():
            fixed = tuple(compress(wanted._pieces, layout))
            groups = (
                by_pieces.values() if any(_HOLE in piece for piece in fixed) else [by_pieces.get(fixed, [])]
            )
            yield from (item for group in groups for template, item in group if template.may_overlap(wanted))


def value_with_text(text: str, wanted: Type) -> Value | None:
    """The value of a one-kind type whose canonical text is exactly `text`: `42`, but not `042`."""
    (kind,) = wanted.kinds
    datatype = datatype_of_kind(kind)
    if datatype is None or kind is Kind.LANGUAGE_STRING:
        return None
    try:
        value = parse_literal(text, datatype)
    except ValueError:
        return None
    return value if lexical(value) == text else None


def _fill(value: Value) -> str:
    text = percent_encode(lexical(value))
    return f"({text})" if isinstance(value, IRI) else text


def _segments_may_overlap(left: str, right: str) -> bool:
    if _HOLE not in left and _HOLE not in right:
        return left == right
    starts = zip(left.partition(_HOLE)[0], right.partition(_HOLE)[0], strict=False)
    ends = zip(left.rpartition(_HOLE)[2][::-1], right.rpartition(_HOLE)[2][::-1], strict=False)
    return all(a == b for a, b in (*starts, *ends))
