"""The leaves that sources give: a row, a call or a triple."""

from __future__ import annotations

from collections.abc import Sequence

from mediator.algebra.schema import ROW_NUMBER, Relation, Style
from mediator.connectors.protocol import Source
from mediator.logic.rules import Atom, Form, Term
from mediator.logic.templates import value_with_text
from mediator.logic.types import STRING
from mediator.logic.values import IRI
from mediator.planner.lowering.table_frames import row_template
from mediator.planner.model import Model
from mediator.proofs.goals import value_of
from mediator.proofs.oracle import Bindings
from mediator.proofs.phrases import Phrases, Shown
from mediator.proofs.tree import Step


class SourceFacts:
    def __init__(self, model: Model, phrases: Phrases) -> None:
        self._model = model
        self._phrases = phrases

    def name(self, atom: Atom, row: Bindings | None = None) -> str:
        """The table, column, operation or element that the atom names."""
        value = value_of(atom.name, row or {})
        return (self._model.names.local(value) or value.value) if isinstance(value, IRI) else ""

    def frame(self, first: Atom, atoms: Sequence[Atom]) -> list[Atom]:
        """Those of the atoms that are about the same row or call as `first`; a triple stands alone."""
        source = self._source(first)
        if source.schema.style is Style.GRAPH:
            return [first]
        own = [atom for atom in atoms if self._model.source_of(atom.module) is source]
        if source.schema.style is Style.TABLES:
            return [atom for atom in own if atom.arguments[0] == first.arguments[0]]
        subject = self._call_of(first.arguments[0], own)
        return [atom for atom in own if self._call_of(atom.arguments[0], own) == subject]

    def inputs(self, frame: Sequence[Atom]) -> list[Atom]:
        """The atoms that make a call: the operation, then its inputs. None if the frame is no call."""
        operations = self._source(frame[0]).schema.operations
        root = next((a for a in frame if a.form is Form.MEMBER and self.name(a) in operations), None)
        if root is None:
            return []
        names = {element.name for element in operations[self.name(root)].inputs}
        values = [atom for atom in frame if atom.form is Form.VALUE]
        found = [a for a in values if a.arguments[0] == root.arguments[0] and self.name(a) in names]
        for outer in found:
            found += [a for a in values if a.arguments[0] == outer.arguments[1] and a not in found]
        return [root, *found]

    def step(self, frame: Sequence[Atom], around: Sequence[Atom], row: Bindings) -> Step:
        source = self._source(frame[0])
        note, details = f"from {source.name}", {"source": source.name}
        if source.schema.style is Style.GRAPH:
            triple = Atom(frame[0].form, frame[0].name, frame[0].arguments)
            return Step("triple", self._phrases.formula(triple, row), note, details=details)
        if source.schema.style is Style.OPERATIONS:
            whole = self.frame(frame[0], around)
            asked = self.inputs(whole)
            given, outputs = self.elements(asked, whole, row), self.elements(frame, whole, row)
            outputs = {name: value for name, value in outputs.items() if name not in given}
            operation = self.name(asked[0])
            text = f"{operation}({listed(given)}) returned {listed(outputs) or 'a reply'}"
            return Step(
                "call",
                text,
                note,
                details={**details, "operation": operation, "inputs": given, "outputs": outputs},
            )
        table, key = self.identify(source, value_of(frame[0].arguments[0], row))
        read = {
            self.name(atom, row): self._cell(source, atom.arguments[1], row)
            for atom in frame
            if atom.form is Form.VALUE
        }
        others = listed({name: value for name, value in read.items() if name not in key})
        text = row_text(table, key) + (f" has {others}" if others else "")
        return Step("row", text, note, details={**details, "table": table, "key": key, "columns": read})

    def elements(self, atoms: Sequence[Atom], whole: Sequence[Atom], values: Shown) -> dict[str, str]:
        """The plain values among the atoms of a call, by their paths in the message."""
        subjects = {atom.arguments[0] for atom in whole}
        parents = {a.arguments[1]: a for a in whole if a.form is Form.VALUE and a.arguments[1] in subjects}
        found: dict[str, str] = {}
        for atom in atoms:
            if atom.form is Form.VALUE and atom.arguments[1] not in parents:
                path = [atom]
                while (parent := parents.get(path[0].arguments[0])) and parent not in path:
                    path.insert(0, parent)
                name, value = ".".join(map(self.name, path)), self._phrases.term(atom.arguments[1], values)
                found[name] = f"{found[name]} and {value}" if name in found else value
        return found

    def identify(self, source: Source, row: object) -> tuple[str, dict[str, str]]:
        """The table and key in a row's IRI; no table if it is no row's."""
        relations = (*source.schema.relations.values(), *source.schema.derived.values())
        for relation in relations if isinstance(row, IRI) else ():
            assert isinstance(row, IRI)
            if parts := row_template(source, relation, self._model.names).arguments(row):
                pairs = zip(relation.identity, parts, strict=True)
                key = {name: self._key(relation, name, str(text)) for name, text in pairs}
                return relation.name, {} if ROW_NUMBER in key else key
        return "", {}

    def _key(self, relation: Relation, column: str, text: str) -> str:
        of = relation.by_name[column].type
        value = value_with_text(text, of) if len(of.kinds) == 1 and of != STRING else None
        return self._phrases.value(text if value is None else value)

    def _cell(self, source: Source, term: Term, row: Bindings) -> str:
        table, key = self.identify(source, value_of(term, row))
        return row_text(table, key) if table else self._phrases.term(term, row)

    def _source(self, atom: Atom) -> Source:
        source = self._model.source_of(atom.module)
        assert source is not None
        return source

    def _call_of(self, subject: Term, atoms: Sequence[Atom]) -> Term:
        parents = {atom.arguments[1]: atom.arguments[0] for atom in atoms if atom.form is Form.VALUE}
        while subject in parents:
            subject = parents.pop(subject)
        return subject


def listed(values: dict[str, str]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in values.items())


def row_text(table: str, key: dict[str, str]) -> str:
    return f"row ({listed(key)}) of {table}" if key else f"a row of {table}"
