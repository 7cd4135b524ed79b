"""Every example of docs/language.md is accepted, and its queries give the answers that the text promises."""

import re
from decimal import Decimal

import pytest

import mediator
from tests.federation.workspaces import add_source
from tests.support.answers import row_set, rows
from tests.support.soap_server import SoapServer
from tests.support.suites import ROOT
from tests.support.workspaces import run_sql, write

EXAMPLES = re.findall(r"```objectlogic\n(.*?)```", (ROOT / "docs/language.md").read_text("utf-8"), re.DOTALL)
FACTS = """
acme:Supplier[name -> "Acme", city -> Lyon, sellsTo -> bolt, contact -> ines, vat -> "DE1"].
bolt:Supplier[name -> "Test Bolt", phone -> "12", sellsTo -> cog]. cog[name -> "Cog"]. ines[worksFor -> bolt].
Lyon[name -> "Lyon", partOf -> Rhone, area -> 49]. Rhone[partOf -> France].
o1:Order[supplier -> acme, year -> 2024, price -> 5, units -> 3, net -> 100, daysLate -> 0].
(bolt:Supplier)@review. acme[name -> "ACME"]@archive.
"""
# A query of the manual, found by a piece of its text, or one about what its rules derive.
ANSWERS = {
    "?S:Local[name": {("acme", "Acme")},
    "_optional(": {("acme", None), ("bolt", "12")},
    "_length(": {("bolt", "Test Bolt", 9)},
    "_sqrt(": {("Lyon", 49, 7)},
    "sum{": {(15, "acme", 2024)},
    "> 100": set(),
    "?O.supplier.city": {("o1",)},
    "partOf+": {("Rhone",), ("France",)},
    "sellsTo{2,5}": {("Cog",)},
    "(.contact.worksFor)": {("bolt",)},
    "@?Module": {("ACME", "archive")},
}
DERIVED = {
    "geo#partOf": ("Lyon[<https://example.org/geo#partOf> -> ?X]", {("France",)}),
    "ines:Person": ("acme.contact:Person[phone -> ?P]", {("555",)}),
    "mandatory": ("Supplier[properties -> ?P[mandatory -> true]]", {("name",)}),
    "upstream": ("acme[feeds -> ?B:Buyer, grade -> ?G]", {("bolt", "A"), ("cog", "A")}),
    "Punctual": ("?A:Idle, ?B:Punctual", {("bolt", "acme"), ("bolt", "bolt")}),
    "* 1.2": ("o1[total -> ?T]", {(Decimal(120),)}),
    "orders ->": ("?S[orders -> ?N]", {("acme", 1)}),
    "@erp": ("supplier(7)[name -> ?N], ?S:Shortlisted@drafts", {("Dyn", "bolt")}),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual")
    run_sql(
        folder / "erp.db",
        "CREATE TABLE vendors (id INTEGER PRIMARY KEY, title TEXT); INSERT INTO vendors VALUES (7, 'Dyn')",
    )
    with SoapServer() as server:
        add_source(folder, "erp", f"sqlite:///{folder}/erp.db")
        add_source(folder, "credit", server.wsdl)
        yield write(folder, {"ontologies/facts.ol": FACTS})


@pytest.mark.parametrize(
    "example", [each for each in EXAMPLES if ":- parameter" not in each], ids=lambda e: e[:20]
)
def test_rules_and_queries(folder, example):
    queries = re.findall(r"(?m)^\?-.*", example)
    with mediator.connect(folder) as m:
        m.add(re.sub(r"(?m)^\?-.*", "", example))
        for query in queries:
            (expected,) = (each for piece, each in ANSWERS.items() if piece in query)
            assert row_set(m.query(query)) == expected, query
        for query, expected in (pair for piece, pair in DERIVED.items() if piece in example):
            assert row_set(m.query(f"?- {query}.")) == expected, query


def test_the_view(tmp_path):
    (view,) = (each for each in EXAMPLES if ":- parameter" in each)
    facts = FACTS + "o1[total -> 150]. o2[total -> 99, supplier -> acme]. o3[total -> 200, supplier -> acme]."
    with mediator.connect(write(tmp_path, {"views/largest.ol": view, "ontologies/facts.ol": facts})) as m:
        assert rows(m.view("largest", City="Lyon")) == [("o3", 200), ("o1", 150)]
