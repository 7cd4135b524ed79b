"""Terms and built-ins as expressions."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from mediator import builtins
from mediator.algebra.expressions import Build, Call, Expr, const
from mediator.algebra.keys import has_faithful_text
from mediator.logic.errors import ModelError, Span, did_you_mean
from mediator.logic.names import Names
from mediator.logic.rules import Apply, Builtin, Constant, FunctionTerm, Term, Variable
from mediator.logic.templates import Template
from mediator.logic.traversal import subterms
from mediator.logic.types import STRING, Kind, Type
from mediator.logic.values import IRI
from mediator.planner.model import Model

# The types that a function term's arguments have when it is taken apart.
ArgumentTypes = Callable[[IRI, int], Sequence[Type]]


def is_ready(term: Term, bindings: Mapping[Variable, Expr]) -> bool:
    if isinstance(term, Variable):
        return term in bindings
    return isinstance(term, Constant) or all(is_ready(each, bindings) for each in term.arguments)


def evaluate(term: Term, bindings: Mapping[Variable, Expr], names: Names) -> Expr:
    match term:
        case Variable():
            return bindings[term]
        case Constant():
            return const(term.value)
        case FunctionTerm():
            arguments = tuple(as_argument(evaluate(each, bindings, names)) for each in term.arguments)
            return Build(Template.of_function(term.functor, len(arguments)), arguments)
    check_function(term)
    return apply(term.function, term.arguments, bindings, names, term.span)


def as_argument(expr: Expr) -> Expr:
    """Only an argument's text goes into an IRI, so mixed literals are told apart by nothing else."""
    if has_faithful_text(expr.type) or Kind.IRI in expr.type.kinds or not expr.type.kinds:
        return expr
    return Call("text", (expr,), STRING)


def apply(
    function: str, terms: Sequence[Term], bindings: Mapping[Variable, Expr], names: Names, span: Span | None
) -> Expr:
    arguments = []
    for position, term in enumerate(terms):
        text = None
        if isinstance(term, Constant) and isinstance(term.value, IRI):
            if builtins.wants_type_name(function, position):
                text = names.local(term.value)
            elif builtins.wants_text(function, position):
                text = term.quoted
        arguments.append(evaluate(term, bindings, names) if text is None else const(text))
    try:
        return builtins.call(function, arguments)
    except ModelError as error:
        raise ModelError(error.message, error.span or span, error.hint) from None


def with_plain_functions(term: Term, model: Model) -> Term:
    """In a comparison or assignment `sqrt(?X)` is the built-in, unless some head names objects that way."""
    if isinstance(term, FunctionTerm):
        name = model.names.local(term.functor) or ""
        if not _is_maths(name, len(term.arguments)) or term.functor in model.functors:
            return term
        term = Apply(name, term.arguments, term.span)
    if isinstance(term, Apply):
        return replace(term, arguments=tuple(with_plain_functions(each, model) for each in term.arguments))
    return term


def _is_maths(name: str, arity: int) -> bool:
    from mediator.builtins.library import arithmetic, maths

    return any(each.name == name and each.takes(arity) for each in (*arithmetic.FUNCTIONS, *maths.FUNCTIONS))


def check_function(term: Apply) -> None:
    if not builtins.is_function(term.function, len(term.arguments)):
        raise _unknown(term.function, len(term.arguments), term.span, "function")


def check_builtin(formula: Builtin) -> None:
    if not builtins.modes(formula.name, len(formula.arguments)):
        raise _unknown(formula.name, len(formula.arguments), formula.span, "condition")
    for argument in formula.arguments:
        for term in subterms(argument):
            if isinstance(term, Apply):
                check_function(term)


def _unknown(name: str, arity: int, span: Span | None, role: str) -> ModelError:
    known = list(builtins.known_names())
    if name not in known:
        return ModelError(
            f"there is no built-in `_{name}`", span, did_you_mean(f"_{name}", (f"_{n}" for n in known))
        )
    count = f"{arity} argument{'' if arity == 1 else 's'}"
    return ModelError(f"`_{name}` is no {role} of {count}", span, f"it takes {builtins.arities(name)}")
