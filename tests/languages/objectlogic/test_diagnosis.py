import random

import pytest

from mediator.logic.errors import ModelError
from tests.support.objectlogic import document, query, term

# `§` marks where the error must point.
FAULTS = [
    ("a:B§\nc:D.", "end each statement with a dot"),
    ("p(a) :- q(a)§", "expected `,` or `.` before the end of the text"),
    ("p :- q(a) §r(a).", "expected `,` or `.`, but found `r`"),
    ("a[p -> 1 §q -> 2].", "comma"),
    ("a§[p -> f(1).\nb:C.", "this `[` is never closed"),
    ("a[p -> f§(1].", "expected `)` before `]`"),
    ("a[p: §/1, 2].", "expected `/`"),
    ("p(a)§).", "no bracket is open"),
    ("p(a,§).", "remove the `,`"),
    ("a[p§].", "expected `->`"),
    ("a[p §= 1].", "property -> value"),
    ("a[p -> §].", "a name, a variable or a value"),
    ("a[p §=> String].", "p[range -> Type]"),
    ('p(§"abc).\np("d").', "not closed"),
    ("p(§'abc).", "not closed"),
    ('p(§"""abc").', "never closed"),
    ("p. §/* note\nq.", "`*/`"),
    ("p(§“abc”).", "straight quotes"),
    ("p(§\u200ba).", "U+200B ZERO WIDTH SPACE"),
    ("p(§\ud800).", "not valid Unicode"),
    ("§% don't\np.", "`//`"),
    ("§# note\np.", "`//`"),
    ("p(§_).", "`?_`"),
    ("p(§? X).", "needs a name"),
    ("?- p §AND q.", "lower case"),
    ("?- ?X §is 1.", "`:=`"),
    ("?- ?X <§> 1.", "`!=`"),
    ("?- §\\+ p.", "`not`"),
    ("?- ?X = ?Y §+ .", "operand missing"),
    ("?- ?P§(a).", "cannot stand for a predicate"),
    ("a[§or -> 1].", "`'or'`"),
    ("a[_id §-> 1].", "`'_id'`"),
    ("Order §Details:Table.", "single quotes"),
    ("a:B.c§:D.", "put a space after a dot"),
    ("anc(§X,Y) :- par(X,Y).", "did you mean `?X`?"),
    ("a:§goe#City.", "did you mean `geo`?"),
    ("a:§zzz#City.", ":- prefix zzz"),
    (':- §prefx a = "urn:a:".', "did you mean `prefix`?"),
    (':- prefix a = §"nothing".', "whole IRI"),
    (":- prefix a §1.", "expected `=`"),
    (":- module §?M.", "must be a constant"),
    ("p(§2nd).", "single quotes"),
    ("p(§1e999).", "too large"),
    ("p(§" + "9" * 5000 + ").", "at most 1000 digits"),
    ('p("C:§\\users").', "four hexadecimal digits"),
    ('p("§\\uD800").', "not a Unicode character"),
    ("p(§_'2023-02-29').", "not a valid date"),
    ("p(§_'2023-02-01 10:00').", "not a valid dateTime"),
    ("p(§_'soon').", "not a date"),
    ('p(§"x"^^xsd#integer).', "not a valid integer"),
    ("§a[].", "says nothing"),
    ("§42.", "only a value"),
    ("?- §?X.age.", "compare the path"),
    ("?- §count{?X | p(?X)}.", "give its result a name"),
    ("?- ?N := count{?X§}.", "count{?X | condition}"),
    ("?- a[p -> §{}].", "lists no value"),
    ("?- p(§/a, b/).", "only a property"),
    ("?- p(§a; b).", "separate arguments with commas"),
    ("?- p(§f()).", "needs an argument"),
    ("?- a[p -> §b@m].", "whole frame"),
    ("?- a[p§{5,2} -> b].", "did you mean `{2,5}`?"),
    ("?- §_optional().", "needs a condition"),
    ("?- forall §?X (p(?X)).", "which values"),
    ("§p or q :- r.", "cannot hold a disjunction"),
    ("§not p.", "constraint"),
    ("p, §?X > 1 :- q(?X).", "move it to the body"),
    ("a[§p+ -> b].", "cannot repeat"),
    ("@{§options[limit(1)]} p.", "only a query"),
    ("@{§option[limit(1)]} ?- p.", "did you mean `options`?"),
    ("@{r, §orderd} p.", "did you mean `ordered`?"),
    ("@{options[§limt(1)]} ?- p.", "did you mean `limit`?"),
    ("@{options[§limit(-1)]} ?- p.", "whole number"),
    ("@{options[limit(1), §limit(2)]} ?- p.", "twice"),
    ("@{options[sort(§?Nme)]} ?- p(?Name).", "did you mean `?Name`?"),
    ("@{options[sort(§down(?A))]} ?- p(?A).", "`desc(?X)`"),
    ("@{options[outorder(§?B)]} ?- p(?A), not q(?B).", "no variable `?B`"),
    ("@{options[outorder(?A, §?A)]} ?- p(?A).", "a column already"),
    (":- parameter §?Contry : String. ?- p(?Country).", "did you mean `?Country`?"),
    (":- parameter ?A : String. :- parameter §?A : String.", "twice"),
    (":- parameter §?A : String. p.", "no query follows"),
]


def check(read, marked, words):
    before = marked.partition("§")[0]
    with pytest.raises(ModelError) as caught:
        read(marked.replace("§", ""))
    assert words in str(caught.value)
    assert caught.value.span.start == len(before)


@pytest.mark.parametrize(("marked", "words"), FAULTS, ids=range(len(FAULTS)))
def test_faults(marked, words):
    check(document, marked, words)


@pytest.mark.parametrize(
    ("read", "marked", "words"),
    [
        (query, "§", "expected a query"),
        (query, "?- p. §?- q.", "expected one query"),
        (query, "p §:- q.", "this is a rule"),
        (query, "?- p,§", "the end of the text"),
        (query, "?X§[p -> 1", "never closed"),
        (term, "§", "a name, a variable or a value"),
        (term, "a §b", "the end of the term"),
        (term, "§a.b", "a single value"),
    ],
)
def test_faults_in_queries_and_terms(read, marked, words):
    check(read, marked, words)


def test_the_whole_message():
    with pytest.raises(ModelError) as caught:
        document("a:B.\nb[goe#near -> a].\n", "facts.ol")
    assert str(caught.value).splitlines() == [
        "facts.ol:2:3: unknown prefix `goe`",
        "    2 | b[goe#near -> a].",
        "      |   ^^^ did you mean `geo`?",
    ]


NESTINGS = [
    ("(", "p", ")"),
    ("f(a, ", "a", ")"),
    ("a[p -> ", "a", "]"),
    ("not ", "p", ""),
    ("p --> ", "p", ""),
    ("_optional(p, ", "p", ")"),
    ("exists ?X ", "p", ""),
    ("", "1 < 2", " + 1"),
    ("", "1 < a", ".b"),
    ("", "a", "[p -> 1]"),
]


@pytest.mark.parametrize(("opening", "core", "closing"), NESTINGS)
def test_depth_limit(opening, core, closing):
    assert query(opening * 99 + core + closing * 99).columns == ()
    for depth in (101, 5000):
        with pytest.raises(ModelError, match="more than 100 deep"):
            query(opening * depth + core + closing * depth)


@pytest.mark.parametrize("joint", [", ", " or ", " & "])
def test_long_lists_are_not_deep(joint):
    assert len(query(joint.join(["p"] * 3000)).body.parts) == 3000


def test_damaged_text_is_read_or_refused():
    chance = random.Random(7)
    samples = [marked.replace("§", "")[:80] for marked, _ in FAULTS] + [
        "@{options[sort(desc(?N))]} ?- ?N := sum{?X.a * 2[?G] | ?X:C[g: ?G, s: {?Y}]@m}, ?G(.a.b){1,4} > 1.",
        "r: f(?X):C[p: /1, 2.5d/, e -> \"x\"@de] :- forall ?Y (?X[e+ -> ?Y] --> !q(_'P1D', _:b)); p << q.",
        ':- prefix x = "urn:x:". :- parameter ?A : x#T = "1"^^xsd#int. ?- _optional(_math(f(?A), <urn:a>)).',
    ] * 30
    outcomes = set()
    for _ in range(6000):
        source = chance.choice(samples)
        for _ in range(chance.randint(1, 3)):
            other = chance.choice(samples)
            cut, start = chance.randrange(len(source) + 1), chance.randrange(len(other))
            source = (
                source[:cut]
                + other[start : start + chance.randint(0, 4)]
                + source[cut + chance.randint(0, 4) :]
            )
        for read in (document, query, term):
            try:
                read(source)
                outcomes.add("read")
            except ModelError as error:
                assert 0 <= error.span.start <= len(source), source
                assert str(error).startswith(f"{error.span.text.name}:{error.span.line}:")
                outcomes.add("refused")
    assert outcomes == {"read", "refused"}
