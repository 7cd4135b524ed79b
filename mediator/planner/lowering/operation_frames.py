"""Frames over a service: the atoms about one call, and about the elements nested in it, become one Invoke."""

from __future__ import annotations

from collections.abc import Sequence

from mediator.algebra.plans import CALL, Field, Invoke
from mediator.algebra.schema import Element, Operation
from mediator.connectors.protocol import Source
from mediator.logic.errors import ModelError, Span
from mediator.logic.names import Names
from mediator.logic.rules import Atom, Form, Term
from mediator.planner.lowering.source_frames import SourceReading, local_name, not_in_source


class UnboundInputError(ModelError):
    """An operation cannot be called, as nothing gives one of its inputs a value."""

    def __init__(self, source: str, operation: str, name: str, span: Span | None) -> None:
        hint = f"give `{name}` a constant, or a variable that another condition binds"
        super().__init__(f"operation `{operation}` of source `{source}` needs its input `{name}`", span, hint)


class OperationFrames:
    def __init__(self, source: Source, names: Names) -> None:
        self._source = source
        self._names = names
        self._schema = source.schema

    def context(self, nested: Sequence[Atom], outer: Sequence[Atom]) -> list[Atom]:
        """The outer atoms about each call that the nested ones go on about."""
        subjects = {atom.arguments[0] for atom in nested if atom.arguments}
        found: list[Atom] = []
        for root in self._roots(outer):
            tree = _Call(self._source, self._names, root, outer)
            if subjects & tree.objects:
                found += [atom for atom in tree.atoms if atom not in nested]
        return found

    def read(self, atoms: Sequence[Atom]) -> SourceReading:
        reading = SourceReading()
        placed: set[Atom] = set()
        for root in self._roots(atoms):
            call = _Call(self._source, self._names, root, atoms)
            invoke = reading.add(
                Invoke(self._source.name, call.operation.name, tuple(call.fields), root.span)
            )
            reading.matches += [(term, invoke.col(name)) for term, name in call.matches]
            placed.update(call.atoms)
        for atom in atoms:
            if atom in placed:
                continue
            name = _name(atom, self._source, self._names)
            if atom.form is Form.MEMBER and name not in self._schema.structures:
                raise not_in_source(self._source, "operation", name, self._schema.operations, atom)
            raise ModelError(
                f"`{name}` is not part of a call of source `{self._source.name}`",
                atom.name.span or atom.span,
                f"start from the operation in the same rule: `?_:Operation[...]@{self._source.name}`",
            )
        return reading

    def _roots(self, atoms: Sequence[Atom]) -> list[Atom]:
        return [
            atom
            for atom in dict.fromkeys(atoms)
            if _name(atom, self._source, self._names) in self._schema.operations and atom.form is Form.MEMBER
        ]


def _name(atom: Atom, source: Source, names: Names) -> str:
    name = local_name(atom, source, names)
    if name is None:
        message = f"the operations and elements of source `{source.name}` must be named"
        raise ModelError(message, atom.name.span, "a variable here would call every operation")
    return name


class _Call:
    """The fields of one call, gathered from the atoms that hang on it."""

    def __init__(self, source: Source, names: Names, root: Atom, atoms: Sequence[Atom]) -> None:
        self._source = source
        self._names = names
        self._root = root
        self._all = list(dict.fromkeys(atoms))
        self.operation: Operation = source.schema.operations[_name(root, source, names)]
        self.atoms = [root]
        self.objects = {root.arguments[0]}
        self.fields: list[Field] = []
        self.matches: list[tuple[Term, str]] = [(root.arguments[0], CALL)]
        self._enter(
            root.arguments[0], None, self.operation.inputs, self.operation.outputs, self.operation.name
        )
        self._require(None, self.operation.inputs)

    def _enter(
        self,
        subject: Term,
        parent: str | None,
        inputs: Sequence[Element],
        outputs: Sequence[Element],
        place: str,
    ) -> None:
        elements = {element.name: element for element in (*outputs, *inputs)}
        for atom in self._all:
            if atom.arguments[0] != subject or atom in self.atoms:
                continue
            name = _name(atom, self._source, self._names)
            if atom.form is Form.MEMBER:
                self.atoms += [atom] if name == place else []
                continue
            if name not in elements:
                raise not_in_source(self._source, "element", name, elements, atom, place)
            self.atoms.append(atom)
            element = elements[name]
            use = self._field(parent, element, element in inputs)
            self.matches.append((atom.arguments[1], use.name))
            if element.structure is not None:
                self.objects.add(atom.arguments[1])
                inner = self._schema_of(element)
                asked, given = (inner, ()) if use.is_input else ((), inner)
                self._enter(atom.arguments[1], use.name, asked, given, element.structure)

    def _schema_of(self, element: Element) -> Sequence[Element]:
        return self._source.schema.structures[element.structure].elements if element.structure else ()

    def _field(self, parent: str | None, element: Element, is_input: bool) -> Field:
        same = [each for each in self.fields if (each.parent, each.element) == (parent, element.name)]
        if same and not element.repeated:
            return same[0]
        name = element.name if parent is None else f"{parent}.{element.name}"
        if name == CALL or any(each.name.casefold() == name.casefold() for each in self.fields):
            name += f"#{len(self.fields)}"
        self.fields.append(Field(name, parent, element.name, element.type, is_input))
        return self.fields[-1]

    def _require(
        self, parent: str | None, elements: Sequence[Element], seen: tuple[Element, ...] = ()
    ) -> None:
        for element in elements:
            uses = [each for each in self.fields if (each.parent, each.element) == (parent, element.name)]
            if element.required and not uses and element not in seen:
                if element.structure is None:
                    name = element.name if parent is None else f"{parent}.{element.name}"
                    raise UnboundInputError(self._source.name, self.operation.name, name, self._root.span)
                uses = [self._field(parent, element, True)]
            for use in uses:
                self._require(use.name, self._schema_of(element), (*seen, element))
