"""Which method a recursion gets, and the cases that each could get wrong."""

import math

import numpy as np
import pyarrow as pa
import pytest

from mediator.engine.arrays import grounding
from mediator.engine.execution import Execution
from tests.support.recursion import answer, loaded, methods
from tests.support.workspaces import run_sql, write

CLOSURE = "tc(?X,?Y) :- par(?X,?Y). tc(?X,?Y) :- par(?X,?Z), tc(?Z,?Y)."
SQUARING = "tc(?X,?Y) :- par(?X,?Y). tc(?X,?Y) :- tc(?X,?Z), tc(?Z,?Y)."
WIN = "win(?X) :- move(?X,?Y), not win(?Y)."
MAIN_PATHS = ["chosen", "cte", "rounds"]


def edges(pairs):
    return pa.table([list(column) for column in zip(*pairs, strict=True)], names=["a", "b"])


def chain(length):
    return edges((each, each + 1) for each in range(length))


def random_graph(seed, nodes, density):
    adjacent = np.random.default_rng(seed).random((nodes, nodes)) < density
    return adjacent, edges(np.argwhere(adjacent).tolist())


def cells(matrix):
    return set(map(tuple, np.argwhere(matrix).tolist()))


@pytest.mark.parametrize("path", MAIN_PATHS)
def test_non_linear_closure_of_a_binary_tree(path):
    with loaded(SQUARING, par=edges((each // 2, each) for each in range(2, 16))) as m:
        assert len(answer(m, "?- tc(?X,?Y).", path)) == 34


@pytest.mark.parametrize("program", [CLOSURE, SQUARING])
@pytest.mark.parametrize("name", [int, "node {}".format])
def test_a_dense_closure_goes_to_bit_matrices(program, name):
    adjacent = np.triu(random_graph(1, 300, 0.2)[0], 1)
    reached = adjacent.copy()
    for middle in range(300):
        reached |= np.outer(reached[:, middle], reached[middle])
    with loaded(program, par=edges((name(a), name(b)) for a, b in cells(adjacent))) as m:
        assert set(m.query("?- tc(?X,?Y).")) == {(name(a), name(b)) for a, b in cells(reached)}
        assert "bit matrices" in methods(m, "?- tc(?X,?Y).")


def test_dense_compositions_go_to_bit_matrices_and_sparse_ones_do_not():
    program = "ab(?X,?Y) :- a(?X,?Z), b(?Z,?Y). abc(?X,?Y) :- ab(?X,?Z), c(?Z,?Y)."
    (a, first), (b, second), (c, third) = (random_graph(seed, 400, 0.03) for seed in range(3))
    with loaded(program, a=first, b=second, c=third) as m:
        assert set(m.query("?- abc(?X,?Y).")) == cells(a @ b @ c)
        assert set(m.query("?- abc(?X,7).")) == {(x,) for x, y in cells(a @ b @ c) if y == 7}
        assert "bit matrices" in methods(m, "?- abc(?X,?Y).")
    with loaded(program, a=chain(5000), b=chain(5000), c=chain(5000)) as m:
        assert "arrays" not in methods(m, "?- abc(?X,?Y).")


@pytest.mark.parametrize("closed", [False, True])
def test_a_long_chain_takes_doubled_steps(closed):
    steps = [(each, each + 1) for each in range(3000)] + [(3000, 1500)] * closed + [(5000, 5001)]
    with loaded("r(0). r(?Y) :- r(?X), par(?X,?Y).", par=edges(steps)) as m:
        assert sorted(m.query("?- r(?X).")) == [(each,) for each in range(3001)]
        assert "doubled steps" in methods(m, "?- r(?X).")


def test_doubling_as_often_as_it_may_still_ends_on_a_cycle():
    with loaded("r(0). r(?Y) :- r(?X), par(?X,?Y).", par=edges([(0, 1), (1, 2), (2, 0)])) as m:
        assert answer(m, "?- r(?X).", "strides") == ["(0,)", "(1,)", "(2,)"]


def test_many_alike_rules_are_batched():
    rules = [f"p{(each + 1) % 60}(?X,?Y) :- p{each}(?X,?Z), par(?Z,?Y)." for each in range(60)]
    with loaded("p0(0,0). " + "\n".join(rules), par=chain(130)) as m:
        assert sorted(m.query("?- p5(?X,?Y).")) == [(0, 5), (0, 65), (0, 125)]
        assert "rules batched" in methods(m, "?- p5(?X,?Y).")


def test_linear_rules_that_compute_share_one_cte():
    program = """even(0). odd(?Y, "odd") :- even(?X), ?X < 9, ?Y := ?X + 1.
        even(?Y) :- odd(?X, ?_), ?Y := ?X + 1."""
    with loaded(program) as m:
        assert sorted(m.query("?- even(?X).")) == [(each,) for each in range(0, 11, 2)]
        assert "by one recursive CTE in 11 rounds" in methods(m, "?- even(?X).")


def counted_tables(monkeypatch):
    """Gets the number of tables before each statement."""
    most = []
    execute = Execution.execute

    def counting(self, sql):
        most.append(execute(self, "SELECT count(*) FROM duckdb_tables()")[0][0])
        return execute(self, sql)

    monkeypatch.setattr(Execution, "execute", counting)
    return most


def test_non_linear_rules_that_compute_take_rounds_that_make_no_tables(monkeypatch):
    most = counted_tables(monkeypatch)
    with loaded("n(1). n(?Z) :- n(?X), n(?Y), ?Y < 2, ?Z := ?X + ?Y, ?Z <= 25.") as m:
        assert sorted(m.query("?- n(?X).")) == [(each,) for each in range(1, 26)]
        assert max(most) == 1
        assert "rounds of SQL" in methods(m, "?- n(?X).")


@pytest.mark.parametrize("path", MAIN_PATHS)
def test_equal_numbers_of_different_kinds_join(path):
    with loaded(CLOSURE + 'par(a, 1). par(1.0d, 2.5). par(2.5d, b). par("1", c).') as m:
        assert answer(m, "?- tc(?X,b).", path, strategy="bottom-up") == ["('a',)", "(1.0,)", "(2.5,)"]


@pytest.mark.parametrize("path", MAIN_PATHS)
def test_nan_is_one_value(path):
    other_nan = -math.nan
    with loaded(CLOSURE, par=edges([(1.0, math.nan), (other_nan, 1.0), (math.nan, other_nan)])) as m:
        assert answer(m, "?- tc(?X,?Y).", path) == ["(1.0, 1.0)", "(1.0, nan)", "(nan, 1.0)", "(nan, nan)"]
    with loaded("n(?X) :- par(?_,?X). n(?Y) :- n(?X), ?Y := ?X + 1.0d.", par=edges([(1.0, math.nan)])) as m:
        assert answer(m, "?- n(?X).", path) == ["(nan,)"]


def test_rows_too_wide_for_one_key_go_to_duckdb():
    columns = [np.arange(3000) * 7 + each for each in range(6)]
    program = "w(?A,?B,?C,?D,?E,?F) :- t(?A,?B,?C,?D,?E,?F). w(?B,?C,?D,?E,?F,?A) :- w(?A,?B,?C,?D,?E,?F)."
    with loaded(program, t=pa.table(columns, names=list("abcdef"))) as m:
        assert len(m.query("?- w(?A,?B,?C,?D,?E,?F).")) == 18_000


def test_what_outgrows_the_memory_limit_goes_to_duckdb(tmp_path):
    write(tmp_path, {"mediator.toml": '[limits]\nmemory = "64MB"'})
    program = "p(?X,?Y) :- par(?X,?_), par(?Y,?_). p(?X,?Y) :- p(?Y,?X), par(?X,?Y), p(?X,?X)."
    with loaded(program, tmp_path, par=chain(1010)) as m:
        report = methods(m, "?- p(?X,?Y).")
        assert "Rows: 1,020,100" in report
        assert "arrays" not in report


def test_a_long_game_is_decided_by_counting():
    with loaded(WIN, move=chain(2001)) as m:
        assert sorted(m.query("?- win(?X).")) == [(each,) for each in range(0, 2001, 2)]
        assert "counting instances in 3 rounds" in methods(m, "?- win(?X).")


def test_a_game_with_too_many_instances_goes_on_alternating(monkeypatch):
    monkeypatch.setattr(grounding, "_FACTS_PER_INSTANCE", 10**15)
    with loaded(WIN, move=chain(21)) as m:
        assert sorted(m.query("?- win(?X).")) == [(each,) for each in range(0, 21, 2)]
        assert "alternating fixpoint" in methods(m, "?- win(?X).")


@pytest.mark.parametrize("path", ["chosen", "grounding", "alternating", "rounds"])
def test_atoms_that_only_support_each_other_are_false(path):
    program = """on(?X) :- spare(?X).  spare(?X) :- on(?X).
        on(?Y) :- next(?X,?Y), not on(?X).  on(?X) :- loop(?X), not on(?X).  loop(20)."""
    with loaded(program, next=chain(12)) as m:
        assert answer(m, "?- on(?X).", path) == sorted(f"({each},)" for each in range(1, 13, 2))
        assert answer(m, "?- on(?X).", path, undefined=True) == ["(20,)"]


def test_rounds_that_ask_a_source_for_what_they_reach_keep_no_tables(tmp_path, monkeypatch):
    run_sql(
        tmp_path / "staff.db",
        """CREATE TABLE boss (id INTEGER PRIMARY KEY, above INTEGER NOT NULL);
        WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i < 49999)
        INSERT INTO boss SELECT i, i + 5000 FROM n;""",
    )
    write(tmp_path, {"connectors/staff.toml": 'kind = "sql"\nurl = "sqlite:///staff.db"\n'})
    program = "up(?X) :- first(?X). up(?Y) :- up(?X), up(?Z), ?Z < 100, ?_:boss[id -> ?X, above -> ?Y]@staff."
    tables = counted_tables(monkeypatch)
    with loaded(program, tmp_path, first=pa.table({"a": range(100)})) as m:
        report = methods(m, "?- up(?X).")
        assert sorted(m.query("?- up(?X).")) == [(a + b,) for a in range(0, 50_001, 5000) for b in range(100)]
    assert "rounds of SQL" in report
    assert "1,100 keys" in report
    assert max(tables) < 8
