import json
import random
import re

import pyarrow as pa
import pytest

import mediator
from mediator.proofs import goals, search, why

CLOSURES = {
    "right": "t(?X, ?Z) :- e(?X, ?Y), t(?Y, ?Z).",
    "left": "t(?X, ?Z) :- t(?X, ?Y), e(?Y, ?Z).",
    "double": "t(?X, ?Z) :- t(?X, ?Y), t(?Y, ?Z).",
    "mutual": "t(?X, ?Z) :- u(?X, ?Z) or t(?X, ?Z). u(?X, ?Z) :- t(?X, ?Y), (t(?Y, ?Z) or u(?Y, ?Z)).",
}
# The three ways of gathering instances.
WAYS = {
    "fact by fact": {"_SECONDS_FACT_BY_FACT": 1e9},
    "together": {"_SECONDS_FACT_BY_FACT": -1},
    "in rounds": {"_MOST_INSTANCES": 0},
}


def add_edges(m, edges, rule):
    m.add_table("e", pa.table(dict(zip("ab", zip(*edges, strict=True), strict=True))))
    m.add(f"{rule} t(?X, ?Y) :- e(?X, ?Y).")


def ends(step):
    return tuple(map(int, re.findall(r"\d+", step.text)))


def assert_is_a_walk(proof, edges):
    """Each rule joins its premises end to end, and each leaf is an edge. Frozen steps form no circle."""
    for step in proof.walk():
        if step.kind == "table":
            assert ends(step) in edges
        elif step.kind != "alternative":
            premises = [ends(c.children[0] if c.kind == "alternative" else c) for c in step.children]
            assert step.kind == "rule" and (premises[0][0], premises[-1][1]) == ends(step)
            assert len(premises) == 1 or premises[0][1] == premises[1][0]


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("shape", CLOSURES)
def test_facts_over_cyclic_data_have_proofs(m, shape, way, monkeypatch):
    for name, value in WAYS[way].items():
        monkeypatch.setattr(search, name, value)
    chance = random.Random(shape + way)
    edges = {(n, (n + 1) % 5) for n in range(5)} | {(chance.randrange(5), chance.randrange(7)) for _ in "abc"}
    add_edges(m, edges, CLOSURES[shape])
    for fact in ("t(0, 0)", "t(1, 4)"):
        proof = m.why(fact)
        assert proof.steps[0].text == fact
        assert_is_a_walk(proof, edges)


@pytest.mark.parametrize("way", WAYS)
def test_recursion_through_negation_and_stated_facts(m, way, monkeypatch):
    for name, value in WAYS[way].items():
        monkeypatch.setattr(search, name, value)
    m.add("on(a). on(?Y) :- on(?X), wire(?X, ?Y), not off(?Y). off(?X) :- fuse(?X), not on(?X).")
    m.add("wire(a, b). wire(b, c). wire(c, b). wire(a, f). wire(f, c). fuse(f).")
    facts = [step.text for step in m.why("on(c)").walk() if step.kind == "fact"]
    assert facts == ["on(a)", "wire(a, b)", "wire(b, c)"]


@pytest.mark.parametrize(
    "rule",
    [
        "t(?X, ?Z) :- e(?X, ?Y), t(?Y, ?Z).",
        "t(?X, ?Z) :- t(?X, ?Y), e(?Y, ?Z).",
    ],
)
def test_a_derivation_of_a_thousand_steps(m, rule):
    edges = {(n, n + 1) for n in range(1000)}
    add_edges(m, edges, rule)
    proof = m.why("t(0, 1000)")
    assert_is_a_walk(proof, edges)
    assert len(json.loads(json.dumps(proof.to_dict()))["steps"]) == 2000
    assert max(map(len, str(proof).splitlines())) < 100
    assert str(proof).count("added table") == 1000


def test_a_non_linear_closure_with_many_instances(m, monkeypatch):
    monkeypatch.setattr(search, "_MOST_INSTANCES", 100)
    edges = {(n, n + 1) for n in range(25)}
    add_edges(m, edges, CLOSURES["double"])
    assert_is_a_walk(m.why("t(0, 25)"), edges)


def test_a_proof_that_is_too_large_is_refused(m, monkeypatch):
    monkeypatch.setattr(why, "MOST_FACTS", 5)
    add_edges(m, {(n, n + 1) for n in range(5)}, CLOSURES["right"])
    with pytest.raises(mediator.LimitError, match="more than 5 facts"):
        m.why("t(0, 5)")


@pytest.mark.parametrize("way", WAYS)
def test_stored_facts_of_a_recursive_property(tmp_path, way, monkeypatch):
    for name, value in WAYS[way].items():
        monkeypatch.setattr(search, name, value)
    monkeypatch.setattr(goals, "_MOST_STORED_KEYS", 2 if way == "together" else 100)
    (tmp_path / "d.ol").write_text("a[in -> b]. b[in -> c]. c[in -> a]. Town::Place. c:Town.")
    with mediator.connect(tmp_path) as m:
        m.load(tmp_path / "d.ol")
        m.add("?X[in -> ?Z] :- ?X[in -> ?Y], ?Y[in -> ?Z].")
        stored = [step.text for step in m.why("a[in -> c], c:Place").walk() if step.note.endswith("d.ol")]
    assert stored == ["a[in -> b]", "b[in -> c]", "Town::Place", "c:Town"]
