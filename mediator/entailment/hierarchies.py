"""Class and property hierarchies, compiled into rules.

A stated `C::D` becomes `?X:D :- ?X:C`, so a query about `D` touches only its subclasses. The general rule,
which ties every class to every other, is added only where rules derive the hierarchy itself.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence

from mediator.logic.names import SUBCLASS, SUBPROPERTY, Names
from mediator.logic.predicates import NO_MODULE, Predicate, Wild
from mediator.logic.rules import And, Atom, Constant, Form, Rule, Term, Variable
from mediator.logic.values import IRI, Value

_X, _Y, _LOWER, _UPPER = (Variable(name) for name in ("X", "Y", "Lower", "Upper"))
_HIERARCHIES = {SUBCLASS: (Form.MEMBER, (_X,)), SUBPROPERTY: (Form.VALUE, (_X, _Y))}


def hierarchy_rules(
    facts: Mapping[Predicate, Sequence[tuple[Value, ...]]], derived: Collection[Predicate], names: Names
) -> Iterator[Rule]:
    known = dict.fromkeys([*facts, *derived])
    for predicate in known:
        name, module = predicate.name, predicate.module
        if predicate.form is not Form.VALUE or name not in _HIERARCHIES or isinstance(module, Wild):
            continue
        assert isinstance(name, IRI)
        scope = None if module == NO_MODULE else Constant(module)
        form, arguments = _HIERARCHIES[name]
        below = _value(name, _LOWER, _UPPER, scope)
        if predicate in derived:
            inherited = Atom(form, _UPPER, arguments, scope)
            yield Rule((inherited,), And((below, Atom(form, _LOWER, arguments, scope))), "inheritance")
        else:
            for lower, upper in dict.fromkeys(facts[predicate]):
                if isinstance(lower, IRI) and isinstance(upper, IRI) and lower != upper:
                    inherited = Atom(form, Constant(upper), arguments, scope)
                    label = f"{names.short(lower)} {'::' if name == SUBCLASS else '<<'} {names.short(upper)}"
                    yield Rule((inherited,), Atom(form, Constant(lower), arguments, scope), label)
        further = _value(name, _UPPER, _X, scope)
        yield Rule((_value(name, _LOWER, _X, scope),), And((below, further)), "transitivity")
        signature = names.iri("properties")
        if name == SUBCLASS and predicate._replace(name=signature) in known:
            declared = _value(signature, _UPPER, _X, scope)
            yield Rule((_value(signature, _LOWER, _X, scope),), And((below, declared)), "inherited signature")


def _value(name: IRI, subject: Term, value: Term, module: Term | None) -> Atom:
    return Atom(Form.VALUE, Constant(name), (subject, value), module)
