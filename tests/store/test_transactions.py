import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import mediator
from mediator import ModelError, StoreError
from tests.support.answers import row_set, rows
from tests.support.stores import elsewhere, name, turtle, update
from tests.support.workspaces import COMMAND, write

ALL = "?- ?S[p -> ?O]."


@pytest.fixture(params=["in memory", "on disk"])
def m(request, tmp_path):
    with mediator.connect(tmp_path if request.param == "on disk" else None) as connection:
        connection.load(turtle(tmp_path / "a.ttl", ":a :p 1 ."))
        yield connection


def change_everything(m, tmp_path):
    m.unload(tmp_path / "a.ttl")
    m.load(turtle(tmp_path / "b.ttl", ":b :q 2 ."))
    m.add("?X[p -> ?Y] :- ?X[q -> ?Y]. c[p -> 3].")
    update(m, [(name("d"), name("p"), "four")])
    return {("b", 2), ("c", 3), ("d", "four")}


def test_other_threads_see_a_transaction_only_at_its_end(m, tmp_path):
    with m.transaction():
        after = change_everything(m, tmp_path)
        assert row_set(m.query(ALL)) == after
        assert elsewhere(lambda: rows(m.query(ALL))) == [("a", 1)]
    assert elsewhere(lambda: row_set(m.query(ALL))) == after


def test_an_error_undoes_facts_and_rules(m, tmp_path):
    m.add("e[p -> 5].")
    with pytest.raises(ZeroDivisionError), m.transaction():
        m.remove("e[p -> 5].")
        change_everything(m, tmp_path)
        _ = 1 / 0
    assert row_set(m.query(ALL)) == {("a", 1), ("e", 5)}


def test_a_transaction_goes_on_after_a_part_that_changed_nothing(m, tmp_path):
    with m.transaction():
        m.add("b[p -> 2].")
        with pytest.raises(ModelError):
            m.load(turtle(tmp_path / "bad.ttl", ":x :p 9 . :broken"))
        with pytest.raises(ModelError):
            m.add("y[p -> 9]. ?X:Unsafe.")
        m.load(turtle(tmp_path / "c.ttl", ":c :p 3 ."))
    assert row_set(m.query(ALL)) == {("a", 1), ("b", 2), ("c", 3)}


def test_a_part_that_failed_halfway_spoils_the_whole(m):
    with pytest.raises(StoreError, match="failed halfway"), m.transaction():  # noqa: SIM117
        with pytest.raises(KeyError), m.transaction():
            update(m, [(name("b"), name("p"), 2)])
            raise KeyError
    assert rows(m.query(ALL)) == [("a", 1)]


def test_readers_never_see_half_a_commit(m):
    """Each commit moves a stored fact and an added one together, or two stored ones."""
    m.add("added(0).")
    update(m, [(name("x"), name("left"), 0), (name("x"), name("right"), 0), (name("x"), name("stored"), 0)])
    done = threading.Event()

    def read():
        seen = []
        while not done.is_set():
            query = "?- x[left -> ?L, right -> ?R, stored -> ?S], added(?A)."
            seen.append(rows(m.query(query, pushdown=False)))
        return seen

    def move(part, number):
        update(m, [(name("x"), name(part), number + 1)], [(name("x"), name(part), number)])

    with ThreadPoolExecutor(2) as pool:
        readers = [pool.submit(read) for _ in range(2)]
        try:
            for number in range(4):
                with m.transaction():
                    move("left", number)
                    move("right", number)
                with m.transaction():
                    m.remove(f"added({number}).")
                    move("stored", number)
                    m.add(f"added({number + 1}).")
        finally:
            done.set()
    for ((left, right, stored, added),) in (each for reader in readers for each in reader.result()):
        assert (left, stored) == (right, added)


def test_connections_of_one_process_share_the_file_but_not_a_transaction(tmp_path):
    write(tmp_path, {"mediator.toml": "[store]\nwait = 0.1"})
    with mediator.connect(tmp_path) as first, mediator.connect(tmp_path) as second:
        first.load(turtle(tmp_path / "a.ttl", ":a :p 1 ."))
        with first.transaction():
            update(first, [(name("b"), name("p"), 2)])
            assert len(second.query(ALL)) == 1
            with pytest.raises(StoreError, match="another transaction of this process"):
                second.unload(tmp_path / "a.ttl")
        assert len(second.query(ALL)) == 2


def command(folder, *words):
    return subprocess.run([*COMMAND, "-w", folder, *words], capture_output=True, text=True, check=False)


def test_an_open_connection_lets_other_processes_in(tmp_path):
    with mediator.connect(tmp_path) as m:
        m.load(turtle(tmp_path / "a.ttl", ":a :p 1 ."))
        assert command(tmp_path, "load", turtle(tmp_path / "b.ttl", ":b :p 2 .")).returncode == 0
        assert row_set(m.query(ALL)) == {("a", 1), ("b", 2)}


HOLD = """
import sys, mediator
with mediator.connect(sys.argv[1]) as m, m.transaction() if sys.argv[2] == "write" else m:
    reading = m._workspace.store.read()
    print("holding", flush=True)
    input()
"""


@pytest.mark.parametrize("mode", ["read", "write"])
def test_processes_read_together_and_name_the_one_in_the_way(tmp_path, mode):
    with mediator.connect(write(tmp_path, {"mediator.toml": "[store]\nwait = 0.2"})) as m:
        m.load(turtle(tmp_path / "a.ttl", ":a :p 1 ."))
    arguments = [sys.executable, "-c", HOLD, tmp_path, mode]
    with (
        subprocess.Popen(arguments, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as other,
        mediator.connect(tmp_path) as m,
    ):
        assert other.stdout.readline() == "holding\n"
        if mode == "read":
            assert rows(m.query(ALL)) == [("a", 1)]
        with pytest.raises(StoreError, match=rf"in use by process {other.pid}\b.*raise `wait`"):
            m.unload(tmp_path / "a.ttl") if mode == "read" else m.query(ALL)
        other.communicate("\n")
        assert m.unload(tmp_path / "a.ttl") == 1
