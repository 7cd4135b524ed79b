import gc
import re
from pathlib import Path

import pytest

from mediator.logic.errors import ModelError
from mediator.logic.rules import TRUE, Constant, Parameter, SortKey, Variable
from mediator.logic.values import IRI
from tests.support.objectlogic import BASE, document, query, rule

A, B, C = map(Variable, "ABC")
MANUAL = (Path(__file__).parents[3] / "docs" / "language.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("source", "name", "head"),
    [
        ("r1:?X[p: 1] :- q.", "r1", "?X[p -> 1]"),
        ("r1: ?X: C :- q.", "r1", "?X:C"),
        ("r1:a:C :- q.", "r1", "a:C"),
        ("r1 : p(?X) :- q.", "r1", "p(?X)"),
        ("r1: f(?X)[p -> 1]@m :- q.", "r1", "f(?X)[p -> 1]@m"),
        ("r1: Ann[p -> 1] :- q.", "r1", "Ann[p -> 1]"),
        ("r1: alarm :- q.", "r1", "alarm"),
        ("r1: a:C.", "r1", "a:C"),
        ("'rule one': A::B :- q.", "rule one", "A::B"),
        ("@{r1} a:C :- q.", "r1", "a:C"),
        ("@{ordered} r1: p(1) :- q.", "r1", "p(1)"),
        ("a:c :- q.", None, "a:c"),
        ("a: C :- q.", None, "a:C"),
        ("a : c :- q.", None, "a:c"),
        ("a:C[p -> 1] :- q.", None, "a:C, a[p -> 1]"),
        ("a:?C, b:D :- q.", None, "a:?C, b:D"),
        ("(a:f(?X)) :- q.", None, "a:f(?X)"),
        ("a: c[p: 1].", None, "a:c, a[p -> 1]"),
    ],
)
def test_rule_name_or_membership(source, name, head):
    assert (rule(source).name, rule(source).heads) == (name, rule(f"({head}).").heads)


@pytest.mark.parametrize(
    "source",
    [
        "a:B. c:D.",
        "a:B .c:D.",
        "a:B.// note\nc:D.",
        "p(a).q(b).",
        "a[p->1].b[p->2].",
        "p(1).?X:C :- q(?X).",
        "p:-1<2.q.",
    ],
)
def test_dots_that_end_a_statement(source):
    assert len(document(source).rules) == 2


def test_a_document_sorts_its_statements():
    read = document(
        "\ufeffp. /* q.\r\n */ @{r, ordered} q :- p.\r\nnone: !- q. !- p. all: ?- p. ?- q. // end"
    )
    assert [(r.body == TRUE, r.ordered) for r in read.rules] == [(True, False), (False, True)]
    assert [constraint.name for constraint in read.constraints] == ["none", None]
    assert [each.body for each in read.queries] == [constraint.body for constraint in read.constraints][::-1]


@pytest.mark.parametrize("source", ["", " \n", "// only this", "/**/"])
def test_empty_documents(source):
    assert document(source).rules == ()


@pytest.mark.parametrize("source", ["?- p(?A)", "p(?A).", "p(?A) // why", "@{n} p(?A)", "n: ?- p(?A)."])
def test_a_query_may_leave_out_its_marks(source):
    assert query(source) == query("?- p(?A).")


@pytest.mark.parametrize(
    ("source", "columns"),
    [
        ("?B[?A -> ?C.n]@?D", "BACD"),
        ("p(?C, ?B[q -> ?A])", "CBA"),
        ("p(?_, ?_Name, ?A), not q(?A, ?B)", "A"),
        ("?N := count{?X[?G] | p(?X, ?G)}", "NG"),
        ("p(?A, ?B) or q(?A)", "A"),
        ("p(?A), _optional(q(?A, ?B)), exists ?C r(?C)", "AB"),
        ("@{options[sort(?B)]} p(?A, ?B)", "AB"),
        ("p(a)", ""),
    ],
)
def test_columns(source, columns):
    assert query(source).columns == tuple(map(Variable, columns))


def test_options():
    read = query(
        "@{q, ordered, options[outorder(?C,?A), sort(desc(?B), asc(?A), ?C), limit(0), offset(20)]}"
        "?- p(?A,?B,?C)."
    )
    assert read.columns == (C, A)
    assert read.sort == (SortKey(B, True), SortKey(A), SortKey(C))
    assert (read.limit, read.offset, read.ordered) == (0, 20, True)


def test_a_view():
    read = query(
        """// /** Not this. */
        /**
         * Large orders.
         *
         * Newest first.
         */
        :- prefix x = "urn:x:".
        :- parameter ?A : Integer = -1.
        :- parameter ?B : x#Shop = shop(7).
        ?- p(?A, ?B, ?C)."""
    )
    assert read.description == "Large orders.\n\nNewest first."
    assert read.parameters == (
        Parameter(A, Constant(IRI(BASE + "Integer")), Constant(-1)),
        Parameter(B, Constant(IRI("urn:x:Shop")), Constant(IRI(BASE + "shop/7"))),
    )
    assert read.columns == (C,)


def test_parameters_and_descriptions_belong_to_the_next_query():
    first, second = document(
        "/** Fact. */ p. :- parameter ?A : String. ?- p(?A). /** Two. */ ?- p(?A)."
    ).queries
    assert (first.description, first.columns) == (None, ())
    assert (second.description, second.columns) == ("Two.", (A,))


def test_the_garbage_collector_runs_again_after_an_error():
    with pytest.raises(ModelError):
        document("p(")
    assert gc.isenabled()


@pytest.mark.parametrize("example", re.findall(r"```objectlogic\n(.*?)```", MANUAL, re.DOTALL))
def test_the_manuals_examples(example):
    read = document(example)
    assert read.rules or read.queries or read.constraints
