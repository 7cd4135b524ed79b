"""A document of any size and encoding as blocks of UTF-8."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterable, Iterator
from typing import Any

from mediator.languages.text import marked_encoding, reads_as_western
from mediator.logic.errors import ModelError

BLOCK_BYTES = 1 << 20
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")


class Blocks:
    """Blocks of bytes as a file for pyoxigraph. It notes how many lines it has handed out."""

    def __init__(self, blocks: Iterable[bytes], *, by_line: bool = False) -> None:
        self._blocks = (
            (line for each in blocks for line in each.splitlines(True)) if by_line else iter(blocks)
        )
        self._block, self._offset = b"", 0
        self._counts = by_line
        self.lines = 0
        # pyoxigraph would wrap it in an error of its own.
        self.failure: BaseException | None = None

    def read(self, size: int) -> bytes:
        while self._offset >= len(self._block):
            try:
                self._block, self._offset = next(self._blocks), 0
            except StopIteration:
                return b""
            except BaseException as error:
                self.failure = error
                raise
            self.lines += self._counts
        start, self._offset = self._offset, self._offset + size
        return self._block[start : self._offset]


def utf8_blocks(stream: Any, name: str, warnings: list[str]) -> Iterator[bytes]:
    block = stream.read(BLOCK_BYTES)
    mark, encoding = marked_encoding(block)
    block = block[len(mark) :]
    if not encoding and (declared := _DECLARED.match(block)):
        encoding = _known(declared[1].decode(), name)
    may_guess = not encoding
    decoder = codecs.getincrementaldecoder(encoding or "UTF-8")()
    lines = 1
    while True:
        try:
            is_ascii = may_guess and block.isascii()
            text = block if is_ascii else decoder.decode(block, not block).encode()
        except UnicodeDecodeError as error:
            if may_guess and reads_as_western(block):
                warnings.append(f"{name} is not UTF-8, and was read as Windows-1252")
                decoder, may_guess = codecs.getincrementaldecoder(encoding := "cp1252")(), False
                continue
            lines += error.object[: error.start].decode(encoding or "UTF-8", "replace").count("\n")
            fault = f"byte 0x{error.object[error.start]:02X} is not valid {encoding or 'UTF-8'}"
            raise ModelError(f"{name}:{lines}: {fault}", hint="save the file as UTF-8") from None
        may_guess &= is_ascii
        lines += text.count(b"\n")
        yield text
        if not block:
            return
        block = stream.read(BLOCK_BYTES)


def _known(encoding: str, name: str) -> str:
    try:
        b"a".decode(encoding, "ignore")
    except LookupError:
        raise ModelError(f"{name}:1: there is no encoding `{encoding}`") from None
    # A file that is really UTF-16 has shown that already; .NET declares it in UTF-8 files too.
    return "UTF-8" if codecs.lookup(encoding).name.startswith(("utf-16", "utf-32")) else encoding
