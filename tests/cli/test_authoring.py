"""`init`, `source` and `check`."""

import pytest

from tests.support.workspaces import SHOP, run_sql, shop, write


def test_init_makes_a_workspace_once(cli, tmp_path):
    assert cli("init .").status == 0
    assert cli("check") == (0, "0 sources, 0 rules, 0 constraints, 0 views: no errors\n", "")
    assert (tmp_path / ".gitignore").read_text() == ".mediator/\n"
    assert cli("init .").status == 1


def test_the_example_overwrites_nothing(cli, tmp_path):
    write(tmp_path, {"mappings/crm.ol": "mine."})
    assert "is in the way" in cli("init . --example").err
    assert [path.name for path in tmp_path.rglob("*.*")] == ["crm.ol"]


def test_an_added_source_can_be_listed_and_checked_offline(cli, tmp_path):
    run_sql(tmp_path / "shop.db", SHOP + "CREATE TABLE logs (line TEXT);")
    assert cli("source add shop shop.db --exclude 'log*'").out.startswith("Added shop (sql): 1 table.")
    assert cli("source list").out.splitlines()[2].split() == ["shop", "sql", "1", "table", "ok"]
    assert cli("source refresh shop").out == "shop is unchanged.\n"
    assert "already" in cli("source add shop shop.db").err
    (tmp_path / "shop.db").unlink()
    write(tmp_path, {"views/ids.ol": "?- ?_:customers[id -> ?Id]@shop."})
    assert (cli("check").status, cli("explain ids").status) == (0, 0)
    listed = cli("source list")
    assert (listed.status, listed.out.split()[-1], "`shop`" in listed.err) == (3, "failed", True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("../x shop.db", "cannot be the name"),
        ("sqlite://ann:hunter2@/x.db shop", "cannot be the name"),
        ("not shop.db", "cannot be the name"),
        ("shop whatever", "--kind"),
        ("shop shop.db --kind sqll", "did you mean `sql`?"),
        ("shop sqlite:///absent.db", "absent.db"),
    ],
)
def test_a_failed_add_writes_nothing(cli, tmp_path, arguments, message):
    status, _, err = cli(f"source add {arguments}")
    assert status in (1, 3)
    assert (message in err, "hunter2" in err, list(tmp_path.iterdir())) == (True, False, [])


def test_refresh_lists_changes_and_what_they_break(cli, tmp_path):
    shop(tmp_path, {"views/names.ol": "?- ?_:Customer[name -> ?Name]."})
    run_sql(tmp_path / "shop.db", "CREATE TABLE old (x INTEGER); CREATE TABLE kept (x INTEGER);")
    cli("source refresh shop")
    run_sql(
        tmp_path / "shop.db",
        "ALTER TABLE customers RENAME country TO county; DROP TABLE old; DROP TABLE kept;"
        "CREATE TABLE kept (x TEXT);",
    )
    out = cli("source refresh shop").out
    assert out.splitlines()[:5] == [
        "shop has changed:",
        "  removed column customers.country",
        "  removed table old",
        "  added column customers.county",
        "  changed column kept.x: range from Integer to String",
    ]
    assert "mappings/shop.ol:2:" in out
    assert out.endswith("Views that no longer run: from_country\n")


def test_refresh_repairs_a_damaged_ontology(cli, tmp_path):
    shop(tmp_path, {"ontologies/sources/shop.ol": "<<<<<<< HEAD"})
    assert "ontologies/sources/shop.ol:1:" in cli("check").err
    assert (cli("source refresh shop").status, cli("check").status) == (0, 0)


def test_check_reports_every_fault_once(cli, tmp_path):
    faults = {
        "connectors/other.toml": 'kind = "sql"\nurl = "${MEDIATOR_NOT_SET}"',
        "mappings/column.ol": "p(?X) :- ?_:customers[nme -> ?X]@shop.",
        "mappings/syntax.ol": "p(",
        "ontologies/unsafe.ol": "q(?X) :- r(?Y).",
        "views/default.ol": ':- parameter ?N : Integer = "many". ?- ?X := ?N.',
        "views/syntax.ol": "?- p(",
    }
    shop(tmp_path, faults | {"views/uses_p.ol": "?- p(?X)."})
    status, out, err = cli("check")
    assert (status, ": 6 errors" in out) == (1, True)
    assert all(err.count(f"{name}:") == 1 for name in faults)


def test_check_data_lists_violations(cli, tmp_path):
    constraints = '!- ?C:Customer[name -> ?Name], not ?C[country -> ?_].\n!- ?_[country -> "XX"].'
    shop(tmp_path, {"ontologies/rules.ol": constraints})
    assert cli("check").status == 0
    status, out, err = cli("check --data")
    assert (status, out.endswith(": 1 error\n")) == (1, True)
    assert err.startswith(
        "ontologies/rules.ol:1:1: this constraint is violated\n    by ?C = customer(3), ?Name = Cy"
    )
    run_sql(tmp_path / "shop.db", "DELETE FROM customers WHERE id = 3")
    assert cli("check --data").status == 0
