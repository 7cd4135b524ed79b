"""Random rule programs, the plainest loop that evaluates them, and switches that force each tuned path."""

import random
from contextlib import contextmanager

import pytest

import mediator
from mediator.engine import compositions, fixpoints
from mediator.engine.arrays import alternation, batching, bitsets, joins, keys, ordering, running, striding
from mediator.engine.database import no_rows
from mediator.engine.fixpoints import linear
from tests.support.answers import plain


def naive_fixpoint(fixpoint, execution, outer):
    """Every rule over all rows, until nothing changes; and with negation, each side in turn."""

    def least(definitions, given):
        rows = {each.name: no_rows(each.columns) for each in definitions}
        while True:
            before = sum(each.rows for each in rows.values())
            for each in definitions:
                parts = [f"({execution.statement(rule, {**given, **rows})})" for rule in each.rules]
                known = f"SELECT DISTINCT * FROM {rows[each.name].sql}"
                rows[each.name] = execution.store(" UNION ".join([known, *parts]))
            if sum(each.rows for each in rows.values()) == before:
                return rows

    certain = [each for each in fixpoint.definitions if not each.optimistic]
    possible = [each for each in fixpoint.definitions if each.optimistic]
    true = {each.name: no_rows(each.columns) for each in certain}
    while True:
        not_false = least(possible, {**outer, **true})
        before, true = true, least(certain, {**outer, **not_false})
        if not possible or all(true[name].rows == before[name].rows for name in true):
            return {**true, **not_false}


_NO_ARRAYS = [(running, "evaluated", lambda *arguments, **options: None)]
_MATRICES = [(joins, "_FEWEST_MATCHES_FOR_MATRIX", 1), (joins, "_WORDS_PER_MATCH", 10**9)]
_ALL_JOINS = [(compositions, name, 0) for name in ("_FEWEST_INPUT_ROWS", "_FEWEST_MATCHES", "_SURPLUS")]
PATHS = {
    "plain": [(fixpoints, "evaluate", naive_fixpoint), *_NO_ARRAYS],
    "chosen": [],
    "cte": _NO_ARRAYS,
    "rounds": [*_NO_ARRAYS, (linear, "_MOST_RULES", 0)],
    "cte abandoned": [*_NO_ARRAYS, (linear, "_MOST_DERIVATIONS", 5), (linear, "_DERIVATIONS_PER_ROUND", 0)],
    "slices": [(joins, "_SLICE_ROWS", 4), (joins, "_BUFFER_ROWS", 9), (keys, "_LARGEST_TABLE", 0)],
    "picked rows": [*_MATRICES, *_ALL_JOINS, (joins, "_DIRECT_BITS", 0), (bitsets, "_BLOCK_CELLS", 200)],
    "tabled rows": [*_MATRICES, *_ALL_JOINS, (bitsets, "_tabling_cost", lambda *sides: 0)],
    "turned joins": [
        (joins, "_SAMPLE_ROWS", 2),
        (joins, "_FEWEST_ROWS_TO_TURN", 0),
        (ordering, "_DOUBT", 0.01),
    ],
    "batches": [(batching, "_FEWEST_CLAUSES", 0), (batching, "_CLAUSES_PER_SHAPE", 0)],
    "strides": [(striding, "_FEWEST_ROUNDS", 1), (striding, "_MOST_GROWTH", 50)],
    "grounding": [(alternation, "_TURNS_BEFORE_GROUNDING", 0)],
    "alternating": [(alternation, "_TURNS_BEFORE_GROUNDING", -1)],
}
TUNED = [name for name in PATHS if name != "plain"]


@contextmanager
def forced(path):
    with pytest.MonkeyPatch.context() as patch:
        for module, name, value in PATHS[path]:
            patch.setattr(module, name, value)
        yield


def answer(connection, query, path, **options):
    """As text, which tells 1 from 1.0 and NaN not from itself, and with any row that repeats."""
    with forced(path):
        return sorted(repr(tuple(map(plain, row))) for row in connection.query(query, **options))


def methods(connection, query, path="chosen", **options):
    with forced(path):
        return connection.explain(query, analyze=True, **options)


@contextmanager
def loaded(program, workspace=None, **tables):
    with mediator.connect(workspace) as connection:
        for name, table in tables.items():
            connection.add_table(name, table)
        connection.add(program)
        yield connection


CONSTANTS = {
    "integers": [str(each) for each in range(7)],
    "far integers": [str(each * 10**17) for each in range(-3, 4)],
    "names": list("abcdefg"),
    "texts": ['""', '"a"', '"A"', '"a "', '"é"', '"\'"', '"1"'],
    "mixed": ["a", '"a"', "1", '"1"', "true", "2.5", "b"],
    "equal numbers": ["1", "1.0", "1.0d", "2", "2.5", "2.5d", "3"],
    "terms": ["f(1)", "f(2)", "f(3)", "g(1)", "f(a)", "f(4)", "a"],
    "dates": [f"_'2020-01-0{each}'" for each in range(1, 8)],
}


def random_program(seed, constants, negation=None):
    """The text, and a query for each derived predicate. `negation` is None, "stratified" or "any"."""
    chance = random.Random(seed)
    stated = {"e": 2, "d": 2, "u": 1, "t": 3}
    derived = {name: chance.choice([1, 2, 2, 2, 3]) for name in ("p", "q", "r")}
    arities = stated | derived

    def atom(name, terms):
        chosen = (chance.choice(constants if chance.random() < 0.08 else terms) for _ in range(arities[name]))
        return f"{name}({','.join(chosen)})"

    lines = [f"{atom(name, constants)}." for name, arity in stated.items() for _ in range(5 * arity)]
    for head in derived:
        for number in range(chance.randint(2, 3)):
            names = [chance.choice(list(arities if number else stated)) for _ in range(chance.randint(1, 3))]
            names[0] = chance.choice(list(derived)) if number == 1 else names[0]
            body = [atom(name, ["?X", "?Y", "?Z", "?W"]) for name in names]
            bound = [each for each in ("?X", "?Y", "?Z", "?W") if each in "".join(body)] or constants
            if len(bound) > 1 and chance.random() < 0.25:
                body.append(f" {chance.choice(['!=', '!=', '<', '>='])} ".join(chance.sample(bound, 2)))
            if negation and chance.random() < 0.5:
                negated = chance.choice(list(derived if negation == "any" else stated))
                body.append(f"not {atom(negated, [*bound, *bound, '?_'])}")
            lines.append(f"{atom(head, bound)} :- {', '.join(body)}.")
    queries = [f"?- {name}({','.join(['?A', '?B', '?C'][:arity])})." for name, arity in derived.items()]
    return "\n".join(lines), queries
