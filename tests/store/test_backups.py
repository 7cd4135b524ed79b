import io
import json
import zipfile

import pytest

import mediator
from mediator.store.backups import back_up
from tests.support.answers import row_set, rows
from tests.support.stores import elsewhere, turtle
from tests.support.workspaces import command_line

ALL = "?- ?S[p -> ?O]."


@pytest.fixture
def run(tmp_path, capsys):
    run = command_line(tmp_path, capsys)
    (tmp_path / "b.ol").write_text("t(1, 2, 3).")
    run(f"load {turtle(tmp_path / 'a.ttl', ':a :p 1 .')} {tmp_path / 'b.ol'}")
    assert run(f"backup {tmp_path / 'one.zip'}") == (0, "", "Backed up 2 facts.\n")
    run(f"load {turtle(tmp_path / 'a.ttl', ':a :p 2 .')}")
    return run


def test_an_open_connection_follows_a_restore(run, tmp_path):
    with mediator.connect(tmp_path) as m:
        assert rows(m.query(ALL)) == [("a", 2)]
        assert run(f"restore {tmp_path / 'one.zip'}") == (0, "", "Restored 2 facts.\n")
        assert rows(m.query("?- a[p -> ?O], t(1, 2, ?Z).")) == [(1, 3)]
        assert m.unload(tmp_path / "a.ttl") == 1
    assert [each.name for each in (tmp_path / ".mediator").iterdir()] == ["store.duckdb"]


def test_a_backup_during_a_transaction_has_the_last_commit(run, tmp_path):
    archive = io.BytesIO()
    with mediator.connect(tmp_path) as m:
        with m.transaction():
            m.load(turtle(tmp_path / "c.ttl", ":c :p 3 ."))
            elsewhere(lambda: back_up(m._workspace.store, archive, tmp_path))
        (tmp_path / "two.zip").write_bytes(archive.getvalue())
        assert len(m.query(ALL)) == 2
        run(f"restore {tmp_path / 'two.zip'}")
        assert row_set(m.query(ALL)) == {("a", 2)}


def test_a_damaged_store_is_named_and_can_be_restored(run, tmp_path):
    (tmp_path / ".mediator/store.duckdb").write_bytes(b"not a database" * 999)
    failed = run(f"query '{ALL}'")
    assert failed.status == 1 and "`mediator restore`" in failed.err
    assert run(f"restore {tmp_path / 'one.zip'}").status == 0
    assert run(f"query '{ALL}' --format csv").out.endswith(",1\n")


def altered(content, manifest=None, database=lambda data: data):
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(result := io.BytesIO(), "w") as new:
        new.writestr("manifest.json", json.dumps(json.loads(old.read("manifest.json")) | (manifest or {})))
        new.writestr("store.duckdb", database(old.read("store.duckdb")))
    return result.getvalue()


def test_a_bad_archive_replaces_nothing(run, tmp_path):
    good = (tmp_path / "one.zip").read_bytes()
    for content, message in [
        (good[: len(good) // 2], "cut short"),
        (b"", "not made by `mediator backup`"),
        (altered(good, database=lambda data: data[:-1] + b"?"), "checksum is wrong"),
        (altered(good, {"facts": 3}), "facts or terms are missing"),
        (altered(good, {"format": 2}), "has format 2"),
    ]:
        (tmp_path / "bad.zip").write_bytes(content)
        outcome = run(f"restore {tmp_path / 'bad.zip'}")
        assert outcome.status == 1 and message in outcome.err
    assert run(f"query '{ALL}' --format csv").out.endswith(",2\n")
