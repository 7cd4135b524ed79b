"""Random bodies. Each grows part by part with its solutions at hand, so that most have some and none many."""

from dataclasses import dataclass, field, replace
from itertools import count

from tests.federation.fuzzing import language as lang
from tests.federation.fuzzing.tables import VALUES

_MOST_SOLUTIONS = 120
_NUMBERS = ("integer", "decimal", "quotient")
_EQUAL, _DIFFERENT, *_ORDERS, _CONTAINS, _STARTS = lang.TESTS
*_, _TEMPLATE = lang.FUNCTIONS


@dataclass(frozen=True)
class Body:
    """`kinds` has the variables so far: those of `VALUES`, or object, mixed, quotient or row."""

    parts: tuple = ()
    kinds: dict = field(default_factory=dict)
    # Those that an optional part may leave unbound. No frame may bind them, or the order would matter.
    unsure: frozenset = frozenset()
    solutions: tuple = ({},)

    def variables(self, *kinds, sure=False):
        return [
            variable
            for variable, kind in self.kinds.items()
            if (kind in kinds if kinds else kind != "row") and not (sure and variable in self.unsure)
        ]


class Bodies:
    def __init__(self, random, tables, signatures, facts):
        self.random = random
        self._tables = tables
        self._signatures = signatures
        self._facts = facts
        self._numbers = count(1)

    def grow(self, body, size, depth):
        """`body` with a frame and then `size` more parts, which nest at most `depth` deep."""
        makers = [self._frame] * 4 + [self._test] * 2 + [self._assignment]
        if depth:
            makers += [self._negation, self._optional, self._disjunction, self._aggregate] * 2
        for maker in [self._frame, *self.random.choices(makers, k=size)]:
            body = self._with_part(body, maker, depth - 1)
            if isinstance(body.parts[-1], lang.Aggregate) and self._chance(0.4):
                body = self._with_part(body, self._like_aggregate, depth - 1)
        return body

    def _with_part(self, body, maker, depth):
        for attempt in count():
            if attempt > 8 and body.parts:
                return body
            if (made := maker(body, depth)) is None:
                continue
            part, kinds = made
            solutions = lang.solve([part], body.solutions, self._facts)
            if (solutions or not body.solutions or attempt > 6) and len(
                solutions
            ) < _MOST_SOLUTIONS + 9 * attempt:
                unsure = body.unsure | (set(kinds) if isinstance(part, lang.Optional) else set())
                return Body((*body.parts, part), body.kinds | kinds, unsure, tuple(solutions))
        raise AssertionError

    def _fresh(self, prefix="V"):
        return lang.Var(f"{prefix}{next(self._numbers)}")

    def _pick(self, choices):
        return self.random.choice(choices) if choices else None

    def _chance(self, share):
        return self.random.random() < share

    def object_term(self, body, sure=False):
        """A term that builds an IRI from variables of the body."""
        plain = body.variables("integer", "text", sure=sure) * 3 + body.variables(*VALUES, "mixed", sure=sure)
        if not plain:
            return None
        function = self._pick(["f({})"] * 6 + ["g({})", "g({})", "h({}, {})", _TEMPLATE])
        arguments = [self._pick(plain) for _ in range(function.count("{}"))]
        if function == "g({})" and self._chance(0.3):
            arguments = [
                self._pick(body.variables("object", sure=sure)) or lang.Apply("f({})", (arguments[0],))
            ]
        return lang.Apply(function, tuple(arguments))

    def _constant(self, kind, seen):
        seen = [each for each in seen if each is not None]
        if seen and self._chance(0.8):
            return lang.Const(self._pick(seen))
        if kind == "object":
            return lang.Apply("f({})", (lang.Const(self._pick(VALUES[self._pick(["integer", "text"])])),))
        return lang.Const(self._pick(VALUES.get(kind, VALUES["integer"])))

    def _arguments(self, body, kinds, rows):
        """Terms for columns of these kinds, and the kinds of the new variables among them."""
        terms, new = [], {}
        joined = self.random.randrange(len(kinds)) if self._chance(0.4) else 0
        for position, kind in enumerate(kinds):
            known = [v for v in body.variables(kind) if v not in body.unsure or not body.parts]
            if kind in ("integer", "text"):
                known += body.variables("mixed", sure=True) * self._chance(0.3)
            if known and self._chance(0.9 if position == joined else 0.15):
                terms.append(self._pick(known))
            elif kind == "object" and self._chance(0.1) and (built := self.object_term(body, True)):
                terms.append(built if built.function != _TEMPLATE else self._constant(kind, []))
            elif self._chance(0.12):
                terms.append(self._constant(kind, [row[position] for row in rows]))
            else:
                terms.append(self._fresh())
                new[terms[-1]] = kind
        return tuple(terms), new

    def _frame(self, body, depth):
        if self._signatures and self._chance(0.9):
            name = self._pick([*self._signatures, *list(self._signatures)[-3:]])
            terms, new = self._arguments(body, self._signatures[name], self._facts.get(name, ()))
            return lang.Atom(name, terms), new
        children = [p for p in body.parts if isinstance(p, lang.Row) and p.table.parent and not p.via]
        via = self._pick(children) if self._chance(0.5) else None
        table = via.table.parent if via else self._pick(self._tables)
        others = self.random.sample(list(table.kinds), self.random.randint(1, 3))
        columns = tuple(dict.fromkeys([*(table.key if self._chance(0.7) else ()), *others]))
        rows = [[row[name] for name in columns] for row in table.rows]
        terms, new = self._arguments(Body() if via else body, [table.kinds[name] for name in columns], rows)
        row = self._fresh("_R")
        return lang.Row(table, row, columns, terms, via), new | {row: "row"}

    def _test(self, body, depth):
        if (left := self._pick(body.variables())) is None:
            return None
        kind = body.kinds[left]
        tests = [_DIFFERENT, _EQUAL, _EQUAL]
        tests += [] if kind in ("object", "mixed") else _ORDERS
        test = self._pick(tests + [_CONTAINS, _STARTS] * (kind == "text"))
        family = _NUMBERS if kind in _NUMBERS else [kind]
        others = [each for each in body.variables(*family) if each != left]
        if others and self._chance(0.5):
            return lang.Holds(test, left, self._pick(others)), {}
        return lang.Holds(test, left, self._constant(kind, [each[left] for each in body.solutions])), {}

    def _assignment(self, body, depth):
        left = self._pick(body.variables("integer", "decimal", "text"))
        if left is None or self._chance(0.2):
            term = self.object_term(body)
            return term and (lang.Assign(result := self._fresh(), term), {result: "object"})
        kind = body.kinds[left]
        right = self._pick([*body.variables(kind), self._constant(kind, [])])
        if kind == "text":
            function, kind = self._pick(
                [("_concat({}, {})", kind), ("_length({})", "integer"), ("_toUpperCase({})", kind)]
            )
        else:
            function, kind = self._pick(
                [*((f"({{}} {sign} {{}})", kind) for sign in "+-*"), ("({} / {})", "quotient")]
            )
        term = lang.Apply(function, (left, right)[: function.count("{}")])
        return lang.Assign(result := self._fresh(), term), {result: kind}

    def _nested(self, body, depth, sure=False):
        """A body inside this one, and its own variables. With `sure` it sees none that may be unbound."""
        kinds = {v: kind for v, kind in body.kinds.items() if not (sure and v in body.unsure)}
        start = replace(body, parts=(), kinds=kinds, solutions=body.solutions[:30])
        inner = self.grow(start, self._pick([0, 0, 1, 1, 2]), depth)
        return inner, {v: kind for v, kind in inner.kinds.items() if v not in body.kinds}

    def _negation(self, body, depth):
        if self._chance(0.15):
            return (made := self._test(body, depth)) and (lang.Not((made[0],)), {})
        return lang.Not(self._nested(body, depth)[0].parts), {}

    def _optional(self, body, depth):
        inner, new = self._nested(body, depth, sure=True)
        return lang.Optional(inner.parts, tuple(new)), new

    def _disjunction(self, body, depth):
        if self._chance(0.3):
            tests = [self._test(body, depth) for _ in range(self.random.randint(2, 3))]
            return (all(tests) and (lang.Or(tuple((test,) for test, _ in tests)), {})) or None
        branches = [self._nested(body, depth, sure=True) for _ in range(2)]
        kind = self._pick([kind for kind in branches[0][1].values() if kind != "row"])
        chosen = [
            self._pick([v for v in inner.variables(kind, sure=True) if v in new]) for inner, new in branches
        ]
        if kind is None or None in chosen:
            return lang.Or(tuple(inner.parts for inner, _ in branches)), {}
        shared = self._fresh()
        bodies = (
            (*inner.parts, lang.Assign(shared, v)) for (inner, _), v in zip(branches, chosen, strict=True)
        )
        return lang.Or(tuple(bodies)), {shared: kind}

    def _aggregate(self, body, depth):
        inner, new = self._nested(body if self._chance(0.7) else Body(), depth)
        if (term := self._pick([v for v in new if v in inner.variables()])) is None:
            return None
        kind = new[term]
        functions = {"count": "integer"} | ({"min": kind, "max": kind} if kind in VALUES else {})
        functions |= {"sum": kind, "mean": "quotient"} if kind in ("integer", "decimal") else {}
        function = self._pick([*functions, *["sum"] * ("sum" in functions)])
        read = {v for part in inner.parts for v in getattr(part, "arguments", getattr(part, "terms", ()))}
        candidates = [v for v in inner.variables(sure=True) if v != term and v in read]
        groups = tuple(self.random.sample(candidates, min(len(candidates), self._pick([0, 0, 1, 1, 2]))))
        result = self._fresh()
        kinds = {v: new[v] for v in groups if v in new} | {result: functions[function]}
        return lang.Aggregate(result, function, term, groups, inner.parts), kinds

    def _like_aggregate(self, body, depth):
        """Another aggregate over the rows of the last one, or over some of them."""
        last = body.parts[-1]
        parts = last.body
        if self._chance(0.5):
            seen = [each[last.term] for each in lang.solve(parts, body.solutions, self._facts)]
            parts += (lang.Holds(_DIFFERENT, last.term, self._constant("integer", seen)),)
        result, function = self._fresh(), self._pick(["count", last.function])
        kind = "integer" if function == "count" else body.kinds[last.result]
        return replace(last, result=result, function=function, body=parts), {result: kind}
