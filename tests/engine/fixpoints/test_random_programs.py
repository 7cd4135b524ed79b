"""Every tuned path gives the rows of the plain loop, and the plain loop those of clingo."""

import os

import clingo
import pytest

from tests.support.recursion import CONSTANTS, TUNED, answer, loaded, random_program

# More seeds take longer, and may find more.
SEEDS = range(int(os.environ.get("MEDIATOR_TEST_SEEDS", "1")))
NEGATION_PATHS = ("chosen", "rounds", "grounding", "alternating", "picked rows")


def assert_all_agree(program, queries, paths, **options):
    with loaded(program) as m:
        for query in queries:
            expected = answer(m, query, "plain", **options)
            for path in paths:
                assert answer(m, query, path, **options) == expected, f"{path}: {query}\n{program}"


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", CONSTANTS)
def test_paths_agree_on_every_kind_of_constant(kind, seed):
    program, queries = random_program(f"{kind} {seed}", CONSTANTS[kind], "stratified")
    assert_all_agree(program, queries[:1], TUNED[:-2])


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", ["integers", "names", "mixed"])
def test_paths_agree_with_a_bound_argument(kind, seed):
    program, queries = random_program(f"bound {kind} {seed}", CONSTANTS[kind])
    bound = [query.replace("?A", CONSTANTS[kind][1]) for query in queries[:1]]
    assert_all_agree(program, bound, TUNED[:-2], strategy="magic")


@pytest.mark.parametrize("undefined", [False, True])
@pytest.mark.parametrize("seed", range(3 * len(SEEDS)))
def test_paths_agree_on_negation_through_recursion(seed, undefined):
    program, queries = random_program(seed, CONSTANTS["mixed" if seed % 3 == 2 else "integers"], "any")
    assert_all_agree(program, queries[:1], NEGATION_PATHS, undefined=undefined)


@pytest.mark.parametrize("seed", range(3 * len(SEEDS)))
def test_answers_are_those_of_clingo(seed):
    program, queries = random_program(seed, CONSTANTS["integers"], "stratified")
    control = clingo.Control(["--warn=none"])
    control.add("base", [], program.replace("?", ""))
    control.ground([("base", [])])
    with control.solve(yield_=True) as models:
        atoms = next(iter(models)).symbols(atoms=True)
    with loaded(program) as m:
        for name, query in zip("pqr", queries, strict=True):
            rows = (tuple(each.number for each in atom.arguments) for atom in atoms if atom.name == name)
            expected = sorted(map(repr, rows))
            for path in ("chosen", "rounds", "batches", "tabled rows"):
                assert answer(m, query, path) == expected, f"{path}: {query}\n{program}"
