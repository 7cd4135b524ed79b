"""How a recursion is evaluated, given the keys that its reader asks for."""

from mediator.planner.strategies.choice import Strategist
from mediator.planner.strategies.magic import GOAL_DIRECTED

__all__ = ["STRATEGIES", "Strategist"]

STRATEGIES = ("auto", "bottom-up", *GOAL_DIRECTED)
