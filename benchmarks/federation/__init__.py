"""Mediator over databases, beside hand-written SQL.

Words: `one`, `split`, `lookup`, `export`, `planning`, `startup`.
"""

from __future__ import annotations

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks.federation import data, overheads, tpch
from benchmarks.federation.workspaces import tpch_workspace
from benchmarks.harness import Figure


def figures(words: Sequence[str]) -> Iterator[Figure]:
    wanted = set(words or ("one", "split", "lookup", "export", "planning", "startup"))
    with tempfile.TemporaryDirectory(prefix="mediator-benchmark-") as scratch:
        folder = Path(scratch)
        if wanted - {"planning", "startup"}:
            yield from _on_tpch(wanted, folder)
        if "planning" in wanted:
            yield overheads.planning(folder)
        if "startup" in wanted:
            yield overheads.start_up(folder)


def _on_tpch(wanted: set[str], folder: Path) -> Iterator[Figure]:
    with data.postgresql() as url:
        one = tpch_workspace(folder / "one", {"sales": (url, ())})
        if "one" in wanted:
            yield from tpch.compared("one PostgreSQL", one, url, mean=1.15, worst=2)
        if "split" in wanted:
            with data.mariadb() as supply:
                sources = {
                    "sales": (url, ("orders", "lineitem")),
                    "supply": (supply, ()),
                    "customers": (data.sqlite(), ()),
                }
                yield from tpch.compared(
                    "three databases", tpch_workspace(folder / "split", sources), url, mean=2.5
                )
        if "lookup" in wanted:
            yield overheads.look_up(one, url)
        if "export" in wanted:
            yield from overheads.export(one, url)
