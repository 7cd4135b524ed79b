from datetime import UTC, date, timedelta, timezone
from decimal import Decimal

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from mediator.languages.objectlogic import write_formula, write_query, write_rule, write_term, write_value
from mediator.logic import rules as model
from mediator.logic.names import SUBCLASS, SUBPROPERTY, XSD
from mediator.logic.rules import Atom, Constant, Form, Variable
from mediator.logic.traversal import exported_variables
from mediator.logic.values import IRI, LanguageString, Months, TypedString, ZonedDate
from tests.support.objectlogic import NAMES, query, renumbered, rule, term

repeatable = settings(
    max_examples=150, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)


def some(strategy, least=1):
    return st.lists(strategy, min_size=least, max_size=3).map(tuple)


texts = st.text(max_size=6) | st.text("\"'\\\n/*<>@ u", max_size=6)
words = st.sampled_from(
    ["a", "B", "X", "not", "or", "true", "exists", "ordered", "客户", "_a", "1"]
) | texts.filter(bool)
iris = words.map(NAMES.iri) | st.builds(
    lambda start, rest: IRI(start + rest), st.sampled_from(["urn:x:", "_:", XSD, NAMES.base]), words
)
zones = st.sampled_from([UTC, timezone(timedelta(hours=-5, minutes=-30))])
scalars = st.one_of(
    iris,
    texts,
    st.builds(LanguageString, texts, st.sampled_from(["de", "en-gb"])),
    st.builds(TypedString, texts, st.just("urn:type")),
    st.booleans(),
    st.integers(),
    st.floats(),
    st.decimals(allow_nan=False, allow_infinity=False, min_value=-(10**20), max_value=10**20, places=10),
    st.dates(),
    st.builds(ZonedDate.of, st.dates(), zones),
    st.datetimes(timezones=st.none() | zones),
    st.times(),
    st.timedeltas(timedelta(days=-9999), timedelta(days=9999)),
    st.integers(-99, 99).filter(bool).map(Months),
    st.binary(max_size=4),
)
values = scalars | st.frozensets(scalars, max_size=3)
names = iris.map(Constant)
variables = st.sampled_from(["A", "B", "नाम", "_Name", "_1", "_#1", "_#2"]).map(Variable)
functions = st.sampled_from(["plus", "minus", "mult", "div", "mod", "neg", "set", "lt", "eq", "math", "not"])
terms = st.recursive(
    variables | values.map(Constant),
    lambda inner: (
        st.builds(model.FunctionTerm, iris, some(inner)) | st.builds(model.Apply, functions, some(inner, 0))
    ),
    max_leaves=4,
)
modules = st.none() | names | variables
properties = terms | st.sampled_from([SUBCLASS, SUBPROPERTY]).map(Constant)
atoms = st.one_of(
    st.builds(Atom, st.just(Form.MEMBER), terms, st.tuples(terms), modules),
    st.builds(Atom, st.just(Form.VALUE), properties, st.tuples(terms, terms), modules),
    st.builds(Atom, st.just(Form.PREDICATE), names, some(terms, 0), modules),
)


def repeats(steps):
    return st.builds(model.Repeat, some(steps), st.integers(0, 2), st.none() | st.integers(2, 5))


def compounds(inner):
    return st.one_of(
        some(inner, 2).map(lambda parts: model.And(tuple(model.conjuncts(model.And(parts))))),
        some(inner, 2).map(model.Or),
        inner.map(model.Not),
        inner.map(model.Optional),
        st.builds(model.Aggregation, variables, st.just("sum"), some(terms), some(variables, 0), inner),
    )


paths = st.builds(
    model.Path, terms, repeats(st.recursive(names | variables, repeats, max_leaves=3)), terms, modules
)
formulas = st.recursive(
    atoms | paths | st.builds(model.Builtin, functions, some(terms, 0)), compounds, max_leaves=4
)


@st.composite
def queries(draw):
    body = draw(formulas)
    visible = draw(st.permutations([each for each in exported_variables(body) if not each.hidden]))
    given_count = draw(st.integers(0, 1))
    default = st.none() | values.map(Constant)
    parameters = tuple(model.Parameter(each, draw(names), draw(default)) for each in visible[:given_count])
    columns = tuple(visible[given_count:])
    sort = tuple(model.SortKey(each, draw(st.booleans())) for each in columns[: draw(st.integers(0, 2))])
    limit, offset = draw(st.none() | st.integers(0, 9)), draw(st.integers(0, 2))
    return model.Query(body, columns, sort, limit, offset, draw(st.booleans()), parameters, "One.\n\nTwo.")


@repeatable
@given(values)
def test_values_read_back(value):
    assert term(write_value(value, NAMES)) == Constant(value)


@repeatable
@given(terms)
def test_terms_read_back(written):
    assert renumbered(term(write_term(written, NAMES))) == renumbered(written)


@repeatable
@given(formulas)
def test_formulas_read_back(written):
    assert renumbered(query(write_formula(written, NAMES)).body) == renumbered(written)


@repeatable
@given(st.builds(model.Rule, some(atoms), st.just(model.TRUE) | formulas, st.none() | words, st.booleans()))
def test_rules_read_back(written):
    read = rule(write_rule(written, NAMES))
    assert (renumbered(read), read.name) == (renumbered(written), written.name)


@repeatable
@given(queries())
def test_queries_read_back(written):
    read = query(write_query(written, NAMES))
    assert (renumbered(read), read.description) == (renumbered(written), written.description)


@pytest.mark.parametrize(
    ("value", "text"),
    [(Decimal(5), "5.0"), (1.5, "1.5d"), (date(2024, 2, 29), "_'2024-02-29'"), ("\x1b\n", r'"\u001B\n"')],
)
def test_spelling_of_values(value, text):
    assert write_value(value, NAMES) == text


def test_spelling_of_a_rule():
    source = (
        "@{r} f(?X):geo#City :- ?X[p -> ?_]@m, not (q('a'), A::B), (?X > (1 + 2) * 3 or ?X[e+ -> 'b c'])."
    )
    assert write_rule(rule(source), NAMES) == source
