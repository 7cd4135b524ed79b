"""DuckDB's 128-bit integers can have more digits than a decimal."""

import mediator
from tests.support.workspaces import write


def test_one_that_is_too_large_is_reported_as_unreadable(new_database, tmp_path):
    database = new_database("duckdb", f"CREATE TABLE t (n HUGEINT); INSERT INTO t VALUES (5), ({2**127 - 1})")
    write(tmp_path, {"connectors/db.toml": f'kind = "sql"\nurl = "{database.url}"\n'})
    with mediator.connect(tmp_path) as m:
        result = m.query("?- ?_:t[n -> ?N]@db.")
        assert list(result) == [(5,)]
        assert any("t.n" in warning for warning in result.warnings)
