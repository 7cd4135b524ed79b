"""A plan as text: the local steps as a tree, then each request as it is sent."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from mediator.algebra.expressions import Col, Expr
from mediator.algebra.plans import (
    Aggregate,
    Derived,
    Expand,
    Fixpoint,
    Invoke,
    Mode,
    Plan,
    Ref,
    Request,
    Select,
    Slice,
    Table,
    Union,
)
from mediator.algebra.printing import expression_text, value_text
from mediator.algebra.traversal import children, descendants
from mediator.engine.plan_cache import Found
from mediator.engine.requests import Measured, prepared
from mediator.planner.model import Model


def _count(number: float, noun: str) -> str:
    rounded = max(round(number), 1 if number else 0)
    return f"{rounded:,} {noun}{'' if rounded == 1 else 's'}"


def _label(name: str) -> str:
    return name.rpartition("#")[0] or name


class Explanation:
    def __init__(self, model: Model, found: Found, measured: Mapping[Plan, Measured] | None) -> None:
        self._model = model
        self._found = found
        self._planned = found.ready.planned
        self._measured = measured
        self._requests: list[Request] = []
        self._numbers: dict[Plan | Fixpoint, int] = {}

    def lines(self, plan: Plan) -> Iterator[str]:
        names = self._model.names
        yield f"Plan ({'from the plan cache' if self._found.is_cached else 'newly made'})"
        yield from self._tree(plan, "  ")
        for number, request in enumerate(self._requests, 1):
            yield ""
            yield from self._request(number, request)
        values = [f"?{name} = {value_text(value, names)}" for name, value in self._found.parameters.items()]
        values += [
            f"?{name} = {expression_text(expr, names)}" for name, expr in self._planned.computed.items()
        ]
        for title, items in (("Parameters", values), ("Kept local", self._planned.notes)):
            if items:
                yield from ("", title, *(f"  {item}" for item in items))

    def _tree(self, plan: Plan, indent: str, role: str = "") -> Iterator[str]:
        if isinstance(plan, Request):
            self._requests += [] if plan in self._requests else [plan]
            yield f"{indent}{role}request {self._requests.index(plan) + 1} to {plan.source}"
            return
        holder = plan.fixpoint if isinstance(plan, Derived) else plan
        if holder in self._numbers:
            yield f"{indent}{role}{self._title(plan).partition(':')[0]}, as in step {self._numbers[holder]}"
            return
        mark = ""
        if isinstance(plan, Derived) or (children(plan) and self._found.ready.steps.readers[plan] > 1):
            self._numbers[holder] = len(self._numbers) + 1
            mark = f"step {len(self._numbers)}: "
        yield f"{indent}{role}{mark}{self._title(plan)}{self._figures(plan)}"
        indent += "  "
        if isinstance(plan, Select):
            yield from self._block(plan, indent)
        elif isinstance(plan, Derived):
            for definition in plan.fixpoint.definitions:
                for rule in definition.rules:
                    yield from self._tree(rule, indent, f"{_label(definition.name)} <- ")
        else:
            for child in children(plan):
                yield from self._tree(child, indent)

    def _block(self, block: Select, indent: str) -> Iterator[str]:
        for each in block.inputs:
            role = "" if each.mode is Mode.INNER else f"{each.mode.value} "
            role += f"{self._letter(block, each.alias)}: " if len(block.inputs) > 1 else ""
            yield from self._tree(each.plan, indent, role)
            if each.on:
                yield f"{indent}  on {', '.join(self._text(block, test) for test in each.on)}"
        if block.where:
            yield f"{indent}where {', '.join(self._text(block, test) for test in block.where)}"

    def _letter(self, block: Select, alias: int) -> str:
        index = [each.alias for each in block.inputs].index(alias)
        return chr(ord("a") + index % 26) + str(index // 26 or "")

    def _text(self, block: Select, expr: Expr) -> str:
        def column(each: Col) -> str:
            return f"{self._letter(block, each.alias)}.{each.name}" if len(block.inputs) > 1 else each.name

        return expression_text(expr, self._model.names, column)

    def _title(self, plan: Plan) -> str:
        match plan:
            case Select():
                texts = ((name, self._text(plan, expr)) for name, expr in plan.outputs.items())
                outputs = ", ".join(text if text == name else f"{name} = {text}" for name, text in texts)
                verb = "join" if len(plan.inputs) > 1 else "select"
                return f"{verb}{' distinct' * plan.distinct}: {outputs or 'whether there is a row'}"
            case Union():
                return "union" if plan.branches else "nothing: no fact, rule or mapping can match"
            case Aggregate():
                measures = ", ".join(
                    f"{n} = {m.function}({m.column or '*'})" for n, m in plan.measures.items()
                )
                return f"aggregate: {measures}" + (f" by {', '.join(plan.groups)}" if plan.groups else "")
            case Expand():
                return f"each value of: {expression_text(plan.values, self._model.names)}"
            case Slice():
                order = ", ".join(each.column + " descending" * each.descending for each in plan.order)
                parts = {"sort by": order or None, "skip": plan.offset or None, "limit": plan.limit}
                return ", ".join(f"{word} {what}" for word, what in parts.items() if what is not None)
            case Table():
                return f"facts of {plan.label}"
            case Ref():
                return f"{_label(plan.name)} so far"
        assert isinstance(plan, Derived)
        reason = f" ({plan.fixpoint.reason})" if plan.fixpoint.reason else ""
        return f"recursion for {_label(plan.name)}: strategy {plan.fixpoint.strategy}{reason}"

    def _figures(self, plan: Plan) -> str:
        measured = self._measured and self._measured.get(plan)
        if not measured:
            return ""
        expected = f"estimated {_count(self._planned.estimate(plan).rows, 'row')}"
        return f"  [{expected}; {', '.join(self._actual(measured))}]"

    def _actual(self, measured: Measured) -> Iterator[str]:
        yield f"actual {_count(measured.rows, 'row')}"
        yield from [_count(measured.keys, "key")] if measured.keys else []
        yield from [_count(measured.round_trips, "request")] if measured.round_trips else []
        yield from [_count(measured.cache_hits, "result cache hit")] if measured.cache_hits else []
        yield f"{measured.seconds * 1000:,.1f} ms"
        yield from [measured.remark] if measured.remark else []

    def _request(self, number: int, request: Request) -> Iterator[str]:
        source = self._model.sites[request.source]
        expected = request.estimate if request.keys is None else request.keyed_estimate
        noun = "call" if isinstance(request.fragment, Invoke) else "row"
        figures = [] if expected is None else [f"estimated {_count(expected, noun)}"]
        if self._measured is not None:
            figures.append(
                ", ".join(self._actual(self._measured.get(request) or Measured(remark="not sent")))
            )
        yield f"Request {number} to {request.source}" + (f"  [{'; '.join(figures)}]" if figures else "")
        yield from (
            f"    {line}" for line in prepared(request, source, request.keys is not None).text.splitlines()
        )
        recursions = (self._title(e) for e in descendants(request.fragment) if isinstance(e, Derived))
        yield from (f"  {title}" for title in dict.fromkeys(recursions))
        if request.keys is not None:
            unless = (
                "" if request.key_budget is None else f", unless there are more than {request.key_budget:,}"
            )
            yield f"  for these keys{unless}:"
            yield from self._tree(request.keys, "    ")
