"""Asks a program in every way that must give the same answer."""

import mediator
from mediator.logic.names import DEFAULT_BASE


def plain(value, base=DEFAULT_BASE):
    """An IRI as its short name, so that expected rows are easy to write."""
    if isinstance(value, frozenset):
        return frozenset(map(plain, value))
    return str(value).removeprefix(base) if isinstance(value, mediator.IRI) else value


def rows(result):
    return [tuple(map(plain, row)) for row in result]


def row_set(result):
    found = rows(result)
    assert len(found) == len(set(found)), "an answer repeats"
    return set(found)


def ask(program, query, **options):
    with mediator.connect() as m:
        m.add(program)
        return row_set(m.query(query, **options))
