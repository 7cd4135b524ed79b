"""Seeded random programs and queries. Every rule is safe, and every program ends."""

import random
from itertools import count

from tests.strategies.programs.syntax import (
    NUMBERS,
    UNIVERSE,
    Aggregate,
    Atom,
    Box,
    Compare,
    Compute,
    Not,
    Or,
    Path,
    Rule,
    Symbol,
    Var,
    bound_by,
)

STORED = {"e": 2, "hasLink": 2, "u": 1, "w": 3}


class Generator:
    """With `stratified`, a negation reads only lower layers. With `numbers_only`, facts fit SQL tables."""

    def __init__(self, seed, stratified, numbers_only=False):
        self._random = random.Random(seed)
        self._stratified = stratified
        self._numbers = count()
        kinds = [NUMBERS, [*map(Symbol, "abc"), Box(1), Box(2)], self._random.sample(UNIVERSE, 5)]
        self._values = NUMBERS if numbers_only else self._random.choice(kinds)
        self._arities = dict(STORED, num=1)
        self._layers = [list(STORED)]
        for _ in range(self._random.randint(1, 2)):
            self._layers.append([self._new_predicate() for _ in range(self._random.choice([1, 1, 1, 2]))])

    def facts(self):
        found = [Atom("num", (each,)) for each in NUMBERS] + [Atom("boxed", (Box(0),))]
        for name, arity in STORED.items():
            for _ in range(self._random.randint(1 + arity, 2 + 3 * arity)):
                found.append(Atom(name, tuple(self._random.choices(self._values, k=arity))))
        return [Rule(each) for each in dict.fromkeys(found)]

    def rules(self):
        found = []
        for level, layer in enumerate(self._layers[1:], 1):
            for name in layer:
                found.append(self._rule(name, level, recursive=False))
                for _ in range(self._random.randint(1, 2)):
                    found.append(
                        self._step(name, level) if self._chance(0.45) else self._rule(name, level, True)
                    )
                if not self._stratified and self._chance(0.6):
                    found.append(self._move(name, level))
        return found

    def query(self):
        name = self._random.choice(self._layers[-1] + self._random.choice(self._layers[1:]))
        terms = [self._constant() if self._chance(0.4) else self._fresh() for _ in range(self._arities[name])]
        body = [Atom(name, tuple(terms))]
        if self._chance(0.3) and bound_by(body):
            body.insert(0, Atom("e", (self._constant(), self._random.choice(bound_by(body)))))
        if self._chance(0.25):
            body.append(self._extra(bound_by(body), len(self._layers), 0))
        return tuple(body)

    def _chance(self, share):
        return self._random.random() < share

    def _new_predicate(self):
        arity = self._random.choice([0, 1, 1, 2, 2, 2, 2, 2, 3, 3, 4])
        name = f"{self._random.choice(['p', {1: 'is', 2: 'has'}.get(arity, 'p')])}{next(self._numbers)}"
        self._arities[name] = arity
        return name

    def _fresh(self):
        return Var(f"V{next(self._numbers)}")

    def _constant(self):
        return self._random.choice(self._values)

    def _known(self, bound):
        return self._random.choice(bound) if bound and self._chance(0.92) else self._constant()

    def _below(self, level):
        return self._random.choice(self._random.choice(self._layers[:level]))

    def _atom(self, name, bound):
        terms = [self._fresh() for _ in range(self._arities[name])]
        for index in range(len(terms)):
            if self._chance(0.12):
                terms[index] = self._known([*bound, terms[0]]) if self._chance(0.7) else self._constant()
            elif self._chance(0.03):
                terms[index] = Box(terms[index])
        if bound and terms and self._chance(0.9):
            terms[self._random.randrange(len(terms))] = self._random.choice(bound)
        return Atom(name, tuple(terms))

    def _rule(self, name, level, recursive):
        names = [self._below(level) for _ in range(self._random.randint(not recursive, 2))]
        if recursive:
            names += self._random.choices(self._layers[level], k=self._random.choice([1, 1, 2]))
        self._random.shuffle(names)
        body = []
        for each in names:
            body.append(self._atom(each, bound_by(body)))
        while self._chance(0.45 if recursive else 0.25):
            body.append(self._extra(bound_by(body), level, 0))
        bound = bound_by(body)
        terms = self._random.sample(bound, min(len(bound), self._arities[name]))
        terms += [self._known(bound) for _ in range(self._arities[name] - len(terms))]
        if terms and bound and self._chance(0.08):
            body.append(Atom("num", (number := self._random.choice(bound),)))
            terms[-1] = Box(number)
        return Rule(Atom(name, tuple(terms)), tuple(body))

    def _step(self, name, level):
        """A rule of a shape that has a rewrite of its own, or nearly."""
        head = [self._fresh() for _ in range(self._arities[name])]
        if not head:
            return self._rule(name, level, True)
        middle, first, second = self._fresh(), *(self._random.randrange(len(head)) for _ in range(2))

        def own(index):
            return Atom(name, tuple(middle if at == index else each for at, each in enumerate(head)))

        edge = Atom(
            self._random.choice(["e", "hasLink"]), tuple(self._random.sample([head[first], middle], 2))
        )
        body = [own(first), own(second) if first != second and self._chance(0.6) else edge]
        if self._chance(0.3 if self._stratified else 0.6):
            body.append(self._extra(bound_by(body), level, 0))
        return Rule(Atom(name, tuple(head)), tuple(body))

    def _move(self, name, level):
        """A rule like that of a game, where a position is won if a move leads to one that is not."""
        here, there, other = self._fresh(), self._fresh(), self._random.choice(self._layers[level])
        head = (here, *self._random.choices([here, there], k=self._arities[name]))[: self._arities[name]]
        denied = (there, *self._random.choices([here, there], k=self._arities[other]))[: self._arities[other]]
        body = [Atom(self._random.choice(["e", "hasLink"]), (here, there)), Not((Atom(other, denied),))]
        if self._chance(0.3):
            body.append(self._extra([here, there], level, 0))
        return Rule(Atom(name, head), tuple(body))

    def _extra(self, bound, level, depth):
        kinds = ["not"] * (3 if self._stratified else 8) + ["compare"] * 2
        if depth == 0:
            kinds += ["or", "or", "compute", "compute", "aggregate", "aggregate", "path"]
        match self._random.choice(kinds) if depth < 2 else "compare":
            case "not":
                reach = level if self._stratified else level + 1
                name = (
                    self._random.choice(self._layers[:reach][-1]) if self._chance(0.6) else self._below(level)
                )
                return Not(self._nested(name, bound, level, depth))
            case "or":
                return self._disjunction(bound, level)
            case "compute":
                left, right = self._known(bound), self._known(bound) if self._chance(0.3) else 1
                result = self._random.choice(bound) if bound and self._chance(0.2) else self._fresh()
                operands = (each if isinstance(each, Var | int) else 2 for each in (left, right))
                return Compute(result, self._random.choice("+-*"), *operands)
            case "aggregate":
                return self._aggregate(bound, level if self._stratified else 1)
            case "path":
                names = [n for layer in self._layers[: level + 1] for n in layer if n.startswith("has")]
                least, most = self._random.choice(
                    [(1, None), (1, None), (0, None), (2, None), (1, 2), (2, 3)]
                )
                ends = self._random.sample([self._known(bound), self._fresh()], 2)
                return Path(ends[0], self._random.choice(names), least, most, ends[1])
        sign = self._random.choice(["!=", "!=", "=", "<", ">="])
        right = self._known(bound) if sign in ("=", "!=") else self._random.choice(NUMBERS)
        return Compare(sign, self._known(bound), right)

    def _nested(self, name, bound, level, depth):
        body = [self._atom(name, bound)]
        if self._chance(0.2):
            body.append(self._atom(self._below(level), bound + bound_by(body)))
        if self._chance(0.35):
            body.append(self._extra(bound + bound_by(body), level, depth + 1))
        return tuple(body)

    def _disjunction(self, bound, level):
        shared, branches = self._fresh(), []
        binds = self._chance(0.5)
        for _ in range(2):
            name = self._below(level + 1)
            branch = (
                self._nested(name, bound, level, 0) if self._chance(0.7) else (self._extra(bound, level, 1),)
            )
            link = Atom(self._random.choice(["e", "hasLink"]), (self._known(bound), shared))
            branches.append((*branch, link) if binds else branch)
        return Or(tuple(branches))

    def _aggregate(self, bound, level):
        function = self._random.choice(["count", "count", "sum", "min", "max"])
        name = self._below(level)
        name = name if self._arities[name] else "e"
        term, *others = terms = [self._fresh() for _ in range(self._arities[name])]
        groups, given, body = (), (), []
        if others and self._chance(0.7):
            terms[1] = self._random.choice(bound) if bound and self._chance(0.7) else terms[1]
            groups, given = (
                ((), (terms[1],)) if terms[1] in bound and self._chance(0.5) else ((terms[1],), ())
            )
        elif bound and self._chance(0.5):
            given = (self._random.choice(bound),)
            body.append(Compare("!=", term, given[0]))
        self._random.shuffle(terms)
        body += [] if function == "count" else [Atom("num", (term,))]
        return Aggregate(self._fresh(), function, term, groups, given, (Atom(name, tuple(terms)), *body))
