"""The plain forms are compared with model objects; every other form with the plain form that it means."""

import pytest

from mediator.logic.names import SUBCLASS, SUBPROPERTY
from mediator.logic.rules import (
    TRUE,
    Aggregation,
    And,
    Apply,
    Atom,
    Builtin,
    Constant,
    Form,
    FunctionTerm,
    Not,
    Optional,
    Or,
    Path,
    Repeat,
    Variable,
)
from mediator.logic.values import IRI
from tests.support.objectlogic import BASE, query, renumbered, rule

a, b, m, p, q = (Constant(IRI(BASE + name)) for name in "abmpq")
G, N, X = map(Variable, "GNX")
ONE = Constant(1)
P, Q = Atom(Form.PREDICATE, p, ()), Atom(Form.PREDICATE, q, ())


@pytest.mark.parametrize(
    ("source", "formula"),
    [
        ("a:b", Atom(Form.MEMBER, b, (a,))),
        ("a[p -> ?X]@m", Atom(Form.VALUE, p, (a, X), m)),
        ("?X[?N -> 1]@?G", Atom(Form.VALUE, N, (X, ONE), G)),
        ("a::b", Atom(Form.VALUE, Constant(SUBCLASS), (a, b))),
        ("p << q", Atom(Form.VALUE, Constant(SUBPROPERTY), (p, q))),
        ("p(a, q(?X))", Atom(Form.PREDICATE, p, (a, FunctionTerm(q.value, (X,))))),
        ("p, q()", And((P, Q))),
        ("p or not q", Or((P, Not(Q)))),
        ("_optional(p, q)", Optional(And((P, Q)))),
        ("_f(?X, _g(1))", Builtin("f", (X, Apply("g", (ONE,))))),
        ("?X = 1 + ?N", Builtin("eq", (X, Apply("plus", (ONE, N))))),
        ("?N := count{?X, 1[?G] | p}", Aggregation(N, "count", (X, ONE), (G,), P)),
        ("a[p+ -> b]@m", Path(a, Repeat((p,), 1, None), b, m)),
        ("a[p* -> b]", Path(a, Repeat((p,), 0, None), b)),
        ("a[?X{2,5} -> b]", Path(a, Repeat((X,), 2, 5), b)),
        ("a[(.p.q{3}){2, *} -> b]", Path(a, Repeat((p, Repeat((q,), 3, 3)), 2, None), b)),
        ("true", TRUE),
        ("false", Or(())),
    ],
)
def test_plain_forms(source, formula):
    assert query(source).body == formula


SAME_BODIES = [
    # Molecules and modules.
    ("a:C[p -> 1, q: 2]@m", "a:C@m, a[p -> 1]@m, a[q -> 2]@m"),
    ("a[p -> 1][q -> 2]:C", "a[p -> 1], a[q -> 2], a:C"),
    ("a:C[]", "a:C"),
    ("A::B[p -> 1]", "A::B, A[p -> 1]"),
    ("a[p: b:C[q: 1], r: 2]@m", "a[p -> b]@m, b:C@m, b[q -> 1]@m, a[r -> 2]@m"),
    ("a[p -> b:C@n]@m", "b:C@n, a[p -> b]@m"),
    ("p(?X:C)", "?X:C, p(?X)"),
    ("(p, not q@n or r)@m(1)", "p@m(1), not q@n or r@m(1)"),
    ("a[rdf#type -> C]", "a:C"),
    ("a[p:-1, @id: 2]", "a[p -> -1], a['@id' -> 2]"),
    ("?_:C[p -> ?_], q(?_)", "?_A:C, ?_A[p -> ?_B], q(?_C)"),
    ("?X:?C, ?C::?D", "?X[rdf#type -> ?C], ?C[rdfs#subClassOf -> ?D]"),
    # Several values, and sets.
    ("a[p -> {1, ?X}]", "a[p -> 1], a[p -> ?X]"),
    ("a[p: /1, (4 / 2)/, q: [3]]", "a[p -> 1], a[p -> _div(4, 2)], a[q -> 3]"),
    ("a[p: {?X, 1}]", "a[p -> ?_S], _member(?X, ?_S), _member(1, ?_S)"),
    ("a[p: {}]", "a[p -> ({})]"),
    ("?S = {?X, 1}", "?S = _set(?X, 1)"),
    # Connectives.
    ("p and q; r", "(p, q) or r"),
    ("p, q | r & !s", "p, (q or (r, not s))"),
    ("p || q && r", "p or (q, r)"),
    ("not p, q", "(not p), q"),
    ("! ?X:C", "not (?X:C)"),
    ("not(p) and(q)", "(not p), q"),
    ("(?X < 2) | (?X > 6)", "_lt(?X, 2) or _gt(?X, 6)"),
    ("p --> q --> r", "not (p, not not (q, not r))"),
    ("p(?X), exists ?X, ?Y (q(?X, ?Y))", "p(?X), q(?_A, ?_B)"),
    ("forall ?X (p(?X) --> q(?X, ?Y))", "not (p(?_A), not q(?_A, ?Y))"),
    ("forall ?X (not p(?X) or q(?X))", "not (p(?_A), not q(?_A))"),
    ("forall ?X (not p(?X), not q(?X))", "not p(?_A), not q(?_A)"),
    ("forall ?X (p(?X) --> exists ?X q(?X))", "not (p(?_A), not q(?_B))"),
    # Expressions.
    ("?A == 1, ?B := 2, ?C != 3", "_eq(?A, 1), _eq(?B, 2), _ne(?C, 3)"),
    ("1 <= ?X + 1 < 9 >= ?Y", "_le(1, ?X + 1), _lt(?X + 1, 9), _ge(9, ?Y)"),
    ("?X = 1 - 2 - 3 * 4 % -?Y", "?X = _minus(_minus(1, 2), _mod(_mult(3, 4), _neg(?Y)))"),
    ("?X=(?Z+5)*3/?Y-1", "?X = _minus(_div(_mult(_plus(?Z, 5), 3), ?Y), 1)"),
    ("?X<-1", "_lt(?X, -1)"),
    ("?X = 2 * sqrt(abs(?Y))", "?X = _mult(2, _sqrt(_abs(?Y)))"),
    ("?X = 2 * _length(f(?Y))", "?X = _mult(2, _length('f'(?Y)))"),
    ("?X := f(?Y)", "?X = 'f'(?Y)"),
    ("_math(mult(plus(?Z, 5), pi()), ?V)", "_math(_mult(_plus(?Z, 5), _pi()), ?V)"),
    ("_istrue(and(less(?Z, 5), not(or(?A, ?B))))", "_istrue(_and(_less(?Z, 5), _not(_or(?A, ?B))))"),
    ("?B := 1 < ?X < 3", "?B = _and(_lt(1, ?X), _lt(?X, 3))"),
    ("?B = (?X < 1 | !_f(?X))", "?B = _or(_lt(?X, 1), _not(_f(?X)))"),
    # Paths.
    ("a.p.q = ?X", "a[p -> ?_A], ?_A[q -> ?_B], ?_B = ?X"),
    ("a.p[q: ?X]@m", "a[p -> ?_A]@m, ?_A[q -> ?X]@m"),
    ("f(1).geo#p.'q r' = 2", "f(1)[geo#p -> ?_A], ?_A['q r' -> ?_B], ?_B = 2"),
    ("p(a[q -> 1].?P)", "a[q -> 1], a[?P -> ?_A], p(?_A)"),
    ("?X.rdf#type = C", "?X:?_A, ?_A = C"),
    ("p(?X), not ?X.age > 18", "p(?X), not (?X[age -> ?_A], ?_A > 18)"),
    ("a.p = 1 or a.q = 2", "a[p -> ?_A], ?_A = 1 or a[q -> ?_B], ?_B = 2"),
    ("?X = a.p+", "a[p+ -> ?_A], ?X = ?_A"),
    ("a.p*.q + 1 = a.r * 2", "a[p* -> ?_A], ?_A[q -> ?_B], a[r -> ?_C], ?_B + 1 = ?_C * 2"),
    ("?Y.p{2,5}.q = 1", "?Y[p{2,5} -> ?_A], ?_A[q -> ?_B], ?_B = 1"),
    ("?Y := ?X(.p.q){1,4}", "?X[(.p.q){1,4} -> ?_A], ?Y = ?_A"),
    ("?Y = a.r(.p.q)+", "a[r -> ?_A], ?_A[(.p.q)+ -> ?_B], ?Y = ?_B"),
    ("a[(.p.q) -> 1]", "a[p -> ?_A], ?_A[q -> 1]"),
    ("a[p+:?X, q{2,*}:?Y]", "a[p{1,*} -> ?X], a[q{2,*} -> ?Y]"),
    # Aggregates.
    ("_count{?X | p(?X)} = ?N", "?N := count{?X | p(?X)}"),
    ("count{?X | p(?X)} > 2", "?_N := count{?X | p(?X)}, ?_N > 2"),
    ("?N = sum{?X.n * 2[?G, ?H] | p | q}", "?N := sum{?_A * 2[?G, ?H] | (p or q), ?X[n -> ?_A]}"),
    ("?N = max{count{?X[?G] | p} | q}", "?N := max{?_C | q, ?_C := count{?X[?G] | p}}"),
    ("(?N := count{?X | p(?X)})@m", "?N := count{?X | p(?X)@m}"),
]


@pytest.mark.parametrize(("source", "meaning"), SAME_BODIES)
def test_bodies(source, meaning):
    assert renumbered(query(source).body) == renumbered(query(meaning).body)


@pytest.mark.parametrize(
    ("source", "meaning"),
    [
        ("a:C[p -> {1, 2}, q: /3/]@m.", "a:C@m, a[p -> 1]@m and a[p -> 2]@m, a[q -> 3]@m."),
        ("a[p -> b:C, q -> {}].", "a[p -> b], b:C."),
        ("a[p: {2, 1}].", "a[p -> ({1, 2})]."),
        ("a[p: {?X}] :- q(?X).", "a[p -> _set(?X)] :- q(?X)."),
        ("?X.p[q -> ?X.r] :- s(?X) or t.", "?_A[q -> ?_B] :- (s(?X) or t), ?X[p -> ?_A], ?X[r -> ?_B]."),
        ("a.p:C.", "?_A:C :- a[p -> ?_A]."),
        ("n(count{?X | p(?X)}).", "n(?_N) :- ?_N := count{?X | p(?X)}."),
        (":- module m. p :- q, r@n, a.b = 1.", "p@m :- q@m, r@n, a[b -> ?_A]@m, ?_A = 1."),
    ],
)
def test_heads(source, meaning):
    assert renumbered(rule(source)) == renumbered(rule(meaning))


def test_spans_cover_the_text_of_each_part():
    read = rule("// note\nr: f(?X):C :-\n  ?_:t[id -> ?X, 'a b' -> ?X + 1]@crm, not p(?X), ?X > 2.")
    member, first, second, negation, comparison = read.body.parts
    assert (read.span.line, read.span.content[:2], read.span.content[-2:]) == (2, "r:", "2.")
    assert read.heads[0].arguments[0].span.content == "f(?X)"
    assert [each.span.content for each in (member.name, member.module, first)] == ["t", "crm", "id -> ?X"]
    assert (str(second.name.span), second.name.span.content) == ("test.ol:3:18", "'a b'")
    assert second.arguments[1].span.content == "?X + 1"
    assert (negation.span.content, comparison.span.content) == ("not p(?X)", "?X > 2")
