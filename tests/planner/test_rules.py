"""What rules mean, on facts alone. Expected answers are worked out by hand."""

from decimal import Decimal

import pytest

import mediator
from tests.support.answers import ask, row_set, rows

FAMILY = """
Woman::Person. Man::Person.
otto:Man[age -> 70]. rosa:Woman[age -> 68].
ben:Man[father -> otto, mother -> rosa, age -> 40].
ida:Woman[father -> otto, mother -> rosa, age -> 40].
tom:Man[father -> ben, age -> 12].
eva:Woman[mother -> ida, age -> 9].
?X[parent -> ?Y] :- ?X[father -> ?Y] or ?X[mother -> ?Y].
?X[ancestor -> ?Y] :- ?X[parent -> ?Y].
?X[ancestor -> ?Z] :- ?X[ancestor -> ?Y], ?Y[parent -> ?Z].
"""


def one(*values):
    return {(value,) for value in values}


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("?X:Person", one("otto", "rosa", "ben", "ida", "tom", "eva")),
        ("tom[ancestor -> ?A]", one("ben", "otto", "rosa")),
        ("?X[ancestor -> ida]", one("eva")),
        ("tom[ancestor -> rosa]", {()}),
        ("tom[ancestor -> ida]", set()),
        ("?X:Person, not ?_[parent -> ?X]", one("tom", "eva")),
        ("?X:Man, ! ?X[father: ?_]", one("otto")),
        ("?X[age -> ?_A], not (?_[age -> ?B], ?B > ?_A)", one("otto")),
        ("?X:Person, not (?C[parent -> ?X], not ?C:Man)", one("ben", "tom", "eva")),
        (
            "?X[age -> ?_A], not (?C[parent -> ?X], not (?C[age -> ?B], ?_A - ?B > 29))",
            one("otto", "ida", "tom", "eva"),
        ),
        ("?X[age -> ?_A], (?_A < 10 ; ?_A > 69)", one("eva", "otto")),
        ("?X[age -> ?_A], (?X:Woman ; ?_A > 69)", one("rosa", "ida", "eva", "otto")),
        (
            '?X:Man[age -> ?_A], (?_A < 18, ?S = "young" ; ?_A >= 18, ?S = "grown")',
            {("tom", "young"), ("ben", "grown"), ("otto", "grown")},
        ),
        ("tom[age -> ?_A], (?N := ?_A + 1 ; ?N := ?_A * 2)", one(13, 24)),
        ("?X[age -> ?_A], 10 <= ?_A < 40", one("tom")),
        ("?N := count{?X | ?X:Person}", one(6)),
        ("?N := count{?A | ?_[age -> ?A]}", one(5)),
        ("?N := sum{?A | ?_[age -> ?A]}", one(239)),
        ("?N := sum{?A | ?_:Man[age -> ?A] ; ?_:Woman[age -> ?A]}", one(239)),
        ("?N := mean{?A | ?_:Woman[age -> ?A]}", one(39)),
        ("?N := count{?X | ?X:Robot}", one(0)),
        ("?N := sum{?A | ?_:Robot[age -> ?A]}", one(0)),
        ("?N := max{?A | ?_:Robot[age -> ?A]}", set()),
        ("?N := count{?C[?P] | ?C[parent -> ?P]}", {(2, "otto"), (2, "rosa"), (1, "ben"), (1, "ida")}),
        ("?P:Man, ?N := count{?C | ?C[parent -> ?P]}", {("otto", 2), ("ben", 1), ("tom", 0)}),
        ("?P:Man, ?N := count{?C[?P] | ?C[parent -> ?P]}", {("otto", 2), ("ben", 1)}),
        ("?P = tom, ?N := count{?C[?P] | ?C[parent -> ?P]}", set()),
        (
            "?X:Man[age -> ?_A], ?N := count{?Y | ?Y[age -> ?B], ?B > ?_A}",
            {("otto", 0), ("ben", 2), ("tom", 4)},
        ),
        ("?X[age -> ?_A], ?_A = max{?_A | ?_[age -> ?_A]}", one("otto")),
        ("?X:Man, _optional(?X[mother -> ?M])", {("otto", None), ("ben", "rosa"), ("tom", None)}),
        ("?X:Man, _optional(?X[father -> ?_F]), not _bound(?_F)", one("otto")),
        (
            "?X:Man[age -> ?_A], _optional(?_A > 20, ?D := ?_A * 2)",
            {("otto", 140), ("ben", 80), ("tom", None)},
        ),
        ("eva[?P -> ida]", one("mother", "parent", "ancestor")),
        ("eva:?C", one("Woman", "Person")),
        ("?C::Person", one("Woman", "Man")),
        ("tom[parent+ -> ?A]", one("ben", "otto", "rosa")),
        ("tom[parent* -> ?A]", one("tom", "ben", "otto", "rosa")),
        ("tom[parent{2,*} -> ?A]", one("otto", "rosa")),
        ("tom[parent{1,1} -> ?A]", one("ben")),
        ("?A = tom.father.mother.age", one(68)),
        ("_plus(?X, 2, 5)", one(3)),
        ("?X := 7 / 2", one(Decimal("3.5"))),
        ("?X := sqrt(16)", one(4)),
        ("?X[age -> ?_A], ?_Y := 1 / (?_A - 40)", one("otto", "rosa", "tom", "eva")),
        ('_split("a,b", ",", ?X)', one("a", "b")),
        ("?X[age -> 40.0]", one("ben", "ida")),
    ],
)
def test_family(query, expected):
    assert ask(FAMILY, f"?- {query}.") == expected


def test_nonlinear_recursion_over_a_binary_tree():
    edges = "".join(f"e({child // 2}, {child})." for child in range(2, 16))
    program = edges + "t(?X,?Y) :- e(?X,?Y). t(?X,?Z) :- t(?X,?Y), t(?Y,?Z)."
    assert len(ask(program, "?- t(?X,?Y).")) == 34


def test_mutual_recursion():
    program = "even(0). odd(?N) :- even(?M), ?N := ?M + 1, ?N < 6. even(?N) :- odd(?M), ?N := ?M + 1."
    assert ask(program, "?- even(?N).") == one(0, 2, 4, 6)


def test_a_recursive_column_widens_to_hold_every_kind():
    program = 'p(1). q(1, "one"). q("one", uno). p(?Y) :- p(?X), q(?X, ?Y).'
    assert ask(program, "?- p(?X).") == one(1, "one", "uno")


def test_well_founded_negation_counts_and_lists_what_is_undefined():
    with mediator.connect() as m:
        m.add("move(a,b). move(b,a). move(c,d). move(d,e). win(?X) :- move(?X,?Y), not win(?Y).")
        m.add("loses(?X) :- move(?X,?_), not win(?X).")
        result = m.query("?- win(?X).")
        assert row_set(result) == one("d")
        assert any("2 answers are undefined" in each for each in result.warnings)
        assert row_set(m.query("?- win(?X).", undefined=True)) == one("a", "b")
        assert row_set(m.query("?- loses(?X).")) == one("c")


def test_recursion_through_a_double_negation():
    program = """
    node(a). node(b). node(c). node(d). edge(a,b). edge(c,d). edge(d,c).
    safe(?X) :- node(?X), not (edge(?X,?Y), not safe(?Y)).
    """
    assert ask(program, "?- safe(?X).") == one("a", "b")
    assert ask(program, "?- safe(?X).", undefined=True) == one("c", "d")


def test_modules_keep_their_facts_apart():
    program = "a[p -> 1]@one. a[p -> 2]@two. a[p -> 3]. ?X[q -> ?Y]@two :- ?X[p -> ?Y]@one."
    assert ask(program, "?- a[p -> ?V].") == one(3)
    assert ask(program, "?- a[p -> ?V]@?M.") == {(1, "one"), (2, "two")}
    assert ask(program, "?- a[?P -> ?V]@two.") == {("p", 2), ("q", 1)}


@pytest.mark.parametrize(
    "inverse", ["owns[inverse -> ownedBy].", "pair(owns, ownedBy). ?P[inverse -> ?Q] :- pair(?P, ?Q)."]
)
def test_a_variable_property_in_a_head(inverse):
    program = inverse + " ann[owns -> car]. ?Y[?Q -> ?X] :- ?P[inverse -> ?Q], ?X[?P -> ?Y]."
    assert ask(program, "?- car[ownedBy -> ?X].") == one("ann")
    assert ask(program, "?- car[?P -> ?X].") == {("ownedBy", "ann")}


def test_hierarchies_and_signatures_are_inherited():
    program = "A::B. B::C. C[properties -> size]. x:A. father << parent. x[father -> y]."
    assert ask(program, "?- x:?C.") == one("A", "B", "C")
    assert ask(program, "?- ?C[properties -> size].") == one("A", "B", "C")
    assert ask(program, "?- x[parent -> ?Y].") == one("y")
    assert ask(program, "?- x:?C.", entailment="none") == one("A")


def test_a_hierarchy_that_rules_derive_is_inherited_too():
    assert ask("kind(A, B). ?C::?D :- kind(?C, ?D). B::C. x:A.", "?- x:?C.") == one("A", "B", "C")


def test_function_terms_name_one_object_whatever_the_argument_type():
    program = 'n(42). s("42"). c(?I)[a -> 1] :- n(?I). c(?I)[b -> 2] :- s(?I).'
    assert ask(program, "?- ?X[a -> 1, b -> 2].") == one("c/42")
    assert ask(program, "?- c(?I)[a -> 1].") == one("42")


def test_taking_a_term_apart_gives_the_types_it_was_built_with():
    program = "n(1). n(2). pair(?I, box(?I, lid)):Thing :- n(?I)."
    assert ask(program, "?- pair(?I, box(?J, ?K)):Thing.") == {(1, 1, "lid"), (2, 2, "lid")}
    assert ask(program, '?- pair("2", ?B):Thing, ?B = box(?J, lid).') == {
        ("box/2/(https%3A%2F%2Fexample.org%2Flid)", 2)
    }


def test_set_values():
    program = "a[s: {1, 2}]. a[m -> {1, 2}]."
    assert ask(program, "?- a[s -> ?S].") == one(frozenset({1, 2}))
    assert ask(program, "?- a[s: {?X}].") == one(1, 2)
    assert ask(program, "?- a[m -> ?X].") == one(1, 2)


def test_options_sort_and_slice():
    with mediator.connect() as m:
        m.add(FAMILY)
        query = "@{options[outorder(?A, ?X), sort(desc(?A), ?X), limit(3), offset(1)]} ?- ?X[age -> ?A]."
        assert rows(m.query(query)) == [(68, "rosa"), (40, "ben"), (40, "ida")]
        hidden = "@{options[outorder(?P), sort(?A, ?P)]} ?- ?_[parent -> ?P, age -> ?A]."
        assert rows(m.query(hidden)) == [("ida",), ("ben",), ("otto",), ("rosa",)]


def test_a_random_value_is_drawn_once_for_each_solution():
    found = ask("n(1). n(2). n(3).", "?- n(?X), _random(?R), ?S := ?R + 0.")
    assert len(found) == 3
    assert all(r == s for _, r, s in found)


def test_hundreds_of_layers():
    layers = "".join(
        f"p{i + 1}(?Y) :- p{i}(?X), e(?X,?Y). p{i + 1}(?X) :- p{i}(?X), e(?X,?X)." for i in range(300)
    )
    assert ask("p0(0). e(0,1). e(1,2). e(2,0). e(7,7)." + layers, "?- p300(?X).") == one(0)


@pytest.mark.parametrize(
    ("program", "message"),
    [
        ("p(?X, ?Nmae) :- q(?X, ?Name).", "did you mean `?Name`"),
        ("p(?X) :- not q(?X).", "`?X` is in the head"),
        ("p(?X) :- q(?X), ?Y > 1.", "`?Y` is needed in a condition"),
        ("p(?X) :- q(?X) ; r(?Y).", "`?X` is in the head"),
        ("p(?X) :- q(?Y), _lenght(?Y, ?X).", "did you mean `_length`"),
        ("p(?X) :- q(?X)@nowhere.", "no source or module `nowhere`"),
        ("p(?N) :- ?N := count{?X | q(?X)}. q(?X) :- p(?X).", "p/1 -> q/1 -> p/1"),
    ],
)
def test_faulty_rules_are_refused_with_their_place(program, message):
    with mediator.connect() as m, pytest.raises(mediator.MediatorError) as error:
        m.add(program)
    assert message in str(error.value)
    assert ":1:" in str(error.value)


def test_a_misspelt_name_gives_a_warning():
    with mediator.connect() as m:
        m.add(FAMILY)
        result = m.query("?- ?X:Persn.")
        assert not list(result)
        assert "did you mean `Person`" in result.warnings[0]
