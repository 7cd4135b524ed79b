"""Kills and a full disk. `make soak` sets MEDIATOR_KILLS to kill many more times."""

import os
import random
import subprocess
import sys
import time

import pytest

import mediator
from tests.support.answers import rows
from tests.support.stores import turtle
from tests.support.suites import ROOT

KILLS = int(os.environ.get("MEDIATOR_KILLS", "3"))
# Commit N replaces the batch by one of N's size, or the counter's two facts, and then prints N.
WRITER = """
import itertools, pathlib, sys, mediator
from tests.support.stores import name, turtle, update
folder, first = pathlib.Path(sys.argv[1]), int(sys.argv[2])
with mediator.connect(folder) as m:
    m.load(turtle(folder / "warm.ttl", ":a :b :c ."))
    print("ready", flush=True)
    for n in itertools.count(first):
        with m.transaction():
            if n % 3 == 0:
                size = 40_000 if n % 12 == 0 else 500
                m.load(turtle(folder / "batch.ttl", "".join(f":s{n}_{i} :batch {n} ." for i in range(size))))
            counter = [[(name(side), name("counter"), each) for side in "ab"] for each in (n, n - 1)]
            update(m, *counter)
        print(n, flush=True)
        if n % 5 == 0:
            m._workspace.store.close()
"""


def test_kills_lose_no_commit_and_show_no_partial_one(tmp_path):
    chance, last = random.Random(KILLS), 8
    for _ in range(KILLS):
        arguments = [sys.executable, "-c", WRITER, tmp_path, str(last + 1)]
        with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True, cwd=ROOT) as writer:
            try:
                assert writer.stdout.readline() == "ready\n"
                first = writer.stdout.readline()
                time.sleep(chance.uniform(0, 1.5))
            finally:
                writer.kill()
            acknowledged = int([first, *writer.stdout][-1])
        with mediator.connect(tmp_path) as m:
            (_, last), (_, other) = rows(m.query("?- ?X[counter -> ?N]."))
            assert last == other and last in (acknowledged, acknowledged + 1)
            batch = last - last % 3
            sizes = rows(m.query("?- ?Size := count{?X[?N] | ?X[batch -> ?N]}."))
            assert sizes == [(40_000 if batch % 12 == 0 else 500, batch)]


# A limit on the size of files stands in for a full disk.
CRAMPED = """
import resource, signal, sys, mediator
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
with mediator.connect(sys.argv[1]) as m:
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[3]), resource.RLIM_INFINITY))
    try:
        m.load(sys.argv[2])
    except mediator.StoreError as error:
        print(error)
    print(len(m.query("?- ?S[p -> ?O].")))
"""


@pytest.mark.skipif(os.name != "posix", reason="needs limits on the size of files")
@pytest.mark.parametrize(("facts", "limit"), [(2000, 20_000), (70_000, 4_000_000)])
def test_a_full_disk_gives_an_error_and_a_store_that_opens(tmp_path, facts, limit):
    with mediator.connect(tmp_path) as m:
        m.load(turtle(tmp_path / "a.ttl", ":a :p 1 ."))
    chance, size = random.Random(0), (tmp_path / ".mediator/store.duckdb").stat().st_size
    large = turtle(
        tmp_path / "b.ttl", "".join(f':b :p "{chance.getrandbits(400):x}" .' for _ in range(facts))
    )
    arguments = [sys.executable, "-c", CRAMPED, tmp_path, large, str(limit)]
    outcome = subprocess.run(arguments, capture_output=True, text=True, check=False)
    assert outcome.stdout == "the disk has no room for the store's work; nothing was changed\n1\n", (
        outcome.stderr
    )
    assert (tmp_path / ".mediator/store.duckdb").stat().st_size <= size + 2**18
    with mediator.connect(tmp_path) as m:
        assert rows(m.query("?- ?S[p -> ?O].")) == [("a", 1)]
        assert m.load(large).gained == facts
