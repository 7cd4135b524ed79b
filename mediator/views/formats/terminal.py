"""Text that is safe to show in a terminal, and tables made of it."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence

# Control characters, and those that reorder the text around them.
_UNSAFE = "\0-\x08\x0b-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069"
_UNSAFE_IN_TEXT = f"[{_UNSAFE}]"
_UNSAFE_IN_CELL = f"[{_UNSAFE}\t\n]"
# One long value must not push every other row's next column out of sight.
_WIDEST_PADDING = 60


def _spelt(found: re.Match[str]) -> str:
    return {"\n": "\\n", "\t": "\\t", "\r": "\\r"}.get(found.group()) or f"\\u{ord(found.group()):04x}"


def harmless(text: str) -> str:
    """Spells out what a terminal would act on, except line ends and tabs."""
    return re.sub(_UNSAFE_IN_TEXT, _spelt, text)


def one_line(text: str) -> str:
    return text if text.isprintable() else re.sub(_UNSAFE_IN_CELL, _spelt, text)


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


class Layout:
    """Column widths taken from a sample of rows. A longer value sticks out; none is cut."""

    def __init__(
        self, headings: Sequence[str], sample: Sequence[Sequence[str]], right: Sequence[bool]
    ) -> None:
        self._headings = headings
        self._right = right
        columns = zip(headings, *sample, strict=True)
        self._widths = [
            min(max(_width(one_line(cell)) for cell in each), _WIDEST_PADDING) for each in columns
        ]

    def header(self) -> Iterator[str]:
        return self.lines([self._headings, ["-" * width for width in self._widths]])

    def lines(self, rows: Iterable[Sequence[str]]) -> Iterator[str]:
        for row in rows:
            cells = []
            for cell, width, right in zip(map(one_line, row), self._widths, self._right, strict=True):
                padding = " " * (width - _width(cell))
                cells.append(padding + cell if right else cell + padding)
            yield "  ".join(cells).rstrip(" ") + "\n"
