"""Runs plans: requests at the sources, the rest on DuckDB."""
