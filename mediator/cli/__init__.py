"""The `mediator` command. Each file of commands imports what is heavy only when a command runs."""

from __future__ import annotations

import gc
import sys

from mediator.cli.startup import INTERRUPTED, keep_pandas_out


def main() -> None:
    # Start-up makes many objects and little garbage; at exit there is no point in collecting any.
    gc.set_threshold(100_000)
    keep_pandas_out()
    try:
        from mediator.cli.app import run

        status = run(sys.argv[1:])
    except KeyboardInterrupt:
        status = INTERRUPTED
    gc.freeze()
    sys.exit(status)
