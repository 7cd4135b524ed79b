"""Workspaces over the benchmark's databases, made as a user would make them."""

from __future__ import annotations

import subprocess
import sys
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path

HERE = Path(__file__).parent
QUERIES = tomllib.loads((HERE / "queries.toml").read_text())
COMMAND = Path(sys.executable).with_name("mediator")


def add_source(folder: Path, name: str, url: str, tables: Sequence[str] = ()) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    included = (part for table in tables for part in ("--include", table))
    subprocess.run(
        [COMMAND, "-w", folder, "source", "add", name, url, *included], check=True, capture_output=True
    )


def write(folder: Path, name: str, text: str) -> None:
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text(text)


def tpch_workspace(folder: Path, sources: Mapping[str, tuple[str, Sequence[str]]]) -> Path:
    """The mappings read `sales`, `supply` and `customers`; `sales` stands in for an absent source."""
    mappings = (HERE / "mappings.ol").read_text()
    for name in ("sales", "supply", "customers"):
        if name in sources:
            add_source(folder, name, *sources[name])
        else:
            mappings = mappings.replace(f"@{name}", "@sales")
    write(folder, "mappings/tpch.ol", mappings)
    write(folder, "ontologies/questions.ol", "".join(each.get("rules", "") for each in QUERIES.values()))
    return folder
