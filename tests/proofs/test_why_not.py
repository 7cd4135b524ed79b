import pytest

import mediator
from tests.support.workspaces import shop


def lines(proof):
    return [line.lstrip("│├└─ ") for line in str(proof).splitlines()]


def test_each_rule_names_its_first_failing_condition(m):
    m.add("""
        old: ?X:Allowed :- ?X[age -> ?A], ?A >= 18, ?X:Member.
        staff: ?X:Allowed :- ?X:Staf.
        boss:Allowed :- open.
        ann[age -> 16]. bob:Staff.
    """)
    assert str(m.why_not("ann:Allowed")).splitlines() == [
        "ann:Allowed  fails",
        "├─ rule `old` (added text:2)",
        "│  ├─ gets as far as ?A = 16",
        "│  └─ 16 >= 18  fails",
        "├─ rule `staff` (added text:3)",
        "│  └─ ann:Staf  fails: no fact, rule or mapping gives the class `Staf`; did you mean `Staff`?",
        "└─ the rule at added text:4  cannot match: its head is boss:Allowed",
    ]


@pytest.mark.parametrize(
    ("program", "fact", "last"),
    [
        ("p(?X) :- ?Y > 5, q(?X, ?Y), r(?X). q(1, 2).", "p(1)", "2 > 5  fails"),
        ("p(?X) :- not r(?Y), q(?X, ?Y), ?Y > 5. q(1, 2). r(3).", "p(1)", "2 > 5  fails"),
        ("p(?X) :- q(?X), not r(?X). q(1). r(1).", "p(1)", "r(1)  stated in added text:1"),
        ("p(?X) :- q(?X). q(1).", "p(2)", "q(2)  fails: no such fact is stated"),
        ("p(?X) :- p(?X).", "p(2)", "p(2)  fails: it is what was to be derived"),
        ("p(?X + 1) :- q(?X). q(1).", "p(5)", "1 + 1 = 5  fails"),
        ("p(?X, ?X) :- q(?X). q(1).", "p(1, 2)", "cannot match: its head is p(?X, ?X)"),
        ("p(?X, ?Y) :- q(?X), _optional(r(?X, ?Y)). q(1). r(1, 2).", "p(1, 5)", "2 = 5  fails"),
        ("p(?N) :- ?N := count{?X | q(?X)}. q(1).", "p(2)", "fails: the result is 1"),
        ("p(?G) :- ?_ := max{?X[?G] | q(?G, ?X)}. q(a, 1).", "p(b)", "fails: it has no members"),
        ("p(?X) :- q(?X), (?X > 5 or ?X < 0). q(1).", "p(1)", "1 < 0  fails"),
        ("f(?X):C :- q(?X), ?X > 5. q(1). q(7).", "f(1):C", "1 > 5  fails"),
        ("a[e -> b]. b[e -> c].", "a[e+ -> d]", "a[e+ -> d]  fails: the path reaches b, c"),
        ("a[e -> 1].", "a[e -> 2]", "a[e -> 2]  fails: it has 1"),
        ("C::D. b:C.", "a:D", "a:C  fails: no such fact is stated"),
        (
            "?X:?C :- tag(?X, ?C). tag(?X, ?C) :- t(?X, ?C). t(a, K).",
            "b:K",
            "t(b, K)  fails: no such fact is stated",
        ),
        ("p(1). q(2).", "p(?X), q(?X)", "q(1)  fails: no such fact is stated"),
        ("p(1).", "p(1)", "`p(1)` is true. `why` shows a proof."),
        ("p(1).", "not p(1)", "p(1)  stated in added text:1"),
    ],
)
def test_what_fails(m, program, fact, last):
    m.add(program)
    assert lines(m.why_not(fact))[-1].endswith(last)


def test_it_goes_down_only_a_few_rules(m):
    m.add(" ".join(f"p{n}(?X) :- p{n + 1}(?X)." for n in range(9)))
    assert lines(m.why_not("p0(1)"))[-1] == "p4(1)  fails; ask why-not about it to go deeper"


def test_an_undefined_fact(m):
    m.add("p :- not q. q :- not p.")
    proof = m.why_not("p")
    assert proof.verdict == "undefined" and "what it negates is undefined" in str(proof)


@pytest.mark.parametrize(
    ("fact", "last"),
    [
        ("customer(3)[country -> ?C]", "row (id = 3) of customers has no value for country  in shop"),
        ('customer(1)[country -> "FR"]', 'row (id = 1) of customers has country = "DE", not "FR"  in shop'),
        ("customer(4):Customer", "no row of customers has id = 4  in shop"),
        # The key is written last, and still picks out the row.
        ("customer(3):Located", "row (id = 3) of customers has no value for country  in shop"),
        ("customer(2):German", 'row (id = 2) of customers has country = "FR", not "DE"  in shop'),
    ],
)
def test_single_columns_of_a_row(tmp_path, fact, last):
    with mediator.connect(shop(tmp_path)) as m:
        m.add("customer(?Id):Located :- ?_:customers[country -> ?_, id -> ?Id]@shop.")
        m.add('customer(?Id):German :- ?_:customers[country -> "DE", id -> ?Id]@shop.')
        assert lines(m.why_not(fact))[-1] == last


@pytest.mark.parametrize(
    ("fact", "last"),
    [
        (
            'customer(1)[rating -> "Z"]',
            'GetRating(vat = "DE000000101") returned grade = "AA", not "Z"  in credit',
        ),
        # The call waits for the condition that binds its input.
        (
            '?_:GetRate[currency -> ?C]@credit, ?C = "XXX"',
            'GetRate(currency = "XXX") returned nothing  in credit',
        ),
        ("place#World[partOf -> ?_]", "place#World[geo#partOf -> ?Larger]  fails: places has no such triple"),
    ],
)
def test_services_and_endpoints(acme, fact, last):
    assert lines(acme.why_not(fact))[-1] == last
