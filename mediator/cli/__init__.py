"""The `mediator` command. Each file of commands imports what is heavy only when a command runs."""

from __future__ import annotations

import gc
import sys

from mediator.cli.app import run
from mediator.cli.startup import keep_pandas_out


def main() -> None:
    # Start-up makes many objects and little garbage; at exit there is no point in collecting any.
    gc.set_threshold(100_000)
    keep_pandas_out()
    status = run(sys.argv[1:])
    gc.freeze()
    sys.exit(status)
