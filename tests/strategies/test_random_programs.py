"""Every strategy against clingo and an alternating fixpoint, on seeded random programs."""

import pytest

from tests.strategies.programs.oracles import by_alternating_fixpoint
from tests.strategies.programs.syntax import Atom, Not, Rule, Var
from tests.strategies.programs.trials import report


@pytest.mark.parametrize("seed", range(10))
def test_every_strategy_agrees_with_the_oracle(seed):
    problem = report(seed)
    assert not problem, problem


def test_the_oracle_knows_the_textbook_game():
    x, y = Var("X"), Var("Y")
    moves = [Rule(Atom("move", pair)) for pair in [(0, 1), (1, 0), (2, 3), (3, 4)]]
    wins = Rule(Atom("win", (x,)), (Atom("move", (x, y)), Not((Atom("win", (y,)),))))
    assert by_alternating_fixpoint([*moves, wins], (Atom("win", (x,)),)) == ({(3,)}, {(0,), (1,)})
