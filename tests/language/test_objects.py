"""Objects, signatures, modules and paths. Expected answers are worked out by hand."""

import pytest

import mediator
from tests.support.answers import row_set

FLEET = """
Vessel::Class. Ferry::Vessel. Tug::Vessel. CarFerry::Ferry. Port::Class. Land::Class.
Vessel[properties: /callSign, homePort/]. Ferry[properties: seats]. Port[properties: land].
callSign[range: String, mandatory: true]. homePort[range: Port]. land[range: Land].
homePort:Relation[addedBy: mara].
homePort << calls. winterPort << homePort.

gull:CarFerry[callSign: "GU1", homePort: kiel:Port[land: germany], seats: 300].
tern:Ferry[callSign: "TE2", winterPort: oslo, seats: 80].
ox:Tug[callSign: "OX3"].
ox[tows: /gull, tern/]. gull[flags: {red, blue}].
convoy(ox, gull)[speed: 7]. 'Old Harbour':Port.
moored(gull, kiel, 4). stormy.

kiel[name: "Kiel", route: oslo]. oslo[name: "Oslo", route: bergen]. bergen[route: /tromso, hull/].
tromso[name: "Tromso", route: vardo]. hull[name: "Hull"].

r1: ?P[hosts: ?V], ?P:Busy :- ?V:Vessel, ?V[homePort: ?P]; moored(?V, ?P, ?_).
r2: ?V:Free :- ?V:Vessel, ! ?_[tows: ?V].

kiel[feeds: riga]@charts. riga[feeds: turku]@charts. kiel[feeds: malmo]@edition(2).
?A[reaches: ?B]@plans :- ?A[feeds: ?B]@charts.
?A[reaches: ?C]@plans :- ?A[feeds: ?B]@charts, ?B[reaches: ?C]@plans.
?A[near: ?B] :- ?A[feeds: ?B]@charts.
trusted(charts). copyOf(charts, backup).
?A[confirmed: ?B] :- trusted(?M), ?A[feeds: ?B]@?M.
?A[link: ?B]@?To :- copyOf(?From, ?To), ?A[feeds: ?B]@?From.
Pier::Dock@charts. (north:Pier)@charts.
"""
YES, NO = {()}, set()


def one(*values):
    return {(value,) for value in values}


@pytest.fixture(scope="module")
def fleet():
    with mediator.connect() as m:
        m.add(FLEET)
        yield lambda query: row_set(m.query(f"?- {query}."))


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("CarFerry[properties: ?P]", one("callSign", "homePort", "seats")),
        ("Tug[properties: ?P]", one("callSign", "homePort")),
        ("?C[properties: seats]", one("Ferry", "CarFerry")),
        ("gull:?_C, ?_C[properties: ?P], ?P[range: ?R]", {("callSign", "String"), ("homePort", "Port")}),
        ("Ferry[properties: ?P[mandatory: true]]", one("callSign")),
        ("CarFerry::?C", one("Ferry", "Vessel", "Class")),
        ("?V[calls: ?P]", {("gull", "kiel"), ("tern", "oslo")}),
        ("winterPort << ?P", one("homePort", "calls")),
        ("?P << calls, tern[?P: ?_]", one("homePort", "winterPort")),
        ("?R:Relation[addedBy: ?Who], gull[?R: ?V]", {("homePort", "mara", "kiel")}),
        ("tern[?P: oslo]", one("winterPort", "homePort", "calls")),
        ("?C::Vessel, ox:?C", one("Tug")),
    ],
)
def test_signatures_hierarchies_and_meta_queries(fleet, query, expected):
    assert fleet(query) == expected


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("ox[tows: ?V]", one("gull", "tern")),
        ("ox[tows: /gull, tern/]", YES),
        ("ox[tows -> {gull, ox}]", NO),
        ("gull[flags: ?S]", one(frozenset({"red", "blue"}))),
        ("?V[flags: {red}]", one("gull")),
        ("?V[flags -> ({blue, red})]", one("gull")),
        ("?V[flags -> ({red})]", NO),
        ("gull[flags: red]", NO),
        ("kiel:Port[land: ?L]", one("germany")),
        ("convoy(?A, ?B)[speed: 7]", {("ox", "gull")}),
        ("'Old Harbour':?C", one("Port", "Class")),
        ("moored(?V, kiel, ?Berth), stormy", {("gull", 4)}),
        ("?P:Busy[hosts: ?V]", {("kiel", "gull"), ("oslo", "tern")}),
        ("?V:Free", one("ox")),
        ("?V:Ferry and not ?V[seats -> 80] or ?V:Tug", one("gull", "ox")),
        ("?V:Vessel, forall ?W (?V[tows: ?W] --> ?W:CarFerry)", one("gull", "tern")),
        ("?V:Vessel, exists ?W (?V[tows: ?W], (?W[seats: 80]; ?W:Tug))", one("ox")),
        ("?V:Vessel, !(?V:Tug; (?V[seats: ?S], !(?S < 100)))", one("tern")),
    ],
)
def test_values_molecules_and_nested_formulas(fleet, query, expected):
    assert fleet(query) == expected


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("kiel[reaches: ?B]@plans", one("riga", "turku")),
        ("kiel[reaches: ?B]@charts", NO),
        ("kiel[reaches: ?B]", NO),
        ("kiel[feeds: ?B]@plans", NO),
        ("kiel[near: ?B]", one("riga")),
        ("kiel[feeds: ?B]@?M", {("riga", "charts"), ("malmo", "edition/2")}),
        ("kiel[feeds: ?B]@edition(?N)", {("malmo", 2)}),
        ("kiel[confirmed: ?B]", one("riga")),
        ("kiel[link: ?B]@backup", one("riga")),
        ("riga[?P: turku]@?M", {("feeds", "charts"), ("reaches", "plans"), ("link", "backup")}),
        ("(kiel[feeds: ?B], ?B[feeds: ?C])@charts", {("riga", "turku")}),
        ("kiel[feeds+: ?B]@charts", one("riga", "turku")),
        ("north:?C@charts", one("Pier", "Dock")),
        ("north:Dock", NO),
    ],
)
def test_modules(fleet, query, expected):
    assert fleet(query) == expected


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("ox.tows.homePort = ?P", one("kiel", "oslo")),
        ("ox.tows[seats: ?N]", one(300, 80)),
        ("?V:Vessel, ?V.seats > 100", one("gull")),
        ("moored(ox.tows, ?P, ?_)", one("kiel")),
        ('?_:Port[name: "Kiel", route+: ?D]', one("oslo", "bergen", "tromso", "hull", "vardo")),
        ("kiel[route{3,*}: ?D]", one("tromso", "hull", "vardo")),
        ("kiel[route{2,3}: ?D]", one("bergen", "tromso", "hull")),
        ("kiel[route{0,1}: ?D]", one("kiel", "oslo")),
        ("?S[route{4}: ?D]", {("kiel", "vardo")}),
        ('?S[route+: ?_D], ?_D[name: "Hull"]', one("kiel", "oslo", "bergen")),
        ('?S.route{2,5}.name = "Tromso"', one("kiel", "oslo")),
        ("?D := kiel(.route.route){1,4}", one("bergen", "vardo")),
        ("?D := kiel(.route+.name){1,2}", one("Oslo", "Tromso", "Hull")),
        (
            "?C::Class, ?D := ?C(.properties.range){2,4}",
            {(c, "Land") for c in ("Vessel", "Ferry", "Tug", "CarFerry")},
        ),
        ("?P:Port, not ?P[route+: hull]", one("Old%20Harbour")),
        ("kiel[?P+: vardo]", one("route")),
    ],
)
def test_paths(fleet, query, expected):
    assert fleet(query) == expected
