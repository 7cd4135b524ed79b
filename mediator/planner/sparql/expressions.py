"""SPARQL's expressions as the algebra's. An error is no value."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from mediator import builtins
from mediator.algebra.blocks import all_of, any_of
from mediator.algebra.expressions import FALSE, Const, Expr, condition, const, is_call, is_null, operands
from mediator.builtins.declarations import SPARQL
from mediator.languages.sparql.tree import Expression, Operation
from mediator.logic.errors import LimitError, ModelError
from mediator.logic.names import XSD
from mediator.logic.rules import Constant, Variable
from mediator.logic.types import BOOLEAN, NUMBERS, Kind
from mediator.logic.values import IRI
from mediator.planner.sparql.solutions import ROW, Solutions, choice, first_of, missing

_COMPARISONS = ("=", "!=", "<", "<=", ">", ">=")
_CASTS = ("string", "boolean", "integer", "decimal", "float", "double", "dateTime", "date")
_NAMELESS = frozenset({Kind.IRI, Kind.LANGUAGE_STRING})
_LARGEST = 50_000


def sparql(name: str, *arguments: Expr) -> Expr:
    return builtins.call(SPARQL + name, arguments)


def with_row(solutions: Solutions) -> Solutions:
    return solutions.without([ROW]).given(ROW, sparql("STRUUID"), sure=True).closed()


def size_of(expr: Expr, known: dict[int, int] | None = None) -> int:
    """How many nodes it would have if none were shared."""
    known = {} if known is None else known
    if id(expr) not in known:
        known[id(expr)] = 1 + sum([size_of(each, known) for each in operands(expr)])
    return known[id(expr)]


@dataclass(frozen=True)
class Translation:
    solutions: Solutions
    parameters: Mapping[str, Expr]
    # The results of aggregates and of EXISTS, by the identity of their nodes.
    results: Mapping[int, Expr]

    def value(self, node: Expression) -> Expr:
        if isinstance(node, Variable):
            return self.parameters.get(node.name) or self.solutions[node.name]
        if isinstance(node, Constant):
            return const(node.value)
        if not isinstance(node, Operation):
            return self.results[id(node)]
        try:
            result = self._operation(node)
        except ModelError as error:
            raise ModelError(error.message, error.span or node.span, error.hint) from None
        if size_of(result) > _LARGEST:
            raise LimitError("this expression is too large", node.span, "give parts of it a name with BIND")
        return result

    def test(self, node: Expression) -> Expr:
        """For a filter, where an error and false come to the same."""
        match node:
            case Operation("&&" | "||"):
                return (all_of if node.name == "&&" else any_of)(map(self.test, node.arguments))
            case Operation("=" | "IN"):
                return self._one_of(node, must_hold=True)
        return self._truth(node)

    def _truth(self, node: Expression) -> Expr:
        truth = sparql("truth", self.value(node))
        return Const(None, BOOLEAN) if is_null(truth) else truth

    def _operation(self, node: Operation) -> Expr:
        name, arguments = node.name, node.arguments
        match name:
            case IRI():
                return self._cast(name, node)
            case "&&" | "||":
                return (all_of if name == "&&" else any_of)(map(self._truth, arguments))
            case "!":
                return _negated(self._truth(arguments[0]))
            case "IN":
                return self._one_of(node, must_hold=False)
            case "IF":
                test, then, otherwise = self._truth(arguments[0]), *map(self.value, arguments[1:])
                is_total = is_call(test, "not_null") or is_call(test, "not_true")
                return choice(test, then, otherwise if is_total else choice(_negated(test), otherwise))
        values = list(map(self.value, arguments))
        match name:
            case "BOUND":
                return condition("not_null", values[0])
            case "COALESCE":
                return first_of(values)
            case "BNODE":
                fresh = (sparql("STRUUID"), const(""))
                return sparql("blank", *((self.solutions[ROW], *values) if values else fresh))
        return _compared(name, *values, must_hold=False) if name in _COMPARISONS else sparql(name, *values)

    def _cast(self, name: IRI, node: Operation) -> Expr:
        if not name.value.startswith(XSD) or name.value.removeprefix(XSD) not in _CASTS:
            hint = "the casts are " + ", ".join(f"xsd:{each}" for each in _CASTS)
            raise ModelError(f"there is no function <{name}>", node.span, hint)
        if len(node.arguments) != 1:
            raise ModelError(f"a cast takes 1 argument, not {len(node.arguments)}", node.span)
        return sparql(name.value.replace(XSD, "xsd:"), self.value(node.arguments[0]))

    def _one_of(self, node: Operation, *, must_hold: bool) -> Expr:
        value, *candidates = map(self.value, node.arguments)
        tests = [_compared("=", value, each, must_hold=must_hold) for each in candidates]
        pairs = [operands(each) for each in tests if is_call(each, "eq")]
        if len(pairs) == len(tests) > 1 and all(a == pairs[0][0] and isinstance(b, Const) for a, b in pairs):
            return condition("oneOf", pairs[0][0], *(other for _, other in pairs))
        return any_of(Const(None, BOOLEAN) if is_null(each) else each for each in tests) if tests else FALSE


def _negated(test: Expr) -> Expr:
    if is_call(test, "not_null"):
        return missing(operands(test)[0])
    return condition("ne", *operands(test)) if is_call(test, "eq") else condition("not", test)


def _compared(operator: str, left: Expr, right: Expr, *, must_hold: bool) -> Expr:
    """Reading a spelt-out literal is costly, so each side is read only as what the other can compare with."""
    values = [sparql("value", each) for each in (left, right)]
    needs_alike = must_hold or operator not in ("=", "!=")
    for kinds in (each.type.kinds for each in values):
        if kinds <= _NAMELESS or (needs_alike and kinds <= {*_NAMELESS, Kind.STRING}):
            return builtins.call("eq", [left, right]) if must_hold else sparql(operator, left, right)
        if needs_alike and kinds <= NUMBERS:
            return sparql(operator, sparql("number", left), sparql("number", right))
    return sparql(operator, *values)
