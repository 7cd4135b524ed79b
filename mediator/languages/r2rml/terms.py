"""Term maps as terms over the variables of one rule's body."""

from __future__ import annotations

import re
from dataclasses import dataclass

from mediator.languages.r2rml.identifiers import column_name, split_template
from mediator.languages.r2rml.syntax import Place, TermMap, TermType
from mediator.languages.r2rml.tables import Cell, LogicalTable, Test
from mediator.logic.errors import ModelError
from mediator.logic.names import XSD, Names, percent_encode
from mediator.logic.references import is_absolute
from mediator.logic.rules import Apply, Atom, Builtin, Constant, Form, Formula, Not, Term, Variable
from mediator.logic.types import DOUBLE
from mediator.logic.values import IRI

_NOT_IN_IRI = r'[\x00- <>"{}|\\^`\x7f]'


@dataclass(frozen=True)
class Setting:
    """What all rules of one mapping share."""

    source: str
    dialect: str
    names: Names
    # The base IRI, if the connector file or the mapping gives one.
    base: str | None


def apply(function: str, *arguments: Term | str) -> Apply:
    return Apply(function, tuple(Constant(each) if isinstance(each, str) else each for each in arguments))


def natural_literal(value: Term, is_double: bool) -> Term:
    """Only a double is spelt otherwise in RDF from a database than in our own canonical text."""
    return apply("#literal", value, XSD + "double", "") if is_double else value


class Rows:
    """One reading of a logical table in a rule's body. It asks only for the columns that are used."""

    def __init__(
        self, table: LogicalTable, is_query: bool, place: Place, setting: Setting, role: str
    ) -> None:
        self._table = table
        self._is_query = is_query
        self._place = place
        self._setting = setting
        self._role = role
        self._variables: dict[Cell, Variable] = {}

    def cell(self, reference: str, about: str = "") -> Cell:
        columns = self._table.columns
        try:
            wanted = column_name(reference)
        except ModelError as error:
            raise self._place.error(error.message, about or reference, error.hint) from None
        name = wanted.in_mapping(columns, self._setting.dialect, as_spelt=self._is_query)
        if name is None:
            table = "its SQL query" if self._is_query else f"`{self._table.relations[0].name}`"
            message = f"{table} has no column `{wanted.name}`"
            raise self._place.error(message, about or reference, wanted.hint(columns))
        return columns[name]

    def variable(self, cell: Cell) -> Variable:
        """Named after its column, since proofs show it."""
        if cell not in self._variables:
            name = self._role + re.sub(r"[\W_]", "", cell.column.name.title())
            name = name if name[:1].isalpha() else f"Column{name}"
            taken = Variable(name) in self._variables.values()
            self._variables[cell] = Variable(f"{name}_{len(self._variables)}" if taken else name)
        return self._variables[cell]

    def body(self) -> list[Formula]:
        """To be called last."""
        tests = [formula for test in self._table.tests for formula in self._test(test)]
        atoms: list[Formula] = []
        for index, relation in enumerate(self._table.relations):
            atoms.append(self._atom(Form.MEMBER, relation.name, index))
            own = ((cell, value) for cell, value in self._variables.items() if cell.table == index)
            atoms += (self._atom(Form.VALUE, cell.column.name, index, value) for cell, value in own)
        return atoms + tests

    def _atom(self, form: Form, name: str, table: int, *value: Term) -> Atom:
        names, row = self._setting.names, Variable(f"_{self._role}Row{table + 1}")
        module = Constant(names.iri(self._setting.source))
        return Atom(form, Constant(names.iri(name)), (row, *value), module, self._place.span)

    def _test(self, test: Test) -> list[Formula]:
        table, column = test.subject
        if test.operator == "is_null":
            anything = Variable(f"_#{self._role}{table} {column.name}")
            return [Not(self._atom(Form.VALUE, column.name, table, anything))]
        subject = self.variable(test.subject)
        others = [self.variable(each) if isinstance(each, Cell) else Constant(each) for each in test.others]
        return [Builtin(test.operator, (subject, *others))] if others else []

    def term(self, term_map: TermMap, graph: Term | None = None) -> Term:
        """A blank node belongs to its graph: the same label gives another node elsewhere."""
        if term_map.constant is not None:
            return term_map.constant
        if term_map.column is not None:
            parts, cells = ["", ""], [self.cell(term_map.column)]
        else:
            parts, cells = self._template(term_map.template or "")
        values: list[Term] = [self.variable(cell) for cell in cells]
        has_double = any(cell.column.type == DOUBLE for cell in cells)
        if term_map.term_type is TermType.LITERAL:
            return self._literal(term_map, parts, values, has_double)
        if term_map.term_type is TermType.BLANK_NODE:
            start = f"_:{percent_encode(self._setting.source)}/"
            pattern = start + "{}/" * (graph is not None) + "{}".join(map(percent_encode, parts))
            return apply("#node", pattern, *([graph] if graph else []), *values)
        if term_map.column is not None:
            return apply("#columnIri", values[0], self._setting.base or "", str(self._place))
        return self._iri(term_map.template or "", "{}".join(parts), values, has_double)

    def _template(self, template: str) -> tuple[list[str], list[Cell]]:
        try:
            parts, references = split_template(template)
        except ModelError as error:
            raise self._place.error(error.message, template, error.hint) from None
        return list(parts), [self.cell(each, template) for each in references]

    def _iri(self, template: str, pattern: str, values: list[Term], has_double: bool) -> Term:
        fixed = pattern.replace("{}", "x") if pattern.count("{}") == len(values) else pattern
        if found := re.search(rf"{_NOT_IN_IRI}|%(?![0-9A-Fa-f]{{2}})", fixed):
            message = f"the template `{template}` gives no valid IRI, since it holds {found[0]!r}"
            raise self._place.error(message, template, "for text, add `rr:termType rr:Literal`")
        base = self._setting.base or self._setting.names.base
        if not is_absolute(pattern) and is_absolute(fixed):
            # A column fills part of the scheme, so only its values tell whether the IRI is whole.
            return apply("#columnIri", apply("#node", pattern, *values), base, str(self._place))
        pattern = pattern if is_absolute(pattern) else base + pattern
        function = "#node" if has_double else "template"
        return apply(function, pattern, *values) if values else Constant(IRI(pattern))

    def _literal(self, term_map: TermMap, parts: list[str], values: list[Term], is_double: bool) -> Term:
        pieces: list[Term | str] = [parts[0]]
        for value, part in zip(values, parts[1:], strict=True):
            pieces += [apply("#naturalText", value), part]
        pieces = [each for each in pieces if each != ""] or [""]
        text = pieces[0] if len(pieces) == 1 else apply("concat", *pieces)
        if term_map.language:
            return apply("#withLanguage", text, term_map.language)
        if term_map.datatype:
            return apply(
                "#literal", values[0] if parts == ["", ""] else text, term_map.datatype, str(self._place)
            )
        if term_map.column is not None:
            return natural_literal(values[0], is_double)
        return Constant(text) if isinstance(text, str) else text
