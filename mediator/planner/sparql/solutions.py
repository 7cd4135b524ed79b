"""A bag of solutions while it is built: one open block, and what each variable stands for in it."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count

from mediator.algebra.blocks import all_of, any_of, union_of
from mediator.algebra.expressions import NULL, Call, Const, Expr, Param, condition, convert, is_null
from mediator.algebra.plans import Input, Mode, Plan, Select, new_alias
from mediator.logic.types import common_type, matches_exactly

# Starts the names that tell for which graph, or which outer solution, a pattern is being matched. Solutions
# meet only if they agree on these, even in having no value.
CONTEXT = "#="
# Tells solutions apart, for the blank nodes that each makes.
ROW = "#row"
_numbers = count(1)


def hidden(start: str = "#v") -> str:
    """A new name that no variable of a query has."""
    return f"{start}{next(_numbers)}"


def same(left: Expr, right: Expr) -> list[Expr]:
    """The conditions for being one term. The planner's passes understand only the first."""
    exactly = [] if matches_exactly(left.type, right.type) else [condition("sameTerm", left, right)]
    return [condition("eq", left, right), *exactly]


def missing(expr: Expr) -> Expr:
    return condition("not_true", condition("not_null", expr))


def first_of(choices: Iterable[Expr]) -> Expr:
    given = [each for each in choices if not is_null(each)]
    if len(given) < 2:
        return given[0] if given else NULL
    of = common_type(each.type for each in given)
    return Call("coalesce", tuple(convert(each, of) for each in given), of)


def choice(test: Expr, then: Expr, otherwise: Expr = NULL) -> Expr:
    of = common_type([then.type, otherwise.type])
    return Call("if", (test, convert(then, of), convert(otherwise, of)), of) if of.kinds else NULL


def is_sure(expr: Expr) -> bool:
    return isinstance(expr, Const | Param) and not is_null(expr)


@dataclass(frozen=True)
class Solutions:
    """Without arguments, the one solution that binds nothing."""

    inputs: tuple[Input, ...] = ()
    where: tuple[Expr, ...] = ()
    bindings: Mapping[str, Expr] = field(default_factory=dict)
    # The variables that every solution binds.
    sure: frozenset[str] = frozenset()
    # Graphs, each with a variable whose values are known to be its subjects or objects.
    nodes: frozenset[tuple[Hashable, str]] = frozenset()

    @classmethod
    def of(cls, plan: Plan, sure: Iterable[str] | None = None) -> Solutions:
        """Each column is a variable, which by default always has a value."""
        source = Input(new_alias(), plan)
        bindings = {name: source.col(name) for name in plan.columns}
        return cls(
            (source,), (), bindings, frozenset(bindings).intersection(bindings if sure is None else sure)
        )

    @classmethod
    def union(cls, branches: Sequence[Solutions]) -> Solutions:
        names = dict.fromkeys(name for each in branches for name in each.bindings)
        plan = union_of((each.plan(names) for each in branches), names)
        either = cls.of(plan, (name for name in names if all(name in each.sure for each in branches)))
        return replace(
            either,
            nodes=frozenset.intersection(*(each.nodes for each in branches)) if branches else frozenset(),
        )

    def __getitem__(self, name: str) -> Expr:
        return self.bindings.get(name, NULL)

    def plan(self, names: Iterable[str] | None = None, *, distinct: bool = False) -> Select:
        outputs = self.bindings if names is None else {name: self[name] for name in names}
        return Select(self.inputs, self.where, outputs, distinct)

    def closed(self, names: Iterable[str] | None = None, *, distinct: bool = False) -> Solutions:
        """The same solutions as the one input of a new block."""
        return replace(Solutions.of(self.plan(names, distinct=distinct), self.sure), nodes=self.nodes)

    def filtered(self, *tests: Expr) -> Solutions:
        return replace(self, where=(*self.where, *tests))

    def without(self, names: Iterable[str]) -> Solutions:
        gone = set(names)
        bindings = {name: expr for name, expr in self.bindings.items() if name not in gone}
        return replace(self, bindings=bindings, sure=self.sure - gone)

    def given(self, name: str, expr: Expr, *, sure: bool) -> Solutions:
        """With a variable that must agree with the value that it has already, if any."""
        return self._merged(Solutions(bindings={name: expr}, sure=frozenset([name] * sure)))

    def join(self, other: Solutions) -> Solutions:
        return self.without([ROW])._merged(other.without([ROW]))

    def attach(self, other: Solutions, mode: Mode, tests: Iterable[Expr] = ()) -> Solutions:
        """`other` is closed. Only an optional one adds variables."""
        (source,) = other.inputs
        inputs = (*self.inputs, replace(source, mode=mode, on=(*self.agreement(other), *tests)))
        if mode is not Mode.LEFT:
            return replace(self, inputs=inputs)
        added = {
            name: first_of([self[name], other[name]]) for name in other.bindings if name not in self.sure
        }
        return replace(self, inputs=inputs, bindings={**self.bindings, **added}).without([ROW])

    def agreement(self, other: Solutions) -> list[Expr]:
        """The conditions under which two solutions are compatible."""
        tests: list[Expr] = []
        for name in other.bindings:
            if name not in self.bindings or name == ROW:
                continue
            alike = same(self[name], other[name])
            lacking = [missing(each[name]) for each in (self, other) if name not in each.sure]
            if name.startswith(CONTEXT):
                lacking = [all_of(lacking)] * (len(lacking) == 2)
            tests += [any_of([all_of(alike), *lacking])] if lacking else alike
        return tests

    def _merged(self, other: Solutions) -> Solutions:
        bindings = dict(self.bindings)
        for name in other.bindings:
            certain = [each[name] for each in (self, other) if name in each.sure]
            narrowest = min(certain, key=lambda each: len(each.type.kinds), default=None)
            bindings[name] = narrowest or first_of([self[name], other[name]])
        return Solutions(
            (*self.inputs, *other.inputs),
            (*self.where, *other.where, *self.agreement(other)),
            bindings,
            self.sure | other.sure,
            self.nodes | other.nodes,
        )
