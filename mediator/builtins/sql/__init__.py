"""How values of each kind are written, read, compared and converted in DuckDB SQL."""
