"""What each strategy derives and says, on facts alone."""

import inspect
import re
import sys

import pyarrow as pa
import pytest

import mediator
from mediator.planner.strategies import STRATEGIES
from mediator.planner.strategies.adornment import MOST_ADORNMENTS
from tests.support.answers import ask, row_set

START = "t(?X,?Y) :- e(?X,?Y)."
LEFT = "t(?X,?Z) :- t(?X,?Y), e(?Y,?Z)."
RIGHT = "t(?X,?Z) :- e(?X,?Y), t(?Y,?Z)."
DOUBLE = "t(?X,?Z) :- t(?X,?Y), t(?Y,?Z)."
GENERATION = "t(?X,?Y) :- e(?X,?A), t(?A,?B), e(?Y,?B)."
CYCLE = "e(1,2). e(2,3). e(3,1). e(3,4). e(7,8). e(8,9)."
every_strategy = pytest.mark.parametrize("strategy", STRATEGIES)


def one(*values):
    return {(value,) for value in values}


def explained(program, query, **options):
    with mediator.connect() as m:
        m.add(program)
        return m.explain(query, **options)


def definitions(plan):
    return re.findall(r"(?m)^ *(.*?) <- ", plan)


def chain(m, length):
    m.add_table("e", pa.table({"a": range(length), "b": range(1, length + 1)}))


@every_strategy
def test_nonlinear_recursion_over_a_binary_tree(strategy):
    edges = "".join(f"e({child // 2}, {child})." for child in range(2, 16))
    assert len(ask(edges + START + DOUBLE, "?- t(?X,?Y).", strategy=strategy)) == 34


@every_strategy
@pytest.mark.parametrize("step", [LEFT, RIGHT, DOUBLE])
def test_recursion_over_cyclic_data_ends(step, strategy):
    with mediator.connect() as m:
        m.add(CYCLE + START + step)
        assert row_set(m.query("?- t(1,?Y).", strategy=strategy)) == one(1, 2, 3, 4)
        assert row_set(m.query("?- t(?X,9).", strategy=strategy)) == one(7, 8)
        assert len(m.query("?- t(?X,?Y).", strategy=strategy)) == 15


@every_strategy
def test_bindings_invent_no_values(strategy):
    counting = (
        "n(0). n(?Y) :- n(?X), ?Y := ?X + 1, ?Y < 4. down(9). down(?X) :- down(?Y), ?X := ?Y - 1, ?X > 6."
    )
    terms = "u(box(box(a))). u(?X) :- u(box(?X)). sq(2). sq(?X) :- sq(?Y), ?Y * ?Y < 10, ?X := ?Y + 1."
    squares = "big(2,0). big(?X,1) :- big(?X,0), ?X * ?X > 3."
    with mediator.connect() as m:
        m.add(counting + terms + squares)
        asked = [
            "n(3)",
            "n(50)",
            "down(7)",
            "down(0)",
            "u(a)",
            "u(b)",
            "sq(4)",
            "big(9000000000000000000, 1)",
        ]
        assert [len(m.query(f"?- {each}.", strategy=strategy)) for each in asked] == [1, 0, 1, 0, 1, 0, 1, 0]


@every_strategy
def test_a_key_does_not_replace_the_equal_value_that_was_derived(strategy):
    program = 'e(2.0d, 3). e(3, "x"). k(2). k(z). k("z"). k(0.5d).' + START + RIGHT
    assert ask(program, "?- t(?_X, ?Y), k(?_X), _isDouble(?_X).", strategy=strategy) == one(3, "x")


@every_strategy
def test_a_rule_that_reads_the_recursion_inside_a_nested_formula(strategy):
    program = """
    e(1,"2,3"). e(2,"4"). e(4,"1"). e(9,"8"). cap(3).
    t(?X,?Y) :- e(?X,?L), _split(?L, ",", ?S), _toType(?S, Integer, ?Y).
    t(?X,?Z) :- t(?X,?Y), t(?Y,?Z), not (cap(?C), not (cap(?D), ?Y + ?D <= ?C * 2)).
    """
    assert ask(program, "?- t(1,?Y).", strategy=strategy) == one(2, 3, 4)


@every_strategy
def test_a_runaway_rule_is_named(strategy):
    with mediator.connect() as m, pytest.raises(mediator.MediatorError, match="rule `grow`"):
        m.add("n(k, a). grow: n(?K, box(?X)) :- n(?K, ?X).")
        list(m.query("?- n(k, ?X).", strategy=strategy))


def test_the_strategies_keep_different_relations():
    plans = {s: explained(CYCLE + START + GENERATION, "?- t(1,?Y).", strategy=s) for s in STRATEGIES[1:]}
    assert all(f"strategy {name} (as requested" in plan for name, plan in plans.items())
    supplementary = {"t/2 by c0", "asked of t/2", "start of a rule for t/2"}
    assert {name: set(definitions(plan)) for name, plan in plans.items()} == {
        "bottom-up": {"t/2"},
        "magic": {"t/2 by c0", "asked of t/2"},
        "supplementary-magic": supplementary,
        "dynamic-filtering": {"t/2", "asked of t/2"},
        "qsq": supplementary,
    }


@pytest.mark.parametrize(("strategy", "method"), [("qsq", "subqueries"), ("dynamic-filtering", "filters")])
def test_control_loops_run_without_a_bound_argument(strategy, method):
    assert f"by {method}" in explained(CYCLE + START + LEFT, "?- t(?X,?Y).", strategy=strategy, analyze=True)


def test_magic_rules_are_tidy():
    plan = explained(CYCLE + START + LEFT + LEFT, "?- t(1,?Y).", strategy="magic")
    assert definitions(plan) == ["t/2 by c0"] * 2
    assert "not_null" not in plan
    assert "1 = 1" not in plan


def test_adornments_are_bounded():
    names = [f"?{letter}" for letter in "ABCDEFGH"]
    program = f"""p(1,1,1,1,0,0,0,0). p(0,0,0,0,0,0,0,1).
        p({",".join(names)}) :- p({",".join(names[1:] + names[:1])}).
        p({",".join(names)}) :- p({",".join(names[1::-1] + names[2:])})."""
    query = "?- p(1,1,1,0,?E,?F,?G,?H)."
    assert len(set(definitions(explained(program, query, strategy="magic")))) <= 2 * (MOST_ADORNMENTS + 1)
    assert len(ask(program, query, strategy="magic")) == 4


def test_an_ordered_rule_passes_bindings_as_written():
    rule = "t(?X,?Z) :- t(?Y,?Z), e(?X,?Y)."
    assert "asked of t/2" in explained(CYCLE + START + rule, "?- t(1,?Y).", strategy="magic")
    assert "asked of t/2" not in explained(
        f"{CYCLE}{START} @{{ordered}} {rule}", "?- t(1,?Y).", strategy="magic"
    )


def test_qsq_goes_deeper_than_python_could():
    with mediator.connect() as m:
        chain(m, 120)
        m.add("r(120). r(?X) :- e(?X,?Y), r(?Y).")
        m.query("?- r(119).", strategy="qsq")
        limit = sys.getrecursionlimit()
        sys.setrecursionlimit(len(inspect.stack(0)) + 100)
        try:
            assert len(m.query("?- r(0).", strategy="qsq")) == 1
        finally:
            sys.setrecursionlimit(limit)


@pytest.mark.parametrize(
    ("step", "query", "reason"),
    [
        (LEFT, "t(0,?Y)", "only the starting rules are restricted"),
        (RIGHT, "t(?X,20000)", "only the starting rules are restricted"),
        (RIGHT, "t(0,?Y)", "reachability from the keys"),
        (LEFT, "t(?X,20000)", "reachability from the keys"),
        (DOUBLE, "t(0,?Y)", "made linear"),
        (DOUBLE, "t(?X,20000)", "made linear"),
    ],
)
def test_auto_derives_one_fact_for_each_step_of_a_chain(step, query, reason):
    with mediator.connect() as m:
        chain(m, 20_000)
        m.add(START + step)
        plan = m.explain(f"?- {query}.", analyze=True)
    (line,) = re.findall(r"recursion for .*: strategy.*", plan)
    assert reason in line
    assert re.search(r"actual 20,00[01] rows", line)
    assert "Rows: 20,000" in plan


@pytest.mark.parametrize(
    ("program", "query", "expected"),
    [
        (START + LEFT, "t(?X,?Y)", r"bottom-up \(no argument is bound"),
        (START + LEFT, "e(?X,?_), t(?X,?Y)", r"bottom-up \(.*would leave little out"),
        (START + GENERATION, "t(5,?Y)", r"magic \(c0 is bound by one key among about"),
        ("w(?X) :- e(?X,?Y), not w(?Y).", "w(5)", r"bottom-up \(it recurs through negation"),
    ],
)
def test_auto_says_why(program, query, expected):
    with mediator.connect() as m:
        chain(m, 5000)
        m.add(program)
        assert re.search(f"strategy {expected}", m.explain(f"?- {query}."))


def test_readers_share_an_unrestricted_recursion():
    program = CYCLE + START + "t(?X,?Z) :- s(?X,?Y), e(?Y,?Z). s(?X,?Z) :- t(?X,?Y), e(?Y,?Z)."
    assert explained(program, "?- t(?X,?Y) ; s(?X,?Y) ; t(?Y,?X).").count(": strategy") == 1


def test_layers_that_each_read_the_last_twice_are_not_copied_exponentially():
    layers = "".join(
        f"t{n + 1}(?X,?Y) :- t{n}(?X,?Z), t{n}(?Z,?Y). t{n + 1}(?X,?Z) :- t{n + 1}(?X,?Y), e(?Y,?Z)."
        for n in range(12)
    )
    assert ask(f"{CYCLE} t0(?X,?Y) :- e(?X,?Y). {layers}", "?- t12(1,?Y).") == one(1, 2, 3, 4)


@pytest.mark.parametrize("strategy", STRATEGIES[2:])
def test_recursion_through_negation_is_restricted_to_what_is_relevant(strategy):
    with mediator.connect() as m:
        m.add(CYCLE + "e(5,6). e(6,5). w(?X) :- e(?X,?Y), not w(?Y).")
        assert (
            "actual 1 row,"
            in re.search("recursion for w/1.*", m.explain("?- w(8).", strategy=strategy, analyze=True))[0]
        )
        assert row_set(m.query("?- w(5).", strategy=strategy, undefined=True)) == {()}


def test_a_recursive_rule_with_a_condition_on_constants_alone():
    assert ask(CYCLE + START + "t(?X,?Z) :- t(?X,?Y), e(?Y,?Z), 3 + 1 <= 4.", "?- t(7,?Y).") == one(8, 9)
