"""What is pushed to an endpoint gives what our own functions and the algebra's definitions give."""

import itertools
import random
from collections import Counter
from datetime import UTC, date, datetime, time, timedelta, timezone
from decimal import Decimal

import pytest

from mediator.algebra.expressions import Call, Col, Const, Param, condition, const, convert
from mediator.algebra.plans import Mode, Select, Triples, Union, select_from
from mediator.connectors.context import Context
from mediator.logic import types
from mediator.logic.names import XSD
from mediator.logic.types import ANY, OBJECT, STRING, Kind
from mediator.logic.values import LanguageString, Months, TypedString, ZonedDate, encode, kind_of, type_of
from tests.support.expressions import columns, evaluate
from tests.support.web_plans import EX, ex, joined, rows, triples

EAST = timezone(timedelta(hours=2))
# Each term in Turtle, with the value that it is to us.
TERMS = {
    ":a": ex("a"),
    f'"{EX}a"': f"{EX}a",
    '"a"': "a",
    '"A"': "A",
    '""': "",
    '"banana"': "banana",
    '"1"': "1",
    '"NaN"': "NaN",
    '"2020-01-02"': "2020-01-02",
    '"a"@en': LanguageString("a", "en"),
    '"a"@de-CH': LanguageString("a", "de-ch"),
    '"a"^^:code': TypedString("a", f"{EX}code"),
    "1": 1,
    '"2"^^xsd:byte': 2,
    "16777217": 16777217,
    "1.0": Decimal("1.0"),
    "0.1": Decimal("0.1"),
    "1e0": 1.0,
    "2.5e0": 2.5,
    '"0.1"^^xsd:float': 0.1,
    '"16777216"^^xsd:float': 16777216.0,
    '"NaN"^^xsd:double': float("nan"),
    '"-INF"^^xsd:double': float("-inf"),
    "true": True,
    "false": False,
    '"2020-01-02"^^xsd:date': date(2020, 1, 2),
    '"2020-01-02+02:00"^^xsd:date': ZonedDate.of(date(2020, 1, 2), EAST),
    '"2020-01-01T23:00:00"^^xsd:dateTime': datetime(2020, 1, 1, 23),
    '"2020-01-01T23:00:00Z"^^xsd:dateTime': datetime(2020, 1, 1, 23, tzinfo=UTC),
    '"2020-01-02T01:00:00+02:00"^^xsd:dateTime': datetime(2020, 1, 2, 1, tzinfo=EAST),
    '"2020-01-02T00:00:00Z"^^xsd:dateTime': datetime(2020, 1, 2, tzinfo=UTC),
    '"10:00:00"^^xsd:time': time(10),
    '"10:00:00+01:00"^^xsd:time': TypedString("10:00:00+01:00", f"{XSD}time"),
    '"P1Y2D"^^xsd:duration': TypedString("P1Y2D", f"{XSD}duration"),
    '"P1Y2M"^^xsd:duration': Months(14),
    '"PT1H"^^xsd:dayTimeDuration': timedelta(hours=1),
}
VALUES = list(TERMS.values())
# The last subject has no value.
GRAPH = "".join(f":n{index} :value {term} ." for index, term in enumerate(TERMS)) + "".join(
    f":n{index} :index {index} ." for index in range(len(TERMS) + 1)
)
UNORDERED = {Kind.IRI, Kind.LANGUAGE_STRING}
LOCAL = {Kind.OTHER, Kind.TIME, Kind.DURATION, Kind.MONTHS}
SENT = [each for each in VALUES if kind_of(each) not in LOCAL]


def optional_values(test=None, output=None):
    every = triples("index")
    value = triples("value", Mode.LEFT, lambda own: [condition("eq", own.col("s"), every.col("s"))])
    outputs = {"index": every.col("o")} | ({"value": output(value.col("o"))} if output else {})
    return Select((every, value), (test(value.col("o")),) if test else (), outputs)


def locally(expression):
    return evaluate(expression(*columns(ANY)), [(each,) for each in (*VALUES, None)], [ANY])


def assert_same_as_locally(connector, test):
    """The test, its negation and its `not_true` keep the rows that they keep on DuckDB."""
    outcomes = locally(test)
    for wrap, kept in ((None, {True}), ("not", {False}), ("not_true", {False, None})):
        plan = optional_values(lambda value, wrap=wrap: condition(wrap, test(value)) if wrap else test(value))
        expected = [index for index, outcome in enumerate(outcomes) if outcome in kept]
        assert sorted(index for (index,) in rows(connector, plan)) == expected, connector.prepare(
            plan, ()
        ).text


@pytest.mark.parametrize("function", ["eq", "ne", "lt", "ge", "contains", "startsWith", "endsWith"])
def test_a_filter_with_a_constant_means_what_it_means_locally(source, function):
    connector = source(GRAPH)
    for index, constant in enumerate(SENT):
        is_text = kind_of(constant) in (Kind.STRING, Kind.LANGUAGE_STRING)
        if (function in ("lt", "ge") and kind_of(constant) in UNORDERED) or (
            len(function) > 2 and not is_text
        ):
            continue
        order = -1 if (index + (function in ("ne", "ge", "contains"))) % 2 else 1
        assert_same_as_locally(
            connector, lambda o, c=constant, n=order: condition(function, *(o, const(c))[::n])
        )


def test_connectives_are_three_valued(source):
    connector = source(GRAPH)

    def small(value):
        return condition("le", value, const(1))

    def texty(value):
        return condition("contains", value, const("a"))

    for test in (
        lambda value: condition("or", small(value), texty(value)),
        lambda value: condition("and", small(value), condition("gt", value, const(Decimal("0.1")))),
        lambda value: condition("and", condition("not_null", value), condition("not", texty(value))),
        lambda value: condition("oneOf", value, const(1), const("a"), const(ex("a"))),
        lambda value: condition("oneOf", value, const(1), Const(None, STRING)),
        lambda value: condition("not_null", convert(value, OBJECT)),
        lambda value: condition("ne", convert(value, STRING), const("a")),
        lambda value: convert(value, types.BOOLEAN),
    ):
        assert_same_as_locally(connector, test)


@pytest.mark.parametrize("function", ["eq", "ne"])
def test_two_objects_are_compared_by_value(source, server, function):
    left, right = triples("value"), triples("value")
    test = condition(function, left.col("o"), right.col("o"))
    found = rows(source(GRAPH), Select((left, right), (test,), {"a": left.col("s"), "b": right.col("s")}))
    assert len(server.queries) == 1 + (len(found) >= 1000)
    outcomes = evaluate(
        condition(function, *columns(ANY, ANY)), list(itertools.product(VALUES, VALUES)), [ANY] * 2
    )
    pairs = itertools.product([ex(f"n{index}") for index in range(len(VALUES))], repeat=2)
    assert sorted(found) == sorted(itertools.compress(pairs, outcomes))


@pytest.mark.parametrize(
    "to",
    [
        *(
            ANY,
            OBJECT,
            STRING,
            types.INTEGER,
            types.DOUBLE,
            types.decimal_type(None),
            types.decimal_type(0, 3),
        ),
        *(types.DATE, types.DATETIME, types.INSTANT, types.DURATION, types.Type(types.NUMBERS)),
    ],
    ids=str,
)
def test_outputs_are_converted_as_locally(source, to):
    found = dict(rows(source(GRAPH), optional_values(output=lambda value: convert(value, to))))
    expected = locally(lambda value: convert(value, to))
    assert spelt(found[index] for index in range(len(expected))) == spelt(expected)


def test_parameters_and_keys_match_by_value(source):
    connector = source(GRAPH)
    plain = select_from(Triples("places", ex("value")))
    for constant in SENT:
        outcomes = locally(lambda value, constant=constant: condition("eq", value, const(constant)))
        expected = {index for index, outcome in enumerate(outcomes) if outcome}
        plan = optional_values(lambda value, of=constant: condition("eq", value, Param("P", type_of(of))))
        assert {index for (index,) in rows(connector, plan, context=Context({"P": constant}))} == expected
        subjects = [subject for subject, _ in rows(connector, plain, {"o": [constant]})]
        assert sorted(subjects) == sorted(ex(f"n{index}") for index in expected)
    assert rows(connector, plan, context=Context({"P": None})) == []


# Random plans over a small graph, against the definitions in `algebra.plans` carried out naively.

NODES = [ex(name) for name in "abc"]
OBJECTS = {":a": NODES[0], ":b": NODES[1], ":c": NODES[2], '"x"': "x", "1": 1, "1.0e0": 1.0}


def value_of(expr, row):
    if not isinstance(expr, Call):
        return row.get(expr) if isinstance(expr, Col) else expr.value
    arguments = [value_of(each, row) for each in expr.arguments]
    if expr.function in ("not_null", "not_true"):
        return arguments[0] is not None if expr.function == "not_null" else arguments[0] is not True
    if None in arguments:
        return None
    if expr.function == "convert":
        return arguments[0] if kind_of(arguments[0]) in expr.type.kinds else None
    return (arguments[0] == arguments[1]) == (expr.function == "eq")


def spelt(row):
    return tuple(None if each is None else encode(each) for each in row)


def naive(plan, graph):
    if isinstance(plan, Triples):
        return [(s, o) if plan.property else (s, p, o) for s, p, o in graph if plan.property in (None, p)]
    if isinstance(plan, Union):
        return [row for branch in plan.branches for row in naive(branch, graph)]
    found = [{}]
    for source in sorted(plan.inputs, key=lambda each: each.mode is not Mode.INNER):
        own = [
            dict(zip(map(source.col, source.plan.columns), row, strict=True))
            for row in naive(source.plan, graph)
        ]
        before, found = found, []
        for row in before:
            matches = [row | each for each in own if all(value_of(test, row | each) for test in source.on)]
            if source.mode in (Mode.INNER, Mode.LEFT):
                found += matches or [row] * (source.mode is Mode.LEFT)
            elif bool(matches) == (source.mode is Mode.SEMI):
                found.append(row)
    kept = (row for row in found if all(value_of(test, row) for test in plan.where))
    result = [tuple(value_of(each, row) for each in plan.outputs.values()) for row in kept]
    return list({spelt(row): row for row in result}.values()) if plan.distinct else result


def random_plan(chance, depth, wanted):
    """A plan whose columns have the wanted types."""
    if depth and chance.random() < 0.25:
        return Union(tuple(random_plan(chance, depth - 1, wanted) for _ in range(2)), wanted)

    def operand(inputs):
        source = chance.choice(inputs)
        column = source.col(chance.choice(list(source.plan.columns)))
        return convert(column, chance.choice([OBJECT, STRING])) if chance.random() < 0.15 else column

    def test(one, others):
        if chance.random() < 0.1:
            return condition("not_true", condition("not_null", operand(one)))
        other = const(chance.choice(list(OBJECTS.values()))) if chance.random() < 0.25 else operand(others)
        return condition("eq" if chance.random() < 0.85 else "ne", operand(one), other)

    def child():
        if depth and chance.random() < 0.4:
            return random_plan(chance, depth - 1, {name: chance.choice([ANY, OBJECT]) for name in "xy"})
        return Triples("places", chance.choice([ex("p"), ex("q"), ex("q"), ex("p"), None]))

    inputs = [joined(child()) for _ in range(chance.randint(1, 2))]
    where = [test(inputs[1:], inputs[:1])] if len(inputs) > 1 else []
    visible = list(inputs)
    for _ in range(chance.choice([0, 0, 1, 1, 2]) if depth else chance.choice([0, 0, 1])):
        mode = chance.choice([Mode.LEFT, Mode.LEFT, Mode.SEMI, Mode.ANTI])
        inputs.append(
            joined(
                child(),
                mode,
                lambda own, seen=visible: [test([own], seen) for _ in range(chance.choice([1, 1, 2]))],
            )
        )
        visible += inputs[-1:] * (mode is Mode.LEFT)
    where += [test(visible, visible)] * (chance.random() < 0.3)
    outputs = {
        name: convert(const(NODES[0]) if chance.random() < 0.1 else operand(visible), of)
        for name, of in wanted.items()
    }
    return Select(tuple(inputs), tuple(where), outputs, distinct=chance.random() < 0.4)


@pytest.mark.parametrize("seed", range(6))
def test_random_plans_give_the_same_bag_of_rows(source, seed):
    chance = random.Random(seed)
    facts = chance.sample(list(itertools.product("abc", "pq", OBJECTS)), 9)
    graph = [(ex(s), ex(p), OBJECTS[o]) for s, p, o in facts]
    connector = source("".join(f":{s} :{p} {o} ." for s, p, o in facts), batch_size=2)
    with_rows = 0
    for _ in range(60):
        plan = random_plan(chance, chance.choice([1, 1, 2]), {"u": ANY, "v": chance.choice([ANY, OBJECT])})
        text = connector.prepare(plan, ()).text
        expected = naive(plan, graph)
        with_rows += bool(expected)
        assert Counter(map(spelt, rows(connector, plan))) == Counter(map(spelt, expected)), text
        keys = chance.choice([NODES, [1, NODES[0]], ["x", *NODES[1:]]])
        needed = Counter(spelt(row) for row in expected if row[0] in keys)
        assert (
            needed <= Counter(map(spelt, rows(connector, plan, {"u": keys}))) <= Counter(map(spelt, expected))
        ), text
    assert with_rows > 15
