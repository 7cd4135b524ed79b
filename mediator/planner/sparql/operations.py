"""A source of operations, read as a graph."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from mediator.algebra.expressions import Expr, Param
from mediator.algebra.plans import Plan
from mediator.languages.sparql.tree import Path, Term, Triple
from mediator.logic.errors import ModelError
from mediator.logic.names import TYPE
from mediator.logic.rules import And, Atom, Constant, Form, Variable
from mediator.logic.values import IRI
from mediator.planner.lowering.scope import Scope
from mediator.planner.unfolding import Unfolder


def calls(
    unfolder: Unfolder, module: IRI, triples: Sequence[Triple], end: Callable[[Term], str | Expr]
) -> Plan:
    """Triples about a source of operations are read together, as its frames are: one subject is one call."""
    scope, atoms = Scope(), []

    def place(term: Term) -> Term:
        if not isinstance(value := end(term), Param):
            return term
        scope.bindings[variable := Variable(f"_#{value.name}")] = value
        return variable

    for each in triples:
        if isinstance(each.verb, Path):
            raise ModelError(f"a property path cannot run over the operations of <{module}>")
        subject, verb, value = map(place, (each.subject, each.verb, each.object))
        atoms.append(
            Atom(Form.MEMBER, value, (subject,), Constant(module), value.span)
            if verb == Constant(TYPE)
            else Atom(Form.VALUE, verb, (subject, value), Constant(module), verb.span)
        )
    unfolder.lowering().lower(And(tuple(atoms)), scope)
    return scope.block({v.name: expr for v, expr in scope.bindings.items() if not v.name.startswith("_#")})
