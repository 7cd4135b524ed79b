import json
from textwrap import dedent

import pyarrow as pa
import pytest

import mediator
from tests.support.soap_server import SoapServer
from tests.support.workspaces import run_sql, write


def texts(proof, kind):
    return [step.text for step in proof.walk() if step.kind == kind]


def only(proof, kind):
    (step,) = (step for step in proof.walk() if step.kind == kind)
    return step


def test_rules_and_facts_are_named_by_file_and_line(tmp_path):
    rules = """\
        ann[age -> 30].
        Adult::Person.
        grown: ?X:Adult :- ?X[age -> ?A], ?A >= 18, not ?X:Banned.
    """
    with mediator.connect(write(tmp_path, {"ontologies/a.ol": dedent(rules)})) as m:
        proof = m.why("ann:Person")
    assert str(proof).splitlines() == [
        "ann:Person  by inheritance",
        "├─ Adult::Person  stated in ontologies/a.ol:2",
        "└─ ann:Adult  by rule `grown` (ontologies/a.ol:3)",
        "   ├─ ann[age -> 30]  stated in ontologies/a.ol:1",
        "   ├─ 30 >= 18",
        "   └─ not ann:Banned  nothing gives this",
    ]
    assert only(proof, "rule").details == {"rule": "grown", "file": "ontologies/a.ol", "line": 3}


def test_a_fact_from_rdf_names_its_file_without_a_line(tmp_path):
    with mediator.connect(write(tmp_path, {"ontologies/a.ttl": "\n\n<ann> a <Person>."})) as m:
        assert str(m.why("ann:Person")) == "ann:Person  stated in ontologies/a.ttl"


def test_rows_of_an_added_table_are_told_from_derived_facts(m):
    m.add_table("p", pa.table({"a": [1, 2]}))
    m.add("p(?Y) :- q(?Y). q(3).")
    assert str(m.why("p(2)")) == "p(2)  a row of the added table `p`"
    assert texts(m.why("p(3)"), "fact") == ["q(3)"]


def test_false_and_undefined_facts_point_to_why_not(m):
    m.add("win(?X) :- move(?X, ?Y), not win(?Y). move(a, b). move(b, a). move(c, d).")
    assert [m.why(f"win({each})").verdict for each in "acd"] == ["undefined", "true", "false"]
    assert str(m.why("win(d)")) == "`win(d)` is false. `why-not` shows what fails."
    assert m.why("win(c)") and not m.why("win(a)")


def test_the_first_answers_of_a_query_are_proved(m):
    m.add("p(1). p(2). p(10). p(9).")
    proof = m.why("p(?X)")
    assert [step.text for step in proof.steps] == ["?X = 1", "?X = 2", "?X = 9"]
    assert "there are more" in proof.summary
    assert texts(m.why("@{options[sort(desc(?X)), limit(1)]} ?- p(?X)."), "fact") == ["p(10)"]
    assert texts(m.why(":- parameter ?N : Integer. ?- p(?N).", N=9), "fact") == ["p(9)"]


def test_the_alternative_that_held(m):
    m.add("p(?X) :- q(?X), (r(?X, ?Y), ?Y > 5 or s(?X, ?Y, ?Z) or ?X = 3). q(1). q(2). q(3).")
    m.add('r(1, 9). r(2, 1). s(2, "x", y).')
    assert [only(m.why(f"p({n})"), "alternative").details["alternative"] for n in (1, 2, 3)] == [1, 2, 3]
    assert texts(m.why("p(2)"), "fact") == ["q(2)", 's(2, "x", y)']


def test_a_variable_of_one_alternative_stays_free_in_a_negation(m):
    m.add("p(?X) :- (q(?X, ?Y) or r(?X)), not s(?X, ?Y). q(1, 5). s(1, 6). q(2, 5).")
    assert texts(m.why("p(2)"), "negation") == ["not s(2, ?Y)"]
    assert not m.why("p(1)")


def test_an_optional_part_does_not_take_its_value_from_the_head(m):
    m.add("p(?X, ?Y) :- q(?X), _optional(r(?X, ?Y)). p(?X, ?Y) :- s(?X, ?Y). q(1). s(1, 5). q(2). r(2, 7).")
    assert texts(m.why("p(1, 5)"), "fact") == ["s(1, 5)"]
    assert only(m.why("p(2, 7)"), "optional").note == "holds"
    assert only(m.why("q(1), _optional(r(1, ?_Y))"), "optional").note == "nothing gives this"


def test_an_aggregate_shows_its_value_count_and_first_members(m):
    m.add(
        "total(?G, ?T) :- ?T := sum{?V[?G] | item(?_, ?G, ?V)}. top(?M) :- ?M := max{?V | item(?_, ?_, ?V)}."
    )
    m.add("item(1, a, 5). item(2, a, 5). item(3, a, 7). item(4, a, 8). item(5, b, 100).")
    step = only(m.why("total(a, 25)"), "aggregate")
    assert (step.details, step.note) == ({"value": "25", "count": 4}, "over 4 members, 3 shown")
    assert [each.text for each in step.children] == ["member 5", "member 5", "member 7"]
    assert texts(m.why("top(100)"), "fact") == ["item(5, b, 100)"]
    assert only(m.why("?N := count{?V | item(?_, a, ?V)}"), "aggregate").details["count"] == 3
    assert only(m.why("?N := count{?V | item(?_, c, ?V)}"), "aggregate").note == "over 0 members"


@pytest.mark.parametrize(
    ("fact", "steps"),
    [
        ("a[e+ -> c]", ["a[e -> b]", "b[e -> c]"]),
        ("a[e* -> b]", ["a[e -> b]"]),
        ("a[e* -> a]", None),
        ("a[e{4} -> b]", ["a[e -> b]", "b[e -> c]", "c[e -> a]", "a[e -> b]"]),
        ("a[(.e.e)+ -> c]", ["a[e -> b]", "b[e -> c]"]),
    ],
)
def test_a_path_step_by_step(m, fact, steps):
    m.add("a[e -> b]. b[e -> c]. c[e -> a].")
    path = only(m.why(fact), "path")
    assert path.text == fact.replace("{4}", "{4,4}")
    assert steps is None or [step.text for step in path.children] == steps


def test_inheritance_of_properties_and_from_a_derived_hierarchy(m):
    m.add("father << parent. a[father -> b]. ?C::Thing :- ?C:Kind. Cat:Kind. tom:Cat.")
    assert texts(m.why("a[parent -> b]"), "fact") == ["father << parent", "a[father -> b]"]
    assert sorted(texts(m.why("tom:Thing"), "fact")) == ["Cat:Kind", "tom:Cat"]


def test_variables_in_name_and_module_position(m):
    m.add("?Y[?P -> ?X] :- ?X[?P -> ?Y], ?P:Symmetric. ?P:Symmetric :- ?P:Mutual. knows:Mutual.")
    m.add("a[knows -> b]. a[age -> 3]@old. seen(?M) :- ?_[age -> ?_]@?M.")
    assert sorted(texts(m.why("b[knows -> a]"), "fact")) == ["a[knows -> b]", "knows:Mutual"]
    assert texts(m.why("seen(old)"), "fact") == ["a[age -> 3]@old"]


def test_numbers_that_are_equal_in_another_form(m):
    m.add("p(?X) :- q(?X), r(?X), s(?X + 1). q(2). r(2.0). s(3.0d).")
    assert texts(m.why("p(2.0)"), "fact") == ["q(2)", "r(2.0)", "s(3.0d)"]


def test_a_shared_proof_is_printed_once(m):
    m.add("l0(x). r0(x).")
    m.add(" ".join(f"{side}{n + 1}(?X) :- l{n}(?X), r{n}(?X)." for n in range(5) for side in "lr"))
    proof = m.why("l5(x)")
    assert len(list(proof.walk())) == 11
    assert str(proof).count("l2(x)  by") == 1 and "l2(x)  see [" in str(proof)


def test_a_witness_that_cannot_be_had_again_is_admitted(m):
    m.add("p(?X) :- ?X := _random().")
    assert "no witness" in str(m.why("p(?X)"))


def test_json_refers_to_steps_by_position(m):
    m.add("p :- q. q.")
    data = json.loads(json.dumps(m.why("p").to_dict()))
    assert (data["verdict"], data["roots"]) == ("true", [0])
    assert [(step["kind"], step["children"]) for step in data["steps"]] == [("rule", [1]), ("fact", [])]


def test_rows_calls_and_triples_of_the_example(acme):
    proof = acme.why('order(1003)[amountEur -> 2760], customer(1).locatedIn[regionName -> "Munich"]')
    assert only(proof, "call").details == {
        "source": "credit",
        "operation": "GetRate",
        "inputs": {"currency": '"USD"'},
        "outputs": {"euros": "0.92"},
    }
    rows = [step.details for step in proof.walk() if step.kind == "row"]
    assert {(each["source"], each["table"], each["key"]["id"]) for each in rows} == {
        ("crm", "orders", "1003"),
        ("crm", "customers", "1"),
    }
    assert rows[0]["columns"]["currency"] == '"USD"'
    assert 'place#Munich[geo#code -> "MUC"]' in texts(proof, "triple")


def test_recursion_and_aggregates_over_sources(acme):
    within = acme.why("place#Munich[within -> place#Germany]")
    assert texts(within, "triple") == [
        "place#Munich[geo#partOf -> place#Bavaria]",
        "place#Bavaria[geo#partOf -> place#Germany]",
    ]
    assert len(only(acme.why("place#Munich[geo#partOf+ -> place#Europe]@places"), "path").children) == 3
    # The two orders have the same amount, and both count.
    assert texts(acme.why("customer(2)[revenueEur -> 5500]"), "member") == ["member 2750.0"] * 2


def test_a_table_without_a_key(tmp_path):
    run_sql(
        tmp_path / "d.db", "CREATE TABLE log (who TEXT, n INT); INSERT INTO log VALUES ('a', 1), ('a', 1)"
    )
    write(tmp_path, {"connectors/d.toml": 'kind = "sql"\nurl = "sqlite:///d.db"\n'})
    with mediator.connect(tmp_path) as m:
        m.add("seen(?W) :- ?R:log[who -> ?W]@d, _optional(?R[n -> ?_]@d).")
        assert texts(m.why('seen("a")'), "row") == ['a row of log has who = "a"', "a row of log has n = 1"]


def test_a_call_with_nested_elements(tmp_path):
    with SoapServer() as server:
        write(
            tmp_path,
            {"connectors/s.toml": f'kind = "soap"\nurl = "{server.wsdl}"\noperations = ["GetHistory"]\n'},
        )
        with mediator.connect(tmp_path) as m:
            m.add("""
                years(?N) :- ?C:GetHistory[vat -> "DE1"]@s,
                    ?N := count{?Y | ?C[history -> ?_[Assessment -> ?_[year -> ?Y]]]@s}.
            """)
            assert texts(m.why("years(2)"), "call") == [
                'GetHistory(vat = "DE1") returned a reply',
                'GetHistory(vat = "DE1") returned history.Assessment.year = 2022',
                'GetHistory(vat = "DE1") returned history.Assessment.year = 2023',
            ]
