"""For a seed: tables, layers of mappings over them, and queries."""

from collections import Counter
from math import prod
from random import Random

from tests.federation.fuzzing.bodies import Bodies, Body
from tests.federation.fuzzing.language import Atom, Query, Rule, Var, model_of
from tests.federation.fuzzing.tables import random_tables

_MOST_FACTS = 60
# Larger plans find no more faults for the time that they take.
_HEAVIEST_RULE, _HEAVIEST_QUERY = 6, 16


class World:
    def __init__(self, seed):
        self.prefix = f"w{seed}_"
        self._random = random = Random(seed)
        self.tables = random_tables(random, self.prefix)
        self.layers, self.facts, self._signatures = [], {}, {}
        self._weights = Counter()
        for rules, sizes, depth in ((7, [0, 0, 0, 0, 1, 2], 1), (3, [0, 1, 1, 2], 1), (2, [1, 2], 1)):
            self._add_layer(rules, sizes, depth)
            self._add_recursion()

    def _bodies(self):
        return Bodies(self._random, self.tables, dict(self._signatures), self.facts)

    def _add_layer(self, count, sizes, depth):
        random, bodies, rules, defined = self._random, self._bodies(), [], {}
        while len(rules) < count:
            body = bodies.grow(Body(), random.choice(sizes), depth)
            subject = self._object(bodies, body)
            if (
                subject is not None
                and len(body.solutions) <= _MOST_FACTS
                and self._weight(body.parts) <= _HEAVIEST_RULE
            ):
                heads = [self._head(subject, bodies, body, defined) for _ in range(random.randint(1, 3))]
                rules.append(Rule(tuple(heads), body.parts))
        self._signatures |= defined
        self._add(rules)

    def _add(self, rules):
        self.layers.append(rules)
        self.facts = model_of(self.layers)
        for rule in rules:
            self._weights.update(dict.fromkeys((head.name for head in rule.heads), self._weight(rule.body)))

    def _weight(self, body):
        """About how many branches the body has when it is unfolded."""
        nested = (
            each for part in body for each in getattr(part, "bodies", [getattr(part, "body", ())]) if each
        )
        joined = prod(self._weights[part.name] or 1 for part in body if isinstance(part, Atom))
        return joined + sum(map(self._weight, nested))

    def _object(self, bodies, body):
        known = body.variables("object")
        return (
            self._random.choice(known) if known and self._random.random() < 0.8 else bodies.object_term(body)
        )

    def _head(self, subject, bodies, body, defined):
        """Heads whose arguments are of like kinds often share a name, which makes it a union."""
        random = self._random
        terms, kinds = [subject], ["object"]
        for _ in range(random.choice([0, 1, 1, 1, 1, 2])):
            value = random.choice(body.variables())
            is_object = random.random() < 0.3
            terms.append(self._object(bodies, body) or subject if is_object else value)
            kind = "object" if is_object else body.kinds[value]
            kinds.append("mixed" if kind in ("integer", "text") and random.random() < 0.15 else kind)
        alike = [name for name, signature in defined.items() if signature == kinds]
        name = f"P{len(self.layers)}x{len(defined)}"
        name = random.choice(alike) if alike and random.random() < 0.6 else name
        defined[name] = kinds
        return Atom(name, tuple(terms))

    def _add_recursion(self):
        random = self._random
        edges = [name for name, kinds in self._signatures.items() if kinds == ["object", "object"]]
        if not edges or random.random() < 0.7:
            return
        name, (x, y, z) = f"Reach{len(self.layers)}", map(Var, "XYZ")
        first, second = random.choice(
            [(name, random.choice(edges)), (random.choice(edges), name), (name, name)]
        )
        start = Rule((Atom(name, (x, y)),), (Atom(random.choice(edges), (x, y)),))
        self._signatures[name] = ["object", "object"]
        self._add([start, Rule((Atom(name, (x, z)),), (Atom(first, (x, y)), Atom(second, (y, z))))])
        self._weights[name] = _HEAVIEST_RULE - 1

    def query(self, number):
        random = Random(f"{self.prefix}{number}")
        bodies = Bodies(random, self.tables, self._signatures, self.facts)
        body = Body()
        while not body.variables() or self._weight(body.parts) > _HEAVIEST_QUERY:
            body = bodies.grow(Body(), random.randint(0, 3), random.choice([1, 1, 2]))
        variables = body.variables()
        columns = tuple(
            dict.fromkeys([*random.sample(variables, random.randint(1, len(variables))), variables[-1]])
        )
        is_sorted = random.random() < 0.3 and all(body.kinds[each] != "mixed" for each in columns)
        order = tuple(
            (each, random.random() < 0.4) for each in random.sample(columns, len(columns) * is_sorted)
        )
        limit = random.randint(0, 5) if random.random() < (0.7 if is_sorted else 0.1) else None
        offset = 0 if limit is None else random.choice([0, 0, 1, 3])
        return Query(body.parts, columns, order, limit, offset, ordered=random.random() < 0.1)
