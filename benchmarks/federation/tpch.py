"""The TPC-H questions in business terms, beside the hand-written SQL on one PostgreSQL."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterator, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

import sqlalchemy

import mediator
from benchmarks.federation.workspaces import QUERIES
from benchmarks.harness import Figure, WrongAnswerError, seconds, side_by_side


def peer_engine(url: str) -> sqlalchemy.Engine:
    return sqlalchemy.create_engine(sqlalchemy.make_url(url).set(drivername="postgresql+psycopg"))


def compared(
    layout: str, workspace: Path, url: str, mean: float, worst: float | None = None
) -> Iterator[Figure]:
    engine, ratios = peer_engine(url), []
    with mediator.connect(workspace) as m, engine.connect() as peer:
        for name, case in QUERIES.items():

            def ours(text: str = case["query"]) -> list[Any]:
                return list(m.query(text))

            def theirs(text: str = case["sql"]) -> list[Any]:
                return list(peer.execute(sqlalchemy.text(text)))

            check(name, ours(), theirs())
            our_time, their_time = side_by_side(ours, theirs)
            ratios.append(our_time / their_time)
            yield Figure(
                f"{layout}: {name}", seconds(our_time), f"SQL {seconds(their_time)}", f"{ratios[-1]:.2f}x"
            )
    engine.dispose()
    average = statistics.geometric_mean(ratios)
    yield Figure(f"{layout}: geometric mean", "", "", f"{average:.2f}x", f"at most {mean}x", average <= mean)
    if worst:
        yield Figure(
            f"{layout}: worst", "", "", f"{max(ratios):.2f}x", f"at most {worst}x", max(ratios) <= worst
        )


def check(name: str, ours: Sequence[Sequence[Any]], theirs: Sequence[Sequence[Any]]) -> None:
    if not theirs or len(ours) != len(theirs):
        raise WrongAnswerError(f"{name}: {len(ours)} rows, but the SQL gives {len(theirs)}")
    for own, other in zip(ours, theirs, strict=True):
        if len(own) != len(other) or not all(map(_same, own, other)):
            raise WrongAnswerError(f"{name}: {own}, but the SQL gives {tuple(other)}")


def _same(own: Any, other: Any) -> bool:
    """PostgreSQL rounds a quotient at about 16 digits, and Mediator at 18 places."""
    is_quotient = isinstance(own, Decimal) and own.as_tuple().exponent == -18
    return math.isclose(own, other, rel_tol=1e-14) if is_quotient else own == other
