"""Triples maps as rules over the source's module, one for each class, predicate, object and graph."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

from mediator.languages.r2rml.identifiers import qualified_name
from mediator.languages.r2rml.syntax import (
    DEFAULT_GRAPH,
    MappingDocument,
    Reference,
    TermMap,
    TermType,
    TriplesMap,
)
from mediator.languages.r2rml.tables import Database, LogicalTable, find_table
from mediator.languages.r2rml.terms import Rows, Setting, apply
from mediator.logic.errors import ModelError
from mediator.logic.names import TYPE, Names
from mediator.logic.predicates import template_of
from mediator.logic.rules import And, Apply, Atom, Builtin, Constant, Form, Formula, Rule, Term, Variable
from mediator.logic.types import comparable_kinds
from mediator.logic.values import IRI

_TYPE_MAP, _DEFAULT_GRAPH_MAP = (TermMap(TermType.IRI, Constant(each)) for each in (TYPE, DEFAULT_GRAPH))


def mapping_rules(
    document: MappingDocument, database: Database, names: Names, base: str | None
) -> list[Rule]:
    """`base` is the source's base IRI, which goes before the document's own."""
    writer = _RuleWriter(
        document, database, Setting(database.name, database.dialect, names, base or document.base)
    )
    return [rule for each in document.maps.values() for rule in writer.rules(each)]


class _RuleWriter:
    def __init__(self, document: MappingDocument, database: Database, setting: Setting) -> None:
        self._maps = document.maps
        self._database = database
        self._setting = setting
        self._tables: dict[tuple[str | None, str | None], LogicalTable] = {}

    def rules(self, triples: TriplesMap) -> Iterator[Rule]:
        # A map that states nothing must be valid all the same.
        self._rows(triples).term(triples.subject)
        for each, graph in product(triples.classes, triples.graphs or [_DEFAULT_GRAPH_MAP]):
            yield from self._rules(triples, _TYPE_MAP, TermMap(TermType.IRI, Constant(each)), graph)
        for stated in triples.properties:
            graphs = dict.fromkeys((*triples.graphs, *stated.graphs)) or [_DEFAULT_GRAPH_MAP]
            for predicate, value, graph in product(stated.predicates, stated.objects, graphs):
                yield from self._rules(triples, predicate, value, graph)

    def _table(self, triples: TriplesMap) -> LogicalTable:
        key = triples.table, triples.query
        if key not in self._tables:
            try:
                self._tables[key] = _logical_table(self._database, *key)
            except ModelError as error:
                raise triples.place.error(
                    error.message, triples.table or triples.query or "", error.hint
                ) from None
        return self._tables[key]

    def _rows(self, triples: TriplesMap, role: str = "") -> Rows:
        return Rows(self._table(triples), triples.query is not None, triples.place, self._setting, role)

    def _rules(
        self, triples: TriplesMap, predicate_map: TermMap, value_map: TermMap | Reference, graph_map: TermMap
    ) -> Iterator[Rule]:
        """A computed predicate may turn out to be rdf:type, and a computed graph the default one."""
        rows = self._rows(triples)
        readings, joins = [rows], list[Formula]()
        if isinstance(value_map, Reference):
            parent = self._maps[value_map.parent]
            if value_map.joins:
                readings.append(self._rows(parent, "Parent"))
                joins = [_join(rows, readings[1], *pair) for pair in value_map.joins]
            elif self._table(parent) != self._table(triples):
                message = (
                    f"its parent `{parent.place.name}` reads another table, so it needs a join condition"
                )
                raise triples.place.error(message, "rr:parentTriplesMap")
            value_map = parent.subject
        predicate, graph = rows.term(predicate_map), rows.term(graph_map)
        may_be_class = value_map.term_type is not TermType.LITERAL
        kinds = _cases(predicate, TYPE) if may_be_class else [(False, [])]
        for (is_member, about_predicate), (is_default, about_graph) in product(
            kinds, _cases(graph, DEFAULT_GRAPH)
        ):
            module = None if is_default else graph
            subject, value = rows.term(triples.subject, module), readings[-1].term(value_map, module)
            named: list[Formula] = []
            subject, value = _named(subject, "_Subject", named), _named(value, "_Object", named)
            module = module and _named(module, "_Graph", named)
            span = triples.place.span
            if is_member:
                head = Atom(Form.MEMBER, value, (subject,), module, span)
            else:
                head = Atom(
                    Form.VALUE, _named(predicate, "_Predicate", named), (subject, value), module, span
                )
            atoms = [formula for each in readings for formula in each.body()]
            body = And((*atoms, *joins, *about_predicate, *about_graph, *named))
            yield Rule((head,), body, triples.place.name, span=span)


def _logical_table(database: Database, table: str | None, query: str | None) -> LogicalTable:
    if table is not None:
        *namespaces, name = qualified_name(table)
        if len(namespaces) <= 1:
            return LogicalTable.of(find_table(database, next(iter(namespaces), None), name))
    from mediator.languages.r2rml.queries import query_table

    return query_table(database, f"SELECT * FROM {table}" if query is None else query)


def _join(child: Rows, parent: Rows, child_column: str, parent_column: str) -> Formula:
    own, other = child.cell(child_column), parent.cell(parent_column)
    sides: tuple[Term, Term] = child.variable(own), parent.variable(other)
    if not comparable_kinds(own.column.type) & other.column.type.kinds:
        sides = apply("text", sides[0]), apply("text", sides[1])
    return Builtin("eq", sides)


def _named(term: Term, name: str, body: list[Formula]) -> Term:
    """Calculations other than templates, and literals with a spelling of their own, stand in the body."""
    is_calculated = isinstance(term, Apply) and template_of(term) is None
    if not is_calculated and not (isinstance(term, Constant) and term.term is not None):
        return term
    body.append(Builtin("eq", (Variable(name), term)))
    return Variable(name)


def _cases(term: Term, special: IRI) -> list[tuple[bool, list[Formula]]]:
    """Whether the term is the special IRI, for each way in which that can turn out, with the test for it."""
    if isinstance(term, Constant):
        return [(term.value == special, [])]
    if (template := template_of(term)) and not template.fits(special):
        return [(False, [])]
    return [(name == "eq", [Builtin(name, (term, Constant(special)))]) for name in ("eq", "ne")]
