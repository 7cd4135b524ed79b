"""The block that a conjunction is being lowered into, and what its variables stand for."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from mediator.algebra.blocks import same_or_both_null
from mediator.algebra.expressions import Col, Expr, aliases_in, columns_in, condition, substitute
from mediator.algebra.plans import Input, Mode, Plan, Select, new_alias
from mediator.algebra.traversal import expressions_of, free_refs, map_expressions
from mediator.logic.rules import Variable


class Scope:
    """A nested scope starts with the bindings of the one around it.

    When it binds such a variable from its own inputs too, that is a link: the nested plan stays independent,
    and the two values are compared outside it.
    """

    def __init__(self, outer: Scope | None = None, hidden: Iterable[Variable] = ()) -> None:
        self.outer = outer
        self.inputs: list[Input] = []
        self.where: list[Expr] = []
        self.bindings: dict[Variable, Expr] = dict(outer.bindings) if outer else {}
        for variable in hidden:
            self.bindings.pop(variable, None)
        self.inherited = frozenset(self.bindings)
        self.links: dict[Variable, Expr] = {}
        self._aliases: set[int] = set()

    def add(self, plan: Plan, mode: Mode = Mode.INNER, on: Sequence[Expr] = (), alias: int = 0) -> Input:
        added = Input(alias or new_alias(), plan, mode, tuple(on))
        self.inputs.append(added)
        self._aliases.add(added.alias)
        return added

    def owns(self, expr: Expr) -> bool:
        """Whether the expression reads nothing from the scopes around this one."""
        return aliases_in(expr) <= self._aliases

    def bind(self, variable: Variable, expr: Expr) -> None:
        known = self.bindings.get(variable)
        if known is None:
            self.bindings[variable] = expr
        elif variable in self.inherited and not self.owns(known) and self.owns(expr):
            self.links[variable] = self.bindings[variable] = expr
        else:
            self.where.append(condition("eq", known, expr))
            if len(expr.type.kinds) < len(known.type.kinds) and self.owns(expr) and aliases_in(known):
                self.bindings[variable] = expr

    @property
    def own_variables(self) -> list[Variable]:
        return [variable for variable in self.bindings if variable not in self.inherited]

    def block(self, outputs: Mapping[str, Expr], where: Iterable[Expr] | None = None) -> Select:
        return Select(
            tuple(self.inputs), tuple(self.where if where is None else where), outputs, distinct=True
        )

    def closed(self, block: Select) -> tuple[Select, dict[Col, Col]]:
        """The block without columns of outer scopes: it reads all values that those can take instead.

        Also gives the stand-in for each such column.
        """
        aliases = {each.alias for each in block.inputs}
        foreign = [column for column in columns_in(expressions_of(block)) if column.alias not in aliases]
        if not foreign:
            return block, {}
        assert self.outer is not None
        domain = Input(new_alias(), self.outer.values_of(foreign))
        stand_ins = {column: domain.col(f"v{index}") for index, column in enumerate(foreign)}
        block = map_expressions(block, lambda expr: substitute(expr, lambda c: stand_ins.get(c, c)))
        return replace(block, inputs=(domain, *block.inputs)), stand_ins

    def values_of(self, columns: Sequence[Expr]) -> Select:
        """At least the combinations that these columns take here, as `v0`, `v1` and so on."""
        block = self.block({f"v{index}": column for index, column in enumerate(columns)})
        # A negation inside the recursion has no settled answer yet, so it cannot narrow the values.
        settled = (each for each in block.inputs if each.mode is not Mode.ANTI or not free_refs(each.plan))
        return self.closed(replace(block, inputs=tuple(settled)))[0]

    def matches(self, column: Expr, stand_in: Expr) -> Expr:
        """The condition that pairs a row with what was computed for its value, or for its having none."""
        optional = set()
        scope: Scope | None = self
        while scope is not None:
            optional |= {each.alias for each in scope.inputs if each.mode is Mode.LEFT}
            scope = scope.outer
        if aliases_in(column) & optional:
            return same_or_both_null(column, stand_in)
        return condition("eq", column, stand_in)
