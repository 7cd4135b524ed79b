"""The rule engine beside clingo and hand-written DuckDB SQL. Every time includes loading the facts."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from benchmarks.harness import Figure, WrongAnswerError, at_most, faster_by, seconds, side_by_side, timed
from benchmarks.rules import cases
from benchmarks.rules.cases import Case
from benchmarks.rules.runners import Digest, by_clingo, by_duckdb, by_mediator, digest

# clingo is stopped this far past the time that decides its target.
_MARGIN = 1.15
# A peer that takes longer than this runs once.
_SLOW_SECONDS = 2.0


def figures(words: Sequence[str]) -> Iterator[Figure]:
    """A case runs if its name has all the words."""
    groups = (
        (cases.all_free(), _all_free),
        (cases.selective(), _selective),
        (cases.points_to(), _points_to),
        (cases.many_rules(), _many_rules),
    )
    for group, measure in groups:
        for case in group:
            if all(word in case.name for word in words):
                yield from measure(case)
    for name, small, large in cases.games():
        if all(word in name for word in words):
            yield _scaling(name, small, large)


def _require(case: Case, peer: str, ours: Digest, theirs: Digest) -> None:
    if ours != theirs:
        raise WrongAnswerError(f"{case.name}: Mediator gives {ours}, and {peer} {theirs}")


def _beside_duckdb(case: Case) -> tuple[float, float, Digest]:
    """The median seconds of Mediator and of the fastest of the hand-written statements, and the answer."""
    answer = digest(by_mediator(case))
    trials = {}
    for sql in case.sql:
        trials[sql], table = timed(lambda sql=sql: by_duckdb(case, sql))
        _require(case, "DuckDB", answer, digest(table))
    best = min(trials, key=trials.__getitem__)
    if trials[best] > _SLOW_SECONDS:
        return side_by_side(lambda: by_mediator(case), runs=5)[0], trials[best], answer
    ours, theirs = side_by_side(lambda: by_mediator(case), lambda: by_duckdb(case, best), runs=5)
    return ours, theirs, answer


def _beats_clingo(case: Case, ours: float, answer: Digest, factor: float) -> Figure:
    limit = _MARGIN * factor * ours
    if (outcome := by_clingo(case, limit)) is None:
        result, target = f"over {limit / ours:.0f}x faster", f"at least {factor:g}x faster"
        return Figure(case.name, seconds(ours), f"clingo over {limit:.1f} s", result, target, True)
    _require(case, "clingo", answer, outcome[1])
    return faster_by(case.name, ours, "clingo", outcome[0], factor)


def _all_free(case: Case) -> Iterator[Figure]:
    ours, theirs, answer = _beside_duckdb(case)
    yield faster_by(case.name, ours, "DuckDB", theirs, 5)
    yield _beats_clingo(case, ours, answer, 40)


def _selective(case: Case) -> Iterator[Figure]:
    ours, theirs, _ = _beside_duckdb(case)
    yield at_most(case.name, ours, "DuckDB", theirs, 1.3, 0.05)


def _points_to(case: Case) -> Iterator[Figure]:
    answer = digest(by_mediator(case))
    derived = answer.rows + by_mediator(replace(case, query="heap(H,F,G)")).num_rows
    if derived <= 1_000_000:
        raise WrongAnswerError(f"{case.name} derives only {derived:,} facts")
    case = replace(case, name=f"{case.name}, deriving {derived:,} facts")
    assert case.expected is not None
    _require(case, "the worklist algorithm", answer, digest(case.expected()))
    yield _beats_clingo(case, side_by_side(lambda: by_mediator(case))[0], answer, 4)


def _many_rules(case: Case) -> Iterator[Figure]:
    answer = digest(by_mediator(case))
    theirs = []
    for outcome in (by_clingo(case, 300) for _ in range(3)):
        if outcome is None:
            raise WrongAnswerError(f"{case.name}: clingo did not finish, so the answer is unchecked")
        _require(case, "clingo", answer, outcome[1])
        theirs.append(outcome[0])
    yield at_most(case.name, side_by_side(lambda: by_mediator(case))[0], "clingo", sorted(theirs)[1], 10)


def _scaling(name: str, small: Case, large: Case) -> Figure:
    for case in (small, large):
        assert case.expected is not None
        _require(case, "the game's solution", digest(by_mediator(case)), digest(case.expected()))
    tenth, whole = side_by_side(lambda: by_mediator(small), lambda: by_mediator(large), runs=3)
    return at_most(name, whole, "a tenth of the nodes", tenth, 15)
