"""Reads expressions."""

from __future__ import annotations

from collections.abc import Callable

from mediator.languages.lalr import Node
from mediator.languages.sparql.terms import Terms
from mediator.languages.sparql.tree import Aggregation, Exists, Expression, Group, Operation
from mediator.languages.sparql.vocabulary import AGGREGATES, ARITIES
from mediator.logic.rules import Constant

_NAMES = {"or": "||", "and": "&&", "in": "IN", "signed_sum": "+"}
_SYNONYMS = {"URI": "IRI", "ISURI": "ISIRI"}
_MARKS = ("DISTINCT", "*", "separator")


class ExpressionReader:
    def __init__(self, terms: Terms, read_group: Callable[[Node], Group]) -> None:
        self._terms = terms
        self._read_group = read_group

    def read(self, node: Node, *, aggregates: bool = False) -> Expression:
        def operation(name: str, *operands: Node) -> Operation:
            arguments = tuple([self.read(each, aggregates=aggregates) for each in operands])
            return Operation(name, arguments, node.span(self._terms.text))

        parts = node.children
        match node.kind:
            case "bracketed":
                return self.read(parts[0], aggregates=aggregates)
            case "operation":
                return operation(parts[1].kind, parts[0], parts[2])
            case "unary":
                return operation(parts[0].kind, parts[1])
            case "not_in":
                return Operation("!", (operation("IN", *parts),))
            case "exists":
                return Exists(self._read_group(parts[0]))
            case "not_exists":
                return Operation("!", (Exists(self._read_group(parts[0])),))
            case "call":
                return self._call(node, aggregates)
        return operation(_NAMES[node.kind], *parts) if node.kind in _NAMES else self._terms.term(node)

    def _call(self, node: Node, aggregates: bool) -> Expression:
        function, *rest = node.children
        name = function.text.upper() if function.kind == "FUNCTION" else self._terms.iri(function)
        marks = {each.kind: each for each in rest if each.kind in _MARKS}
        allowed = {"DISTINCT": name in AGGREGATES, "*": name == "COUNT", "separator": name == "GROUP_CONCAT"}
        for kind, mark in marks.items():
            if not allowed[kind]:
                raise self._terms.fault(f"`{function.text}` does not take this", mark)
        operands = [each for each in rest if each.kind not in _MARKS]
        arities = ARITIES[name] if isinstance(name, str) else None
        if arities is not None and len(operands) + ("*" in marks) not in arities:
            wanted = f"{' or '.join(map(str, arities))} argument{'s' * (arities != (1,))}"
            raise self._terms.fault(f"`{function.text}` takes {wanted}, not {len(operands)}", node)
        if name == "BOUND" and operands[0].kind != "VARIABLE":
            raise self._terms.fault("`BOUND` takes a variable", operands[0])
        if isinstance(name, str) and name in AGGREGATES:
            if not aggregates:
                hint = "it belongs in SELECT, HAVING or ORDER BY, outside any other aggregate"
                raise self._terms.fault("an aggregate cannot stand here", node, hint)
            separator = self._terms.string(marks["separator"].children[0]) if "separator" in marks else " "
            return Aggregation(
                name, self.read(operands[0]) if operands else None, "DISTINCT" in marks, separator
            )
        arguments = [self.read(each, aggregates=aggregates) for each in operands]
        if isinstance(name, str) and (name := _SYNONYMS.get(name, name)) == "IRI":
            arguments.append(Constant(self._terms.base))
        return Operation(name, tuple(arguments), node.span(self._terms.text))
