"""`python -m benchmarks [SUITE [WORD ...]]` prints each suite's figures as a Markdown table.

A suite is a package here with a function `figures(words)`; the words choose among its cases.
"""

from __future__ import annotations

import importlib
import pkgutil
import sys
from pathlib import Path

from benchmarks.harness import HEADER


def main(arguments: list[str]) -> None:
    suites = [each.name for each in pkgutil.iter_modules([str(Path(__file__).parent)]) if each.ispkg]
    if arguments and arguments[0] not in suites:
        sys.exit(f"there is no suite `{arguments[0]}`; the suites are {', '.join(suites)}")
    for suite in arguments[:1] or suites:
        print(f"\n## {suite}\n\n{HEADER}", flush=True)
        for figure in importlib.import_module(f"benchmarks.{suite}").figures(arguments[1:]):
            print(figure.row(), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
