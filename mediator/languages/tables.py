"""The LALR tables that lark builds from a grammar, kept in the user's cache folder.

Importing lark and building the tables takes longer than most queries. The cache is plain JSON under a
checksum, so reading it runs no code, and a damaged or outdated file is simply built again.
"""

from __future__ import annotations

import json
import os
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

END = "$END"


class Production(NamedTuple):
    origin: str
    size: int
    # The positions of the symbols that are more than punctuation.
    kept: list[int]
    # The kind of node to make. Empty for a list that melts into its parent; None to pass one child on.
    node: str | None


class Tables(NamedTuple):
    """`actions[state][symbol]` is the next state, or `~n` to reduce by production `n`."""

    actions: list[dict[str, int]]
    productions: list[Production]
    start: int
    accept: int


@cache
def tables(language: str) -> Tables:
    """For the `grammar.lark` in the language's folder."""
    grammar = (Path(__file__).parent / language / "grammar.lark").read_bytes()
    # This file takes part because it decides the cache's layout.
    version = zlib.crc32(grammar + Path(__file__).read_bytes())
    path = _cache_path(language, version)
    stored = _read(path, version) if path else None
    if stored is None:
        stored = json.dumps(_build(grammar.decode()), separators=(",", ":")).encode()
        if path:
            _write(path, _checksum(stored, version) + b"\n" + stored)
    actions, productions, start, accept = json.loads(stored)
    return Tables(actions, [Production(*each) for each in productions], start, accept)


def _build(grammar: str) -> Tables:
    from lark import Lark
    from lark.lexer import Lexer
    from lark.parsers.lalr_analysis import Shift

    class NoLexer(Lexer):
        def __init__(self, configuration: object) -> None:
            pass

        def lex(self, lexer_state: Any, parser_state: Any) -> Any:
            return iter(())

    # Strict, so that an ambiguity in the grammar is an error and not a silent choice.
    parser = Lark(grammar, parser="lalr", lexer=NoLexer, strict=True, maybe_placeholders=False)
    built = parser.parse_interactive("").parser_state.parse_conf
    spelling = {terminal.name: terminal.pattern.value for terminal in parser.terminals}
    numbers = {rule: number for number, rule in enumerate(parser.rules)}
    actions = [
        {
            spelling.get(symbol, symbol): target if action is Shift else ~numbers[target]
            for symbol, (action, target) in built.states[state].items()
        }
        for state in range(len(built.states))
    ]
    return Tables(actions, [_production(rule) for rule in parser.rules], built.start_state, built.end_state)


def _production(rule: Any) -> Production:
    kept = [
        position
        for position, symbol in enumerate(rule.expansion)
        if rule.options.keep_all_tokens or not (symbol.is_term and symbol.filter_out)
    ]
    origin = rule.origin.name
    return Production(origin, len(rule.expansion), kept, "" if origin.startswith("_") else rule.alias)


def _cache_path(language: str, version: int) -> Path | None:
    folder = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    path = Path(folder or os.path.expanduser("~/.cache"), "mediator", f"{language}-{version:08x}.tables")
    return path if path.is_absolute() else None


def _checksum(stored: bytes, version: int) -> bytes:
    return b"%08x" % zlib.crc32(stored, version)


def _read(path: Path, version: int) -> bytes | None:
    try:
        with path.open("rb") as file:
            if hasattr(os, "getuid") and os.fstat(file.fileno()).st_uid != os.getuid():
                return None
            checksum, _, stored = file.read().partition(b"\n")
    except OSError:
        return None
    return stored if checksum == _checksum(stored, version) else None


def _write(path: Path, content: bytes) -> None:
    import tempfile

    # A home that cannot be written to costs time, not the answer.
    with suppress(OSError):
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            draft = Path(folder, path.name)
            draft.write_bytes(content)
            draft.replace(path)
