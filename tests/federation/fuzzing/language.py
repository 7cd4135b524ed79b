"""A small rule language with two readings: ObjectLogic text, and nested loops that owe Mediator nothing.

A solution is a dict from variable to value, with None for what an optional part left unbound. Bodies are
read from left to right. `where` maps each table to the source that is asked for it.
"""

import json
import operator
from dataclasses import dataclass
from datetime import date
from decimal import ROUND_HALF_UP, Context, Decimal
from urllib.parse import quote

BASE = "https://example.org/fuzz/"
_EXACT = Context(prec=80)


@dataclass(frozen=True, order=True)
class Iri:
    text: str


def _quotient(left, right):
    if right == 0:
        return None
    return _EXACT.divide(Decimal(left), Decimal(right)).quantize(Decimal("1e-18"), ROUND_HALF_UP, _EXACT)


def _hole(value):
    if isinstance(value, Iri):
        return f"({_hole(value.text)})"
    text = f"{value.normalize():f}" if isinstance(value, Decimal) else str(value)
    return "".join(each if each > "~" else quote(each, safe="") for each in text)


def _arithmetic(on_integers, on_decimals):
    return lambda a, b: on_integers(a, b) if type(a) is type(b) is int else on_decimals(a, b)


FUNCTIONS = {
    "({} + {})": _arithmetic(operator.add, _EXACT.add),
    "({} - {})": _arithmetic(operator.sub, _EXACT.subtract),
    "({} * {})": _arithmetic(operator.mul, _EXACT.multiply),
    "({} / {})": _quotient,
    "_concat({}, {})": operator.add,
    "_length({})": len,
    "_toUpperCase({})": str.upper,
    "f({})": lambda a: Iri(f"{BASE}f/{_hole(a)}"),
    "g({})": lambda a: Iri(f"{BASE}g/{_hole(a)}"),
    "h({}, {})": lambda a, b: Iri(f"{BASE}h/{_hole(a)}/{_hole(b)}"),
    f'_template("{BASE}f/{{{{a}}}}-{{{{b}}}}", {{}}, {{}})': lambda a, b: Iri(
        f"{BASE}f/{_hole(a)}-{_hole(b)}"
    ),
}
TESTS = {
    "{} = {}": operator.eq,
    "{} != {}": operator.ne,
    "{} < {}": operator.lt,
    "{} <= {}": operator.le,
    "{} > {}": operator.gt,
    "{} >= {}": operator.ge,
    "_contains({}, {})": operator.contains,
    "_startsWith({}, {})": str.startswith,
}
AGGREGATES = {
    "count": lambda values: len(set(values)),
    "sum": lambda values: sum(values),
    "mean": lambda values: _quotient(sum(values), len(values)),
    "min": lambda values: min(values, default=None),
    "max": lambda values: max(values, default=None),
}


@dataclass(frozen=True)
class Var:
    name: str

    def __str__(self):
        return f"?{self.name}"

    def value(self, solution):
        return solution[self]


@dataclass(frozen=True)
class Const:
    constant: object

    def __str__(self):
        match self.constant:
            case Iri(text):
                return f"<{text}>"
            case str(text):
                return json.dumps(text, ensure_ascii=False)
            case date():
                return f"_'{self.constant}'"
            case Decimal():
                text = f"{self.constant:f}"
                return text if "." in text else f"{text}.0"
        return str(self.constant)

    def value(self, solution):
        return self.constant


@dataclass(frozen=True)
class Apply:
    function: str
    arguments: tuple

    def __str__(self):
        return self.function.format(*self.arguments)

    def value(self, solution):
        values = [each.value(solution) for each in self.arguments]
        return None if None in values else FUNCTIONS[self.function](*values)


def _unified(solution, terms, values):
    extended = dict(solution)
    for term, value in zip(terms, values, strict=True):
        if value is None:
            return []
        if isinstance(term, Var) and term not in extended:
            extended[term] = value
        elif term.value(extended) != value:
            return []
    return [extended]


def solve(body, solutions, facts):
    for part in body:
        solutions = [new for old in solutions for new in part.extend(old, facts)]
    return solutions


def body_text(body, where):
    return ", ".join(part.text(where) for part in body)


@dataclass(frozen=True)
class Atom:
    """A class if it has one argument, a property if two, and else a predicate."""

    name: str
    arguments: tuple

    def text(self, where):
        pattern = {1: "{1}:{0}", 2: "{1}[{0} -> {2}]"}.get(len(self.arguments), "{0}({1}, {2}, {3})")
        return pattern.format(self.name, *self.arguments)

    def extend(self, solution, facts):
        return [new for fact in facts.get(self.name, ()) for new in _unified(solution, self.arguments, fact)]


@dataclass(frozen=True)
class Row:
    """A frame over a table. With `via`, the frame of a child row, it is that row's parent."""

    table: object
    row: Var
    columns: tuple
    terms: tuple
    via: "Row | None" = None

    def text(self, where):
        frame = ", ".join(
            f"{column} -> {term}" for column, term in zip(self.columns, self.terms, strict=True)
        )
        if self.via is None:
            return f"{self.row}:{self.table.name}[{frame}]@{where[self.table.name]}"
        source, key = where[self.via.table.name], "_".join(self.via.table.reference)
        return f"{self.via.row}[ref_{key} -> {self.row}]@{source}, {self.row}[{frame}]@{source}"

    def extend(self, solution, facts):
        rows = list(enumerate(self.table.rows))
        if self.via is not None:
            child = self.via.table.rows[solution[self.via.row]]
            key = [child[name] for name in self.via.table.reference]
            rows = [(n, row) for n, row in rows if [row[name] for name in self.table.key] == key]
        terms = (self.row, *self.terms)
        return [new for n, row in rows for new in _unified(solution, terms, (n, *map(row.get, self.columns)))]


@dataclass(frozen=True)
class Holds:
    test: str
    left: object
    right: object

    def text(self, where):
        return self.test.format(self.left, self.right)

    def extend(self, solution, facts):
        values = self.left.value(solution), self.right.value(solution)
        return [solution] if None not in values and TESTS[self.test](*values) else []


@dataclass(frozen=True)
class Assign:
    result: Var
    term: object

    def text(self, where):
        return f"{self.result} := {self.term}"

    def extend(self, solution, facts):
        return _unified(solution, [self.result], [self.term.value(solution)])


@dataclass(frozen=True)
class Not:
    body: tuple

    def text(self, where):
        return f"not ({body_text(self.body, where)})"

    def extend(self, solution, facts):
        return [] if solve(self.body, [solution], facts) else [solution]


@dataclass(frozen=True)
class Optional:
    body: tuple
    binds: tuple

    def text(self, where):
        return f"_optional({body_text(self.body, where)})"

    def extend(self, solution, facts):
        return solve(self.body, [solution], facts) or [solution | dict.fromkeys(self.binds)]


@dataclass(frozen=True)
class Or:
    bodies: tuple

    def text(self, where):
        return "(" + " or ".join(f"({body_text(body, where)})" for body in self.bodies) + ")"

    def extend(self, solution, facts):
        return [new for body in self.bodies for new in solve(body, [solution], facts)]


@dataclass(frozen=True)
class Aggregate:
    result: Var
    function: str
    term: Var
    groups: tuple
    body: tuple

    def text(self, where):
        groups = f"[{', '.join(map(str, self.groups))}]" if self.groups else ""
        return f"{self.result} := {self.function}{{{self.term}{groups} | {body_text(self.body, where)}}}"

    def extend(self, solution, facts):
        found = solve(self.body, [solution], facts)
        distinct = {frozenset(item for item in each.items() if item[1] is not None): each for each in found}
        groups = {} if self.groups else {(): []}
        for each in distinct.values():
            if each[self.term] is not None:
                groups.setdefault(tuple(map(each.get, self.groups)), []).append(each[self.term])
        terms, function = (*self.groups, self.result), AGGREGATES[self.function]
        return [
            new for key, each in groups.items() for new in _unified(solution, terms, (*key, function(each)))
        ]


@dataclass(frozen=True)
class Rule:
    heads: tuple
    body: tuple

    def text(self, where):
        return f"{body_text(self.heads, where)} :- {body_text(self.body, where)}."

    def derive(self, facts):
        """Adds facts, kept in order so that a seed always gives the same program, and tells if any is new."""
        before = sum(map(len, facts.values()))
        for solution in solve(self.body, [{}], facts):
            for head in self.heads:
                if None not in (fact := tuple(term.value(solution) for term in head.arguments)):
                    facts.setdefault(head.name, {})[fact] = None
        return sum(map(len, facts.values())) > before


def model_of(layers):
    """A layer negates and aggregates only what those before it derive."""
    facts = {}
    for rules in layers:
        while any([rule.derive(facts) for rule in rules]):  # noqa: C419 - every rule must have its turn
            pass
    return facts


@dataclass(frozen=True)
class Query:
    body: tuple
    columns: tuple
    # Pairs of a column and whether it descends; all columns or none, so that the order is total.
    order: tuple = ()
    limit: int | None = None
    offset: int = 0
    ordered: bool = False

    def text(self, where):
        options = [f"outorder({', '.join(map(str, self.columns))})"]
        if self.order:
            options.append(f"sort({', '.join(f'desc({v})' if down else str(v) for v, down in self.order)})")
        options += [] if self.limit is None else [f"limit({self.limit})", f"offset({self.offset})"]
        heading = f"{'ordered, ' * self.ordered}options[{', '.join(options)}]"
        return f"@{{{heading}}} ?- {body_text(self.body, where)}."

    def rows(self, facts):
        """All answers, before the limit."""
        rows = list(
            dict.fromkeys(tuple(map(each.get, self.columns)) for each in solve(self.body, [{}], facts))
        )
        for variable, descends in reversed(self.order):
            at = self.columns.index(variable)
            rows.sort(key=lambda row, at=at: (row[at] is not None, row[at]), reverse=descends)
        return rows
