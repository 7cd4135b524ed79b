"""The array operators against NumPy's and Python's own."""

import numpy as np
import pytest

from mediator.engine.arrays import bitsets
from mediator.engine.arrays.facts import Domain, Facts
from mediator.engine.arrays.keys import KeySet, pack, unpack


@pytest.mark.parametrize("tabled", [False, True])
@pytest.mark.parametrize("density", [0.0, 0.002, 0.05, 0.6])
@pytest.mark.parametrize("sides", [(1, 1, 1), (65, 9, 64), (130, 257, 191), (700, 64, 1100)])
def test_the_product_is_that_of_boolean_matrices(monkeypatch, sides, density, tabled):
    monkeypatch.setattr(bitsets, "_tabling_cost", lambda *sides: -1 if tabled else np.inf)
    monkeypatch.setattr(bitsets, "_GATHERED_WORDS", 100)
    chance = np.random.default_rng(1)
    rows, middle, columns = sides
    left, right = chance.random((rows, middle)) < density, chance.random((middle, columns)) < density
    block_of, blocks = bitsets.product(
        *left.nonzero(), rows, bitsets.matrix(*right.nonzero(), middle, columns)
    )
    found = np.zeros((rows, columns), int)
    for block in blocks:
        own, other = bitsets.pairs(block_of(block))
        np.add.at(found, (own + block.start, other), 1)
    assert np.array_equal(found, left @ right)


@pytest.mark.parametrize("bits", [0, 12, 22, 62])
def test_a_key_set_gives_each_key_once(bits):
    chance, keys, seen = np.random.default_rng(bits), KeySet(bits), set()
    pool = chance.integers(0, 1 << bits, 40_000)
    for size in chance.integers(0, 3000, 30):
        offered = chance.choice(pool, size)
        unseen = keys.unseen(offered, False)
        assert sorted(unseen.tolist()) == sorted(set(offered.tolist()) - seen)
        keys.add(unseen)
        seen.update(unseen.tolist())


@pytest.mark.parametrize("size", [50, 1 << 20])
def test_an_index_follows_its_relation_as_it_grows(size):
    chance, facts = np.random.default_rng(size), Facts([Domain(size)] * 3)
    index = facts.index((2,), (0,))
    for count in (9000, 5, 700, 3, 4000):
        rows = list(chance.integers(0, size, (3, count)))
        facts.add(facts.known.unseen(pack(rows, facts.bits, count), False))
        facts.settled = facts.count
        asked = np.concatenate([rows[2][:200], chance.integers(0, size, 200)])
        found = {
            (int(key), int(value) & ((1 << index.shift) - 1))
            for run in index.runs()
            for key, start, matches in zip(asked, *run.find(asked), strict=True)
            for value in run.keys[start : start + matches]
        }
        first, _, last = (column.tolist() for column in unpack(facts.keys, facts.bits))
        wanted = set(asked.tolist())
        assert found == {pair for pair in zip(last, first, strict=True) if pair[0] in wanted}
