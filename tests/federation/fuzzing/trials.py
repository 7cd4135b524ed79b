"""Asks a world's queries in many ways, and cuts a disagreement with the oracle down to a small case."""

import traceback
from collections import Counter
from dataclasses import dataclass, is_dataclass, replace
from decimal import Decimal
from random import Random

import mediator
from mediator.planner.switches import REWRITES
from tests.federation.fuzzing.language import BASE, Const, Iri, model_of
from tests.federation.fuzzing.tables import VALUES, Table
from tests.federation.workspaces import add_source
from tests.support.workspaces import write

_BATCH_SIZES = ("", "batch_size = 1", "batch_size = 2", "batch_size = 5")


def install(world, databases, endpoint, folder):
    """Puts all tables into each database and the SPARQL endpoint, and gives the names of these sources."""
    write(folder, {"mediator.toml": f'base = "{BASE}"\n'})
    random, places = Random(world.prefix), {"graph": [endpoint.url]}
    endpoint.load("\n".join(table.turtle(BASE) for table in world.tables))
    for database in databases:
        database.run(" ".join(table.script(database) for table in world.tables))
        places[database.engine.replace("-", "_")] = [database.url, "--include", f"{world.prefix}*"]
    for name, arguments in places.items():
        add_source(folder, name, *arguments, settings=random.choice(_BATCH_SIZES))
    return list(places)


def placements(world, names, splits):
    """Which source is asked for which table: each for all, and then several ways of sharing them out."""
    random = Random(world.prefix)
    yield from ({table.name: name for table in world.tables} for name in names)
    yield from ({table.name: random.choice(names) for table in world.tables} for _ in range(splits))


# Every way of planning that must give the same answer.
VARIANTS = ({}, {"pushdown": False}, *({"disable": [name]} for name in REWRITES), {"disable": list(REWRITES)})


def _comparable(value):
    if isinstance(value, mediator.IRI):
        return Iri(str(value))
    return round(value, 9) if isinstance(value, Decimal) else value


def _rows(rows):
    return [tuple(map(_comparable, row)) for row in rows]


@dataclass(frozen=True)
class Trial:
    layers: tuple
    query: object
    where: dict
    options: dict

    @property
    def mappings(self):
        return "\n".join(rule.text(self.where) for rules in self.layers for rule in rules)

    def fault(self, m, facts):
        """What is wrong with the answer, if anything."""
        query = self.query
        every = _rows(query.rows(facts))
        expected = every[query.offset :][: query.limit]
        try:
            found = _rows(m.query(query.text(self.where), **self.options))
        except Exception as error:
            return (
                f"{type(error).__name__}: {error}\n{''.join(traceback.format_tb(error.__traceback__)[-4:])}"
            )
        extra = Counter(found) - Counter(every)
        if found == expected or (not query.order and not extra and len(found) == len(expected)):
            return None
        missing = Counter(expected) - Counter(found)
        return f"wrong rows: extra {list(extra)[:5]}, missing {list(missing)[:5]}"

    def fault_alone(self, folder):
        try:
            facts = model_of(self.layers)
            self.query.rows(facts)
        except (KeyError, TypeError):
            return None  # Cutting has left a variable unbound.
        with mediator.connect(write(folder, {"mappings/model.ol": self.mappings})) as m:
            return self.fault(m, facts)

    def shrunk(self, folder, fault):
        """A report on the smallest trial found that fails in the same way."""
        for smaller in self._smaller():
            found = smaller.fault_alone(folder)
            if found and found.partition(":")[0] == fault.partition(":")[0]:
                return smaller.shrunk(folder, found)
        return f"{self.mappings}\n{self.query.text(self.where)}\n{self.options}\n{fault}"

    def _smaller(self):
        text = self.query.text(self.where) + "".join(
            part.text(self.where) for rules in self.layers for rule in rules for part in rule.body
        )
        unread = [h for rules in self.layers for rule in rules for h in rule.heads if h.name not in text]
        if unread:
            yield self._without_heads(unread)
        yield from (
            replace(self, query=replace(self.query, body=body))
            for body in _cut(self.query.body, self.query.columns)
        )
        for number, rules in enumerate(self.layers):
            for rule in rules:
                yield from (self._without_heads([head]) for head in rule.heads)
                for body in _cut(rule.body, ()):
                    changed = [replace(each, body=body) if each is rule else each for each in rules]
                    yield replace(self, layers=(*self.layers[:number], changed, *self.layers[number + 1 :]))

    def _without_heads(self, heads):
        def kept(rules):
            cut = (replace(rule, heads=tuple(h for h in rule.heads if h not in heads)) for rule in rules)
            return [rule for rule in cut if rule.heads]

        return replace(self, layers=tuple(map(kept, self.layers)))


def _cut(body, needed):
    """The body without one of its parts, at any depth."""
    for index, part in enumerate(body):
        before, after = body[:index], body[index + 1 :]
        if (before or after) and all(repr(each) in repr(before + after) for each in needed):
            yield before + after
        for inner in _cut(getattr(part, "body", ()), getattr(part, "binds", ())):
            yield (*before, replace(part, body=inner), *after)


def _with_other_constants(node, random):
    """A query of the same shape, so that the plan cache makes one plan for both."""
    if isinstance(node, Const) and type(node.constant) in (int, str):
        return Const(random.choice(VALUES["text" if isinstance(node.constant, str) else "integer"]))
    if isinstance(node, tuple):
        return tuple(_with_other_constants(each, random) for each in node)
    if isinstance(node, Table) or not is_dataclass(node) or getattr(node, "test", "{} = {}") != "{} = {}":
        return node
    return replace(node, **{name: _with_other_constants(each, random) for name, each in vars(node).items()})


def faults(world, folder, where, questions):
    """Reports on wrong answers. Each question is a query's number and the options to ask it with."""
    layers, failed = tuple(world.layers), {}
    mappings = Trial(layers, None, where, {}).mappings
    with mediator.connect(write(folder, {"mappings/model.ol": mappings})) as m:
        for number, options in questions:
            query = world.query(number)
            twin = _with_other_constants(query, Random(number))
            for each in [query] if twin == query or number % 2 else [twin, query]:
                trial = Trial(layers, each, where, options)
                if number not in failed and (fault := trial.fault(m, world.facts)):
                    failed[number] = trial, fault
    return [f"query {number}\n{trial.shrunk(folder, fault)}" for number, (trial, fault) in failed.items()]
