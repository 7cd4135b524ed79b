"""`python -m benchmarks.store.load SYSTEM FOLDER FILE` loads a file and prints what that cost as JSON."""

from __future__ import annotations

import json
import resource
import sys
import time

import pyoxigraph

import mediator


def main(system: str, folder: str, file: str) -> None:
    started = time.perf_counter()
    if system == "mediator":
        with mediator.connect(folder) as m:
            triples = m.load(file).gained
        seconds = time.perf_counter() - started
    else:
        store = pyoxigraph.Store(folder)
        store.bulk_load(path=file)
        store.flush()
        seconds, triples = time.perf_counter() - started, len(store)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(json.dumps({"seconds": seconds, "triples": triples, "memory": peak}))


if __name__ == "__main__":
    main(*sys.argv[1:])
