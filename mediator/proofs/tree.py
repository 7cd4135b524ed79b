"""A proof, or an account of why there is none, as data and as text."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

# What lies deeper goes on at the left margin, so a long derivation stays as narrow as a short one.
_DEEPEST_INDENT = 12


@dataclass(frozen=True, eq=False)
class Step:
    """`text` is what holds or fails, and `note` says how. A step may be the child of several others."""

    kind: str
    text: str
    note: str = ""
    children: tuple[Step, ...] = field(default=(), repr=False)
    details: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Proof:
    """What `why` and `why_not` return. `verdict` is `true`, `false` or `undefined`; `str()` draws it."""

    verdict: str
    steps: tuple[Step, ...] = ()
    summary: str = ""
    warnings: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.verdict == "true"

    def __str__(self) -> str:
        return "\n\n".join(filter(None, [*_Drawing(self).paragraphs(), self.summary]))

    def walk(self) -> Iterator[Step]:
        """Each step once, in the order of reading."""
        seen: set[Step] = set()
        pending = list(reversed(self.steps))
        while pending:
            if (step := pending.pop()) not in seen:
                seen.add(step)
                yield step
                pending += reversed(step.children)

    def to_dict(self) -> dict[str, Any]:
        """Ready for JSON. Steps refer to each other by position, as readers of JSON refuse deep nesting."""
        positions = {step: position for position, step in enumerate(self.walk())}
        steps = [
            {"kind": step.kind, "text": step.text, "note": step.note, **step.details}
            | {"children": [positions[child] for child in step.children]}
            for step in positions
        ]
        roots = [positions[step] for step in self.steps]
        return {
            "verdict": self.verdict,
            "summary": self.summary,
            "warnings": list(self.warnings),
            "roots": roots,
            "steps": steps,
        }


class _Drawing:
    def __init__(self, proof: Proof) -> None:
        self._roots = list(proof.steps)
        self._uses = Counter([*proof.steps, *(child for step in proof.walk() for child in step.children)])
        self._labels: dict[Step, int] = {}
        self._drawn: set[Step] = set()

    def paragraphs(self) -> Iterator[str]:
        for root in self._roots:
            tops = [root]
            for top in tops:
                if top is root or top not in self._drawn:
                    yield "\n".join(self._lines(top, tops))

    def _lines(self, top: Step, put_off: list[Step]) -> Iterator[str]:
        pending = [(top, "", "", 0)]
        while pending:
            step, branch, margin, depth = pending.pop()
            if step in self._drawn:
                yield f"{branch}{step.text}  see [{self._label(step)}] above"
            elif step.children and depth == _DEEPEST_INDENT:
                put_off.append(step)
                yield f"{branch}{step.text}  see [{self._label(step)}] below"
            else:
                is_cited = step.children and (step in self._labels or self._uses[step] > 1)
                label = f"[{self._label(step)}] " if is_cited else ""
                yield f"{branch}{label}{step.text}  {step.note}".rstrip()
                if step.children:
                    self._drawn.add(step)
                for position, child in enumerate(reversed(self._merged(step.children))):
                    own, below = ("├─ ", "│  ") if position else ("└─ ", "   ")
                    pending.append((child, margin + own, margin + below, depth + 1))

    def _merged(self, siblings: tuple[Step, ...]) -> list[Step]:
        """Facts that one rule derives from one row share a line."""
        merged: list[Step] = []
        for step in siblings:
            if merged and self._uses[merged[-1]] <= 1 and self._uses[step] == 1 and _alike(merged[-1], step):
                merged[-1] = replace(step, text=f"{merged[-1].text}, {step.text}")
            else:
                merged.append(step)
        return merged

    def _label(self, step: Step) -> int:
        return self._labels.setdefault(step, len(self._labels) + 1)


def _alike(left: Step, right: Step) -> bool:
    def leaves(step: Step) -> list[tuple[str, str]]:
        return [(child.text, child.note) for child in step.children]

    is_direct = left.kind == "rule" and not any(each.children for each in (*left.children, *right.children))
    return is_direct and (left.note, leaves(left)) == (right.note, leaves(right))
