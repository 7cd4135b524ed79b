"""Random tables, mappings and queries give the oracle's answers, however planned and wherever run.

MEDIATOR_TEST_SEEDS=100:200 tries other seeds. A failure is reported cut down to a few rules.
"""

import os
from contextlib import ExitStack, suppress
from itertools import cycle

import pytest

from tests.federation.fuzzing.trials import VARIANTS, faults, install, placements
from tests.federation.fuzzing.worlds import World
from tests.support.databases import ENGINES, fresh_database
from tests.support.sparql_server import SparqlServer

SEEDS = range(*map(int, os.environ.get("MEDIATOR_TEST_SEEDS", "3:6").split(":")))
QUERIES = 8


@pytest.fixture(scope="module")
def databases():
    """Those engines that can be had; tests on each engine say elsewhere which cannot."""
    with ExitStack() as stack:
        found = []
        for engine in ENGINES:
            with suppress(pytest.skip.Exception):
                found.append(stack.enter_context(fresh_database(engine)))
        yield found


@pytest.fixture(scope="module")
def endpoint():
    with SparqlServer() as server:
        yield server


@pytest.mark.parametrize("seed", SEEDS)
def test_every_plan_gives_the_oracles_answer(seed, databases, endpoint, tmp_path):
    world = World(seed)
    sources = install(world, databases, endpoint, tmp_path)
    variants, reports = cycle(VARIANTS[1:]), []
    for where in placements(world, sources, splits=2):
        questions = [(number, options) for number in range(QUERIES) for options in ({}, next(variants))]
        reports += faults(world, tmp_path, where, questions)
        assert not reports, "\n\n".join(reports)
