"""Runs an Invoke: one call for each distinct input, and a row for each way of choosing its fields' values."""

from __future__ import annotations

import hashlib
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING, TypeAlias

import pyarrow as pa

from mediator.algebra.arrow import to_batch, to_values
from mediator.algebra.plans import CALL, Field, Invoke
from mediator.connectors.context import Context
from mediator.connectors.http.overlap import Jobs
from mediator.connectors.soap.contract import Method, Part, Shape
from mediator.connectors.soap.markup import Node
from mediator.connectors.soap.reading import Reader, value_of
from mediator.connectors.soap.replies import outputs_in
from mediator.connectors.soap.writing import Content, Writer, xml_text
from mediator.logic.errors import ModelError, SourceError, did_you_mean
from mediator.logic.types import comparable_kinds
from mediator.logic.values import IRI, Value, encode

if TYPE_CHECKING:
    from mediator.connectors.soap.connector import SoapConnector

Row: TypeAlias = dict[str, Value]


@dataclass(frozen=True)
class _Use:
    """A field with the part that it stands for, and the fields inside it."""

    field: Field
    part: Part
    path: str
    children: tuple[_Use, ...]


@dataclass(frozen=True)
class _Given:
    """What one row of keys makes of the inputs, and where in the message each nested input stands."""

    content: Content
    places: Mapping[str, str]


class Calls:
    """One run of one Invoke."""

    def __init__(self, connector: SoapConnector, invoke: Invoke, label: str, context: Context) -> None:
        self._connector = connector
        self._invoke = invoke
        self._label = label
        self._context = context
        contract = connector.contract(context)
        if invoke.operation not in contract.methods:
            raise self._outdated(f"operation `{invoke.operation}`", None)
        self._method: Method = contract.methods[invoke.operation]
        self._address = connector.address(contract)
        self._writer = Writer(connector.name, contract, self._method, connector.settings.soap_headers)
        top = [each for each in invoke.fields if each.parent is None]
        request, response = self._method.request.shape, self._method.response.shape
        self._inputs = self._uses([each for each in top if each.is_input], request, invoke.operation)
        self._outputs = self._uses([each for each in top if not each.is_input], response, invoke.operation)

    def batches(self, keys: pa.Table | None) -> Iterator[pa.RecordBatch]:
        columns = self._invoke.columns
        values = [to_values(keys[name], columns[name]) for name in self._invoke.inputs] if keys else []
        askers: dict[Content, list[tuple[Row, _Given]]] = defaultdict(list)
        for key in zip(*values, strict=True) if self._invoke.inputs else [()]:
            row = dict(zip(self._invoke.inputs, key, strict=True))
            if given := self._given(self._inputs, row, "in"):
                askers[given.content].append((row, given))
        jobs: Jobs[Content, bytes | None] = self._context.shared(
            ("soap calls", self._connector.name, self._method.name),
            lambda: Jobs(remember=True),
        )
        width = self._connector.settings.max_parallel
        with closing(jobs.results(askers, self._call, width, self._context)) as results:
            for ready in results:
                rows = [
                    row for content, reply in ready for row in self._rows(content, reply, askers[content])
                ]
                if rows:
                    yield to_batch([[row[name] for name in columns] for row in rows], columns)

    def _call(self, inputs: Content, context: Context) -> bytes | None:
        client, not_found = self._connector.client, self._connector.settings.not_found
        request = self._writer.request(self._address, inputs, self._label)
        return client.send(request, context, lambda reply: outputs_in(reply, self._method, not_found, client))

    def _uses(self, fields: Sequence[Field], shape: Shape, path: str) -> tuple[_Use, ...]:
        uses = []
        for each in fields:
            inner_path = f"{path}.{each.element}"
            if (part := shape.parts.get(each.element)) is None:
                raise self._outdated(f"element `{inner_path}`", did_you_mean(each.element, shape.parts))
            if not comparable_kinds(part.type) & each.type.kinds:
                raise self._outdated(f"element `{inner_path}` of the type {each.type}", None)
            inside = [child for child in self._invoke.fields if child.parent == each.name]
            children = self._uses(inside, part.content, inner_path) if isinstance(part.content, Shape) else ()
            uses.append(_Use(each, part, inner_path, children))
        return tuple(uses)

    def _outdated(self, what: str, hint: str | None) -> ModelError:
        name = self._connector.name
        hint = hint or f"run `mediator source refresh {name}`"
        return ModelError(f"the WSDL of source `{name}` has no {what}", self._invoke.span, hint)

    def _given(self, uses: Sequence[_Use], row: Row, place: str) -> _Given | None:
        """None when no message can say this: two values for one single element, or text that XML forbids."""
        by_element: dict[str, list[_Use]] = defaultdict(list)
        for use in uses:
            by_element[use.field.element].append(use)
        content = []
        places: dict[str, str] = {}
        for element, alike in sorted(by_element.items()):
            values: list[str | Content] = []
            for index, group in enumerate([[use] for use in alike] if alike[0].part.repeated else [alike]):
                if isinstance(group[0].part.content, Shape):
                    inner_place = f"{place}.{element}.{index}"
                    inner = self._given([child for use in group for child in use.children], row, inner_place)
                    if inner is None:
                        return None
                    places |= {**inner.places, **{use.field.name: inner_place for use in group}}
                    values.append(inner.content)
                elif (text := self._text(group, row)) is None:
                    return None
                else:
                    values.append(text)
            content.append((element, tuple(values)))
        return _Given(tuple(content), places)

    def _text(self, uses: Sequence[_Use], row: Row) -> str | None:
        first, *others = (row[use.field.name] for use in uses)
        if any(other != first for other in others):
            return None
        if (text := xml_text(first, uses[0].part)) is None:
            problem = (
                f"a value for `{uses[0].path}` was not sent, since XML cannot hold its control characters"
            )
            self._context.warn(f"source `{self._connector.name}`: {problem}")
        return text

    def _rows(self, content: Content, reply: bytes | None, askers: list[tuple[Row, _Given]]) -> Iterator[Row]:
        if reply is None:
            return
        identity = ascii((self._connector.name, self._method.name, content)).encode()
        call = "_:call" + hashlib.sha256(identity).hexdigest()[:32]
        try:
            reader = Reader(reply, self._method)
            shape = self._method.response.shape
            outputs = self._choices(reader, reader.root, shape, self._outputs, f"{call}.out", set())
        except ValueError as error:
            reason = f"the reply to `{self._method.name}` {self._connector.client.quoted(str(error))}"
            raise SourceError(self._connector.name, reason) from None
        for row, given in askers:
            nested = {name: IRI(f"{call}.{place}") for name, place in given.places.items()}
            inputs: Row = {CALL: IRI(call), **row, **nested}
            yield from (inputs | each for each in outputs)

    def _choices(
        self, reader: Reader, node: Node, shape: Shape, uses: Sequence[_Use], label: str, unread: set[str]
    ) -> list[Row]:
        """Every way of choosing a value inside `node` for each field. `unread` has the places reported."""
        options = []
        for use in uses:
            name, part, place = use.field.name, use.part, f"{label}.{use.field.element}"
            found: list[Row] = []
            if isinstance(part.content, Shape):
                for index, child in enumerate(reader.nodes(node, shape, part)):
                    inside = self._choices(
                        reader, child, part.content, use.children, f"{place}.{index}", unread
                    )
                    found += [{name: IRI(f"{place}.{index}"), **each} for each in inside]
            else:
                values = [value_of(text, part, use.field.type) for text in reader.texts(node, shape, part)]
                if None in values and place not in unread:
                    unread.add(place)
                    self._context.unreadable(self._connector.name, use.path, values.count(None))
                found = [{name: value} for value in _distinct(values)]
            options.append(found)
        return [
            {name: value for each in chosen for name, value in each.items()} for chosen in product(*options)
        ]


def _distinct(values: Sequence[Value | None]) -> list[Value]:
    """A property has a set of values, so one that a repeated element holds twice is one fact."""
    return list({encode(value): value for value in values if value is not None}.values())
