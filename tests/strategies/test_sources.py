"""Bindings flow through recursion into sources. What the sources send is counted."""

import json
import re

import pytest

import mediator
from mediator.planner.strategies import STRATEGIES
from tests.federation.workspaces import open_workspace, requests_of
from tests.support.answers import row_set
from tests.support.databases import fresh_database
from tests.support.soap_server import Integer, ServiceBase, SoapServer, rpc
from tests.support.sparql_server import SparqlServer

GOAL_DIRECTED = [each for each in STRATEGIES if each != "bottom-up"]
PEOPLE = 3000
# Person n is the child of n // 3.
LINE = [900, 300, 100, 33, 11, 3, 1]
RULES = """
?X[left -> ?Y] :- ?X[parent -> ?Y].      ?X[left -> ?Z] :- ?X[left -> ?Y], ?Y[parent -> ?Z].
?X[right -> ?Y] :- ?X[parent -> ?Y].     ?X[right -> ?Z] :- ?X[parent -> ?Y], ?Y[right -> ?Z].
?X[double -> ?Y] :- ?X[parent -> ?Y].    ?X[double -> ?Z] :- ?X[double -> ?Y], ?Y[double -> ?Z].
"""
FORMS = ["left", "right", "double", "parent+"]
TABLE = (
    "CREATE TABLE people (id INTEGER PRIMARY KEY, parent INTEGER); INSERT INTO people VALUES "
    + ", ".join(f"({n}, {n // 3 or 'NULL'})" for n in range(1, PEOPLE))
)
MAPPING = "person(?I)[parent -> person(?P)] :- ?_:people[id -> ?I, parent -> ?P]@db."


def persons(numbers):
    return {(f"person/{each}",) for each in numbers}


@pytest.fixture(scope="module")
def in_sql(tmp_path_factory):
    with (
        fresh_database("sqlite", TABLE) as database,
        open_workspace(tmp_path_factory.mktemp("sql"), MAPPING + RULES, db=database.url) as m,
    ):
        yield m


def fetched(m, query, **options):
    return sum(each.rows for each in requests_of(m, query, analyze=True, **options))


@pytest.mark.parametrize("form", FORMS)
def test_ancestors_are_one_recursive_cte(in_sql, form):
    query = f"?- person(2700)[{form} -> ?A]."
    assert row_set(in_sql.query(query)) == persons(LINE)
    (sent,) = requests_of(in_sql, query, analyze=True)
    assert "WITH RECURSIVE" in sent.text
    assert sent.rows == len(LINE)
    assert re.search(r"strategy magic \(.*one key", in_sql.explain(query))


@pytest.mark.parametrize("form", FORMS)
def test_descendants_are_one_recursive_cte(in_sql, form):
    query = f"?- ?D[{form} -> person(300)]."
    assert row_set(in_sql.query(query)) == persons([900, 901, 902, *range(2700, 2709)])
    assert [each.rows for each in requests_of(in_sql, query, analyze=True)] == [12]


@pytest.mark.parametrize("strategy", GOAL_DIRECTED[1:])
@pytest.mark.parametrize("form", FORMS)
def test_other_strategies_fetch_only_the_line_by_its_keys(in_sql, form, strategy):
    query = f"?- person(2700)[{form} -> ?A]."
    assert row_set(in_sql.query(query, strategy=strategy)) == persons(LINE)
    sent = requests_of(in_sql, query, analyze=True, strategy=strategy)
    assert all(each.rows <= len(LINE) + 1 and "RECURSIVE" not in each.text for each in sent)


def test_bottom_up_fetches_the_table(in_sql):
    assert fetched(in_sql, "?- person(2700)[left -> ?A].", strategy="bottom-up") >= PEOPLE - 3


def test_a_whole_nonlinear_closure_is_made_linear_for_the_source(in_sql):
    query = "?- ?N := count{?X, ?Y | ?X[double -> ?Y]}."
    generations = sum(sum(n // 3**k > 0 for k in range(1, 9)) for n in range(1, PEOPLE))
    assert row_set(in_sql.query(query)) == {(generations,)}
    (sent,) = requests_of(in_sql, query)
    assert "WITH RECURSIVE" in sent.text


def test_bindings_pass_from_one_recursion_into_another(in_sql):
    query = "?- person(2700)[left+ -> ?A]."
    for strategy in GOAL_DIRECTED:
        assert row_set(in_sql.query(query, strategy=strategy)) == persons(LINE)
        assert fetched(in_sql, query, strategy=strategy) < 100


def test_recursion_through_negation_fetches_only_what_is_relevant(tmp_path, new_database):
    rules = MAPPING + "?X:Odd :- ?X[parent -> ?Y], not ?Y:Odd."
    with open_workspace(tmp_path, rules, db=new_database("sqlite", TABLE).url) as m:
        assert [len(m.query(f"?- person({n}):Odd.")) for n in (3, 11, 2700)] == [1, 0, 1]
        assert fetched(m, "?- person(2700):Odd.") < 50


@pytest.mark.parametrize("engine", ["postgresql", "mariadb", "duckdb"])
def test_other_databases(tmp_path, new_database, engine):
    with open_workspace(tmp_path, MAPPING + RULES, db=new_database(engine, TABLE).url) as m:
        for form in FORMS:
            query = f"?- person(2700)[{form} -> ?A]."
            assert row_set(m.query(query)) == persons(LINE)
            assert [each.rows for each in requests_of(m, query, analyze=True)] == [len(LINE)]


def test_rules_that_look_at_missing_values_or_split_a_derived_one(tmp_path, new_database):
    table = """CREATE TABLE n (id INTEGER PRIMARY KEY, next INTEGER, toll INTEGER, jumps TEXT);
    INSERT INTO n VALUES (1,2,NULL,'2,3'), (2,3,5,'4'), (3,1,NULL,NULL), (4,5,1,'1'), (5,NULL,2,'5')"""
    rules = """
    n(?I)[next -> n(?J)] :- ?_:n[id -> ?I, next -> ?J]@db.
    n(?I)[toll -> ?T] :- ?_:n[id -> ?I, toll -> ?T]@db.
    n(?I)[jumps -> ?T] :- ?_:n[id -> ?I, jumps -> ?T]@db.
    free(?X,?Y), jump(?X,?Y) :- ?X[next -> ?Y].
    free(?X,?Z) :- ?X[next -> ?Y], _optional(?X[toll -> ?T]), free(?Y,?Z), not _bound(?T).
    jump(?X,?Z) :- jump(?X,?Y), _split(?Y.jumps, ",", ?S), jump(n(?S),?Z).
    """
    with open_workspace(tmp_path, rules, db=new_database("sqlite", table).url) as m:
        for strategy in STRATEGIES:
            assert row_set(m.query("?- free(n(1),?Y).", strategy=strategy)) == {("n/2",), ("n/3",)}
            assert row_set(m.query("?- jump(n(1),?Y).", strategy=strategy)) == {("n/2",), ("n/5",)}


class CountingEndpoint(SparqlServer):
    sent_rows = 0

    def forward(self, request):
        reply = super().forward(request)
        self.sent_rows += len(json.loads(reply.body).get("results", {}).get("bindings", ()))
        return reply


@pytest.fixture(scope="module")
def in_sparql(tmp_path_factory):
    turtle = "@base <https://example.org/> ." + "".join(
        f"<person/{n}> <childOf> <person/{n // 3}> ." for n in range(3, PEOPLE)
    )
    rules = "?X[parent -> ?Y] :- ?X[<https://example.org/childOf> -> ?Y]@kin." + RULES
    with (
        CountingEndpoint(turtle) as server,
        open_workspace(tmp_path_factory.mktemp("sparql"), rules, kin=server.url) as m,
    ):
        yield m, server


@pytest.mark.parametrize("strategy", GOAL_DIRECTED)
@pytest.mark.parametrize("form", FORMS)
def test_an_endpoint_sends_only_the_line(in_sparql, form, strategy):
    m, server = in_sparql
    server.sent_rows = 0
    assert row_set(m.query(f"?- person(2700)[{form} -> ?A].", strategy=strategy)) == persons(LINE)
    assert server.sent_rows <= 4 * len(LINE)


class Routes(ServiceBase):
    @rpc(
        Integer(min_occurs=1, nillable=False),
        _returns=Integer(max_occurs="unbounded"),
        _out_variable_name="next",
    )
    def GetLinks(ctx, id):
        return {1: [2, 3], 2: [4], 3: [4, 5], 4: [1], 5: [6]}.get(id, [id + 1] if id > 10 else [])


CALLS = """
hop(?X, ?Y) :- ?_:GetLinks[id -> ?X, next -> ?Y]@svc.
left(?X, ?Y) :- hop(?X, ?Y).     left(?X, ?Z) :- left(?X, ?Y), hop(?Y, ?Z).
right(?X, ?Y) :- hop(?X, ?Y).    right(?X, ?Z) :- hop(?X, ?Y), right(?Y, ?Z).
double(?X, ?Y) :- hop(?X, ?Y).   double(?X, ?Z) :- double(?X, ?Y), double(?Y, ?Z).
odd(?X, ?Y) :- hop(?X, ?Y).      odd(?X, ?Z) :- hop(?X, ?Y), even(?Y, ?Z).
even(?X, ?Z) :- hop(?X, ?Y), odd(?Y, ?Z).
open(?X, ?Y) :- hop(?X, ?Y).     open(?X, ?Z) :- hop(?X, ?Y), not closed(?Y), open(?Y, ?Z).
lost(?X) :- hop(?X, ?Y), not lost(?Y).
closed(3). closed(9). start(1). start(5).
seen(1). seen(?Y) :- seen(?X), hop(?X, ?Y).
tour(?Y) :- start(?X), right(?X, ?Y).   tour(?Y) :- tour(?X), right(?X, ?Y).
"""
ALL = range(1, 7)


@pytest.fixture(scope="module")
def in_soap(tmp_path_factory):
    with (
        SoapServer(Routes) as server,
        open_workspace(tmp_path_factory.mktemp("soap"), CALLS, svc=server.wsdl) as m,
    ):
        yield m, server


@pytest.mark.parametrize("strategy", GOAL_DIRECTED)
@pytest.mark.parametrize(
    ("query", "answers", "called"),
    [
        ("left(1, ?Y)", ALL, ALL),
        ("right(1, ?Y)", ALL, ALL),
        ("right(5, ?Y)", [6], [5, 6]),
        ("double(1, ?Y)", ALL, ALL),
        ("odd(5, ?Y)", [6], [5, 6]),
        ("open(1, ?Y)", [1, 2, 3, 4], [1, 2, 4]),
        ("right(1, 6), ?Y = 6", [6], ALL),
        ("left(1, 6), ?Y = 6", [6], ALL),
        ("start(?_X), right(?_X, ?Y)", ALL, ALL),
        ("seen(?Y)", ALL, ALL),
        ("lost(5), ?Y = 5", [5], [5, 6]),
        ("tour(?Y)", ALL, ALL),
    ],
)
def test_a_service_is_called_once_for_each_value_reached(in_soap, query, answers, called, strategy):
    m, server = in_soap
    before = len(server.calls)
    assert row_set(m.query(f"?- {query}.", strategy=strategy)) == {(each,) for each in answers}
    assert sorted(int(value) for _, value in server.calls[before:]) == list(called)


@pytest.mark.parametrize(
    ("query", "strategy"), [("right(1, ?Y)", "bottom-up"), *(("right(?X, 4)", s) for s in STRATEGIES)]
)
def test_a_service_whose_input_cannot_be_bound_is_named(in_soap, query, strategy):
    with pytest.raises(mediator.MediatorError, match=r"GetLinks.*`id`|`id`.*GetLinks"):
        in_soap[0].query(f"?- {query}.", strategy=strategy)


def test_bottom_up_calls_a_service_that_the_rules_bind(in_soap):
    assert len(in_soap[0].query("?- seen(?Y).", strategy="bottom-up")) == 6
