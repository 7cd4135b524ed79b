"""The store: dictionary-encoded facts in DuckDB, each with its document. docs/store.md describes the file.

`Store` hands out snapshots (`Reading`) and transactions (`Writer`). The planner sees a `Catalogue`, and
reaches the facts through `StoreConnector` as it reaches any source.
"""
