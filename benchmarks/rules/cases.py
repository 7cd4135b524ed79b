"""The programs, their random data, and the SQL that an expert would write for each.

Rules are in clingo's spelling; a `?` before each variable makes them ObjectLogic.
"""

from __future__ import annotations

import random
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pyarrow as pa

NODES = 1000

TC = "tc(X,Y) :- par(X,Y). tc(X,Y) :- par(X,Z), tc(Z,Y)."
SG = "sg(X,Y) :- sib(X,Y). sg(X,Y) :- par(X,Z), sg(Z,W), par(Y,W)."
JOIN1 = """
a(X,Y) :- b1(X,Z), b2(Z,Y).   b1(X,Y) :- c1(X,Z), c2(Z,Y).
b2(X,Y) :- c3(X,Z), c4(Z,Y).  c1(X,Y) :- d1(X,Z), d2(Z,Y).
"""
WIN = "win(X) :- move(X,Y), not win(Y)."
# Andersen's analysis, with fields.
POINTS_TO = """
pt(V,H) :- alloc(V,H).
pt(V,H) :- assign(V,W), pt(W,H).
pt(V,G) :- load(V,W,F), pt(W,H), heap(H,F,G).
heap(H,F,G) :- store(V,F,W), pt(V,H), pt(W,G).
"""

Tables = Mapping[str, pa.Table]


@dataclass(frozen=True)
class Case:
    name: str
    rules: str
    query: str
    generate: Callable[[], Tables]
    # Ways to write it by hand; the fastest counts.
    sql: tuple[str, ...] = ()
    expected: Callable[[], pa.Table] | None = None

    @cached_property
    def tables(self) -> Tables:
        return self.generate()


def _table(*columns: np.ndarray) -> pa.Table:
    return pa.table(list(columns), names=list("abc"[: len(columns)]))


def _graph(edges: int, seed: int, nodes: int = NODES, acyclic: bool = False) -> pa.Table:
    """Distinct edges in random order. An acyclic graph has at most all those that lead upwards."""
    generator = np.random.default_rng(seed)
    if acyclic:
        starts, ends = np.triu_indices(nodes, 1)
        chosen = generator.permutation(len(starts))[:edges]
        return _table(starts[chosen], ends[chosen])
    return _table(*np.divmod(generator.choice(nodes * nodes, edges, replace=False), nodes))


def _tc_data() -> Iterator[tuple[str, Callable[[], Tables]]]:
    for edges in (50_000, 500_000):
        for acyclic in (False, True):
            name = f"{edges:,} edges, {'acyclic' if acyclic else 'cyclic'}"
            yield name, lambda edges=edges, acyclic=acyclic: {"par": _graph(edges, 1, acyclic=acyclic)}


def _sg_data() -> Iterator[tuple[str, Callable[[], Tables]]]:
    for facts in (6000, 24_000):
        yield f"{facts:,} facts", lambda half=facts // 2: {"par": _graph(half, 2), "sib": _graph(half, 3)}


def _join1_data() -> Iterator[tuple[str, Callable[[], Tables]]]:
    names = list(enumerate(("d1", "d2", "c2", "c3", "c4"), 4))
    for facts in (10_000, 50_000):
        yield f"{facts:,} facts each", lambda facts=facts: {name: _graph(facts, seed) for seed, name in names}


def _composed(left: str, right: str) -> str:
    return f"(SELECT DISTINCT l.a, r.b FROM {left} l JOIN {right} r ON l.b = r.a)"


def all_free() -> Iterator[Case]:
    step = "SELECT p.a, t.b FROM par p JOIN tc t ON p.b = t.a"
    closure = f"WITH RECURSIVE tc(a, b) AS (FROM par UNION {step}) FROM tc"
    for name, data in _tc_data():
        yield Case(f"tc, all free, {name}", TC, "tc(X,Y)", data, (closure,))
    generation = "WITH RECURSIVE sg(a, b) AS (FROM sib UNION {}) FROM sg"
    steps = (
        f"SELECT h.a, q.a FROM {_composed('par', 'sg')} h JOIN par q ON q.b = h.b",
        "SELECT p.a, q.a FROM par p JOIN sg s ON p.b = s.a JOIN par q ON q.b = s.b",
    )
    for name, data in _sg_data():
        yield Case(f"sg, all free, {name}", SG, "sg(X,Y)", data, tuple(map(generation.format, steps)))
    # Left-deep, each join has one small side; as the rules nest them, the last one has two large sides.
    chain = _composed(_composed(_composed(_composed("d1", "d2"), "c2"), "c3"), "c4")
    for name, data in _join1_data():
        yield Case(f"join1, all free, {name}", JOIN1, "a(X,Y)", data, (f"FROM {chain}",))


def _reach(start: int, near: str, far: str) -> tuple[str, ...]:
    seed = f"WITH RECURSIVE r(n) AS (SELECT {far} FROM par WHERE {near} = {start} UNION SELECT {far} FROM par"
    return f"{seed} JOIN r ON {near} = n) FROM r", f"{seed} SEMI JOIN r ON {near} = n) FROM r"


def _same_generation(near: str, far: str) -> str:
    """Magic sets by hand: only the ancestors of the one node are asked about."""
    return f"""WITH RECURSIVE
        asked(n) AS (SELECT 1 UNION SELECT b FROM par JOIN asked ON a = n),
        up AS MATERIALIZED (FROM par SEMI JOIN asked ON a = n),
        sg(x, y) AS (
            SELECT {near}, {far} FROM sib SEMI JOIN asked ON {near} = n
            UNION SELECT h.x, q.a FROM (SELECT DISTINCT up.a AS x, y FROM up JOIN sg ON up.b = x) h
            JOIN par q ON q.b = h.y)
        SELECT y FROM sg WHERE x = 1"""


def _walk(tables: list[str], near: str, far: str) -> str:
    sql = "SELECT 1"
    for table in tables:
        sql = f"SELECT DISTINCT {far} FROM {table} WHERE {near} IN ({sql})"
    return sql


def selective() -> Iterator[Case]:
    last = NODES - 1
    for name, data in _tc_data():
        yield Case(f"tc, first bound, {name}", TC, "tc(1,Y)", data, _reach(1, "a", "b"))
        yield Case(f"tc, second bound, {name}", TC, f"tc(X,{last})", data, _reach(last, "b", "a"))
    for name, data in _sg_data():
        yield Case(f"sg, first bound, {name}", SG, "sg(1,Y)", data, (_same_generation("a", "b"),))
        yield Case(f"sg, second bound, {name}", SG, "sg(X,1)", data, (_same_generation("b", "a"),))
    chain = ["d1", "d2", "c2", "c3", "c4"]
    for name, data in _join1_data():
        yield Case(f"join1, first bound, {name}", JOIN1, "a(1,Y)", data, (_walk(chain, "a", "b"),))
        yield Case(f"join1, second bound, {name}", JOIN1, "a(X,1)", data, (_walk(chain[::-1], "b", "a"),))
    name = "sparse reachability, 1,000,000 nodes, 3,000,000 edges"
    yield Case(name, TC, "tc(1,Y)", lambda: {"par": _graph(3_000_000, 9, 1_000_000)}, _reach(1, "a", "b"))
    yield Case("chain of 20,000 steps", TC, "tc(0,Y)", partial(_chain, 20_000), _reach(0, "a", "b"))


def _chain(steps: int) -> Tables:
    nodes = np.concatenate([[0], 1 + np.random.default_rng(10).permutation(steps)])
    order = np.random.default_rng(11).permutation(steps)
    return {"par": _table(nodes[:-1][order], nodes[1:][order])}


def _statements(variables: int) -> Tables:
    generator = np.random.default_rng(12)

    def some(count: int, below: int = variables) -> np.ndarray:
        return generator.integers(0, below, count)

    objects, accesses, fields = variables // 10, variables // 10, variables // 100
    return {
        "alloc": _table(some(objects), np.arange(objects)),
        "assign": _table(some(variables), some(variables)),
        "load": _table(some(accesses), some(accesses), some(accesses, fields)),
        "store": _table(some(accesses), some(accesses, fields), some(accesses)),
    }


def points_to() -> Iterator[Case]:
    data = partial(_statements, 60_000)
    yield Case("points-to analysis", POINTS_TO, "pt(V,H)", data, expected=lambda: _andersen(data()))


def _andersen(tables: Tables) -> pa.Table:
    """The textbook worklist algorithm: each field of each object becomes one more variable."""
    rows = {name: list(zip(*table.to_pydict().values(), strict=True)) for name, table in tables.items()}
    copies, loads, stores, objects = (defaultdict(set) for _ in range(4))
    for target, source in rows["assign"]:
        copies[source].add(target)
    for target, base, field in rows["load"]:
        loads[base].add((field, target))
    for base, field, source in rows["store"]:
        stores[base].add((field, source))
    pending = deque((variable, {made}) for variable, made in rows["alloc"])
    while pending:
        variable, arriving = pending.popleft()
        if new := arriving - objects[variable]:
            objects[variable] |= new
            pending.extend((target, new) for target in copies[variable])
            links = [((each, field), target) for field, target in loads[variable] for each in new]
            links += [(source, (each, field)) for field, source in stores[variable] for each in new]
            for source, target in links:
                copies[source].add(target)
                pending.append((target, set(objects[source])))
    pairs = [(key, each) for key, found in objects.items() if isinstance(key, int) for each in found]
    return _table(*np.array(pairs).T)


_BODIES = (
    "{}(X,Y)",
    "{}(Y,X)",
    "{}(X,Z), {}(Z,Y)",
    "{}(X,Z), {}(Y,Z)",
    "{}(X,Y), {}(Y,Z)",
    "{}(X,Y), {}(X,Y)",
    "{}(X,Z), {}(Z,W), {}(W,Y)",
)


def _random_program(predicates: int, constants: int) -> str:
    """Each predicate is read by a rule for the next, so all depend on each other."""
    generator = random.Random(13)
    lines = []
    for number in range(1000):
        others = (f"p{generator.randrange(predicates)}" for _ in range(3))
        read = [f"p{number % predicates}", *others]
        head = (number + 1) % predicates if number < predicates else generator.randrange(predicates)
        lines.append(f"p{head}(X,Y) :- {generator.choice(_BODIES).format(*read)}.")
    for _ in range(1000):
        pair = generator.randrange(constants), generator.randrange(constants)
        lines.append(f"p{generator.randrange(predicates)}({pair[0]},{pair[1]}).")
    return "\n".join(lines)


def many_rules() -> Iterator[Case]:
    # The fewer the predicates, the more follows. Planning weighs most where little does.
    for predicates, constants, derived in ((380, 5000, "4,000"), (340, 10_000, "14,000")):
        name = f"1,000 rules over 1,000 facts, deriving about {derived}"
        yield Case(name, _random_program(predicates, constants), "p0(X,Y)", dict)


def _game(name: str, nodes: int) -> Case:
    each = np.arange(nodes)
    starts, ends = {
        "tree": ((each[1:] - 1) // 2, each[1:]),
        "cycle": (each, (each + 1) % nodes),
        "chain": (each[:-1], each[1:]),
    }[name]

    def winners() -> pa.Table:
        """On the cycle every position is drawn. Elsewhere moves lead upwards, so one pass down decides."""
        wins = [False] * nodes
        for start, end in zip(starts[::-1].tolist(), ends[::-1].tolist(), strict=True):
            wins[start] |= name != "cycle" and not wins[end]
        return _table(np.flatnonzero(wins))

    return Case(
        f"win, {name} of {nodes:,}", WIN, "win(X)", lambda: {"move": _table(starts, ends)}, (), winners
    )


def games() -> Iterator[tuple[str, Case, Case]]:
    for name in ("tree", "cycle", "chain"):
        yield f"win, {name} of 100,000 nodes", _game(name, 10_000), _game(name, 100_000)
