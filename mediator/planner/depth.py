"""Room on Python's stack for plans that are as deep as the rules are layered."""

import sys

MOST_LEVELS = 1200
_FRAMES_PER_LEVEL = 12
_FRAMES_BESIDES = 900


def make_room(levels: int) -> None:
    needed = _FRAMES_BESIDES + levels * _FRAMES_PER_LEVEL
    if needed > sys.getrecursionlimit():
        sys.setrecursionlimit(needed)
