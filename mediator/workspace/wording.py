"""Phrases that messages share."""

from __future__ import annotations


def counted(count: int, singular: str, plural: str | None = None) -> str:
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"


def ill_formed(document: str, reasons: list[str]) -> list[str]:
    """The warning, if any is due, about a document's literals that have no value."""
    if not reasons:
        return []
    return [f"{document}: {counted(len(reasons), 'literal')} kept as text: {reasons[0][:200]}"]
