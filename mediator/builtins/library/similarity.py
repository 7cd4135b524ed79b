"""Similarity of texts

As a function of two texts, each of these gives its measure. A distance counts edits, and a similarity lies
between 0 and 1. As a predicate, the third argument is a threshold that must be bound: `_damerau(?A, ?B, 2)`
holds up to a distance of 2, and `_jaccard(?A, ?B, 0.8)` from a similarity of 0.8 on.

`levenshtein` and `jaroWinkler` are the exceptions: their third argument is the result, bound or not. To
filter by them, write `_levenshtein(?A, ?B) <= 2`.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable
from typing import Any

from mediator.builtins.calls import call
from mediator.builtins.declarations import INTERNAL, BindingMode, Form, Function
from mediator.builtins.sql.domains import REAL, TEXT
from mediator.builtins.sql.text import Sql
from mediator.builtins.sql.udfs import on_arrays, on_rows
from mediator.logic.types import BOOLEAN, DOUBLE, INTEGER, Type


def _rapidfuzz(metric: str, score: str, gives: Type) -> Form:
    def pairwise(result: Type, left: Any, right: Any) -> Any:
        import numpy as np
        import pyarrow as pa
        from rapidfuzz import distance, process

        scorer = getattr(getattr(distance, metric), score)
        texts = ([each or "" for each in side.to_pylist()] for side in (left, right))
        scores = process.cpdist(*texts, scorer=scorer, dtype=np.float64 if result == DOUBLE else np.int64)
        return pa.array(scores)

    return Form((TEXT, TEXT), gives, lambda *texts: on_arrays(pairwise, texts, gives))


def _grams(text: str, size: int) -> Counter[str]:
    """Each run of so many characters; a shorter text is its own only run."""
    return Counter(text[start : start + size] for start in range(max(1, len(text) - size + 1)))


def _by_grams(
    measure: Callable[[Counter[str], Counter[str]], float], size: int, gives: Type = DOUBLE
) -> Form:
    def compare_grams(left: str, right: str) -> float:
        return measure(_grams(left, size), _grams(right, size))

    return Form((TEXT, TEXT), gives, lambda *texts: on_rows(compare_grams, texts, gives))


def _cosine(left: Counter[str], right: Counter[str]) -> float:
    lengths = math.prod(sum(count * count for count in each.values()) for each in (left, right))
    return sum(count * right[gram] for gram, count in left.items()) / math.sqrt(lengths)


def _jaccard(left: Counter[str], right: Counter[str]) -> float:
    return len(left.keys() & right.keys()) / len(left.keys() | right.keys())


def _dice(left: Counter[str], right: Counter[str]) -> float:
    return 2 * len(left.keys() & right.keys()) / (len(left) + len(right))


def _shared(left: Counter[str], right: Counter[str]) -> float:
    return 2 * (left & right).total() / (left.total() + right.total())


def _unshared(left: Counter[str], right: Counter[str]) -> int:
    return (left - right).total() + (right - left).total()


def _kondrak(size: int) -> Form:
    """Edit distance over runs of characters; exchanging two costs the share in which they differ."""

    def runs(text: str) -> list[tuple[str | None, ...]]:
        padded = (*[None] * (size - 1), *text)
        return [padded[start : start + size] for start in range(len(text))]

    def cost(left: tuple[str | None, ...], right: tuple[str | None, ...]) -> float:
        compared = [a != b for a, b in zip(left, right, strict=True) if a or b]
        return sum(compared) / len(compared)

    def ngram(left: str, right: str) -> float:
        others = runs(right)
        row: list[float] = list(range(len(right) + 1))
        for run in runs(left):
            above, row = row, [row[0] + 1]
            for index, other in enumerate(others):
                row.append(min(row[index] + 1, above[index + 1] + 1, above[index] + cost(run, other)))
        return 1 - row[-1] / max(len(left), len(right), 1)

    def write(*texts: Sql) -> Sql:
        return on_rows(ngram, texts, DOUBLE)

    return Form((TEXT, TEXT), DOUBLE, write)


def _with_threshold(name: str, form: Form, doc: str, left: str, right: str, result: float) -> list[Function]:
    comparison = "le" if form.gives == INTEGER else "ge"
    return [
        Function(
            name, [form], doc, ((left, right), result), modes=(BindingMode(INTERNAL + name, (0, 1, 2), None),)
        ),
        Function(
            INTERNAL + name,
            [Form((TEXT, TEXT, REAL), BOOLEAN)],
            lower=lambda a, b, threshold: call(comparison, [call(name, [a, b]), threshold]),
        ),
    ]


def _edits(metric: str) -> Form:
    return _rapidfuzz(metric, "distance", INTEGER)


_FILTERS = (
    ("damerau", _edits("DamerauLevenshtein"), "Distance that also swaps neighbours.", "ca", "abc", 2),
    ("optimal", _edits("OSA"), "Likewise, but no part is edited twice.", "ca", "abc", 3),
    ("hamming", _edits("Hamming"), "Distance: positions that differ or that one lacks.", "toned", "roses", 3),
    (
        "longestsubsequence",
        _edits("Indel"),
        "Distance: characters outside the longest common subsequence.",
        "abcd",
        "axcd",
        2,
    ),
    *(
        (
            f"qgram{n}",
            _by_grams(_unshared, n, INTEGER),
            f"Distance: runs of {n} characters that only one has.",
            "abcde",
            "abcdf",
            2,
        )
        for n in (3, 4)
    ),
    (
        "fuzzy",
        _rapidfuzz("Levenshtein", "normalized_similarity", DOUBLE),
        "Similarity: 1 less `levenshtein` by the greater length.",
        "book",
        "look",
        0.75,
    ),
    (
        "cosine2",
        _by_grams(_cosine, 2),
        "Similarity: the cosine between the counts of pairs of characters.",
        "abc",
        "abd",
        0.5,
    ),
    ("cosine3", _by_grams(_cosine, 3), "Likewise for runs of 3.", "abcd", "abce", 0.5),
    (
        "jaccard",
        _by_grams(_jaccard, 3),
        "Similarity: shared runs of 3 characters by all such runs.",
        "abcde",
        "abcdf",
        0.5,
    ),
    (
        "sorensondice",
        _by_grams(_dice, 3),
        "Similarity: shared runs of 3 characters by their mean number.",
        "abcd",
        "abce",
        0.5,
    ),
    (
        "letters",
        _by_grams(_shared, 1),
        "Similarity: the share of characters in common, in any order.",
        "stop",
        "post",
        1.0,
    ),
    *(
        (
            f"ngram{n}",
            _kondrak(n),
            f"Similarity: Kondrak's measure over runs of {n} characters.",
            "ab",
            "ax",
            0.75,
        )
        for n in (3, 4)
    ),
)

FUNCTIONS = (
    Function(
        "levenshtein",
        [_edits("Levenshtein")],
        "Distance: characters inserted, removed or replaced.",
        (("kitten", "sitting"), 3),
    ),
    Function(
        "jaroWinkler",
        [_rapidfuzz("JaroWinkler", "similarity", DOUBLE)],
        "Similarity that favours a common start.",
        (("abcd", "abxy"), 2 / 3),
    ),
    *(function for each in _FILTERS for function in _with_threshold(*each)),
)
