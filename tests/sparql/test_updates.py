import pytest

import mediator


def test_a_request_is_atomic_and_sees_its_own_changes():
    with mediator.connect() as m:
        done = m.update(
            "INSERT DATA { :a :n 1 } ; DELETE { ?s :n ?v } INSERT { ?s :n ?w } WHERE { ?s"
            " :n ?v BIND(?v + 1 AS ?w) }"
        )
        assert (done.inserted, done.deleted) == (2, 1)
        with pytest.raises(mediator.ModelError, match="there is no graph"):
            m.update("CLEAR ALL ; INSERT DATA { :b :n 5 } ; DROP GRAPH :missing")
        assert list(m.query("SELECT ?v { ?s :n ?v }")) == [(2,)]
        assert m.update("CLEAR ALL").deleted == 1


@pytest.mark.parametrize(
    "text",
    [
        "DELETE DATA { <person/1> :name 'Ada' }",
        "DELETE DATA { <person/1> a :Person }",
        "DELETE WHERE { ?p :tag 'new' }",
        "CLEAR DEFAULT",
        "DROP ALL",
        "DROP GRAPH <db>",
        "MOVE <db> TO :copy",
        "INSERT DATA { GRAPH <db> { :a :b :c } }",
    ],
)
def test_a_source_cannot_be_changed(firm, text):
    with pytest.raises(mediator.ModelError, match="source `db`"):
        firm.update(f"INSERT DATA {{ :a :marked 1 }} ; {text}")
    assert not firm.query("ASK { :a :marked 1 }")


def test_stored_facts_beside_mapped_ones_can_be_deleted(firm):
    firm.update("INSERT { ?p :name 'Boss' } WHERE { [] :boss ?p }")
    assert firm.update("DELETE WHERE { ?p :name 'Boss' }").deleted == 2
    assert firm.update("DELETE DATA { <person/1> :name 'Nobody' }").warnings == []


def test_a_fact_that_a_rule_gives_stays_with_a_warning():
    with mediator.connect() as m:
        m.add("?X[q -> ?Y] :- ?X[p -> ?Y].")
        (warning,) = m.update("INSERT DATA { :a :p 1 } ; DELETE DATA { :a :q 1 }").warnings
        assert "still holds" in warning
