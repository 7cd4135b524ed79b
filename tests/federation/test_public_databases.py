"""Northwind in PostgreSQL and Chinook in SQLite behind one business ontology."""

from collections import Counter
from decimal import Decimal

import pytest

from tests.federation.workspaces import answer, only_request, open_workspace
from tests.support.answers import rows
from tests.support.databases import fresh_database
from tests.support.suites import suite

MAPPINGS = """
trader(?Id):Trader[name -> ?N] :- ?_:customers[customer_id -> ?Id, company_name -> ?N]@northwind.
trader(?Id)[land -> ?C] :- ?_:customers[customer_id -> ?Id, country -> ?C]@northwind.
trader(?Id)[city -> ?C] :- ?_:customers[customer_id -> ?Id, city -> ?C]@northwind.
trader(?Id)[fax -> ?F] :- ?_:customers[customer_id -> ?Id, fax -> ?F]@northwind.
order(?Id):Sale[buyer -> trader(?C)] :- ?_:orders[order_id -> ?Id, customer_id -> ?C]@northwind.
orderLine(?O, ?P)[sale -> order(?O), units -> ?U] :-
    ?_:order_details[order_id -> ?O, product_id -> ?P, quantity -> ?U]@northwind.
clerk(?Id):Employee[name -> ?N] :- ?_:employees[employee_id -> ?Id, last_name -> ?N]@northwind.
clerk(?Id)[boss -> clerk(?B)] :- ?_:employees[employee_id -> ?Id, reports_to -> ?B]@northwind.

listener(?Id):Listener[name -> _concat(?First, " ", ?Last)] :-
    ?_:Customer[CustomerId -> ?Id, FirstName -> ?First, LastName -> ?Last]@chinook.
listener(?Id)[land -> ?C] :- ?_:Customer[CustomerId -> ?Id, Country -> ?C]@chinook.
listener(?Id)[city -> ?C] :- ?_:Customer[CustomerId -> ?Id, City -> ?C]@chinook.
listener(?Id)[fax -> ?F] :- ?_:Customer[CustomerId -> ?Id, Fax -> ?F]@chinook.
invoice(?Id):Sale[buyer -> listener(?C), total -> ?T] :-
    ?_:Invoice[InvoiceId -> ?Id, CustomerId -> ?C, Total -> ?T]@chinook.
invoiceLine(?Id)[sale -> invoice(?I), units -> ?U] :-
    ?_:InvoiceLine[InvoiceLineId -> ?Id, InvoiceId -> ?I, Quantity -> ?U]@chinook.
agent(?Id):Employee[name -> ?N] :- ?_:Employee[EmployeeId -> ?Id, LastName -> ?N]@chinook.
agent(?Id)[boss -> agent(?B)] :- ?_:Employee[EmployeeId -> ?Id,
    ref_ReportsTo -> ?_[EmployeeId -> ?B]]@chinook.

Trader::Customer. Listener::Customer.
?C[country -> "United Kingdom"] :- ?C[land -> "UK"].
?C[country -> ?L] :- ?C[land -> ?L], ?L != "UK".
?E[under -> ?B] :- ?E[boss -> ?B].
?E[under -> ?B] :- ?E[boss -> ?M], ?M[under -> ?B].
"""
COUNTRY = "CASE country WHEN 'UK' THEN 'United Kingdom' ELSE country END"
FULL_NAME = "FirstName || ' ' || LastName"


@pytest.fixture(scope="module")
def databases():
    northwind = (suite("databases") / "northwind" / "postgresql.sql").read_text(encoding="utf-8")
    chinook = (suite("databases") / "chinook" / "sqlite.sql").read_text(encoding="utf-8-sig")
    with fresh_database("postgresql", northwind) as first, fresh_database("sqlite", chinook) as second:
        yield first, second


@pytest.fixture(scope="module")
def m(databases, tmp_path_factory):
    folder = tmp_path_factory.mktemp("both")
    with open_workspace(folder, MAPPINGS, northwind=databases[0].url, chinook=databases[1].url) as connection:
        yield connection


@pytest.fixture
def by_hand(databases):
    return lambda *statements: [each.rows(sql) for each, sql in zip(databases, statements, strict=True)]


def test_the_customers_of_both(m, by_hand):
    traders, listeners = by_hand(
        f"SELECT company_name, {COUNTRY}, fax FROM customers",
        f"SELECT {FULL_NAME}, Country, Fax FROM Customer",
    )
    query = "?- ?_C:Customer[name -> ?N, country -> ?K], _optional(?_C[fax -> ?F])."
    assert answer(m, query) == {*traders, *listeners}


def test_a_join_across_the_two(m, by_hand):
    traders, listeners = by_hand(
        "SELECT company_name, city FROM customers", f"SELECT {FULL_NAME}, City FROM Customer"
    )
    expected = {(a, city, b) for a, city in traders for b, other in listeners if city == other}
    assert len(expected) > 20
    assert answer(m, "?- ?_:Trader[name -> ?A, city -> ?C], ?_:Listener[name -> ?B, city -> ?C].") == expected


def test_a_negation_across_the_two(m, by_hand):
    ours, theirs = by_hand(f"SELECT {COUNTRY} FROM customers", "SELECT Country FROM Customer")
    assert answer(m, "?- ?_:Trader[country -> ?C], not ?_:Listener[country -> ?C].") == set(ours) - set(
        theirs
    )


def test_customers_without_a_sale(m, by_hand):
    traders, listeners = by_hand(
        "SELECT company_name FROM customers WHERE customer_id NOT IN (SELECT customer_id FROM orders)",
        f"SELECT {FULL_NAME} FROM Customer WHERE CustomerId NOT IN (SELECT CustomerId FROM Invoice)",
    )
    assert answer(m, "?- ?_C:Customer[name -> ?N], not ?_:Sale[buyer -> ?_C].") == {*traders, *listeners}


def test_the_countries_that_buy_most_in_both(m, by_hand):
    parts = by_hand(
        f"SELECT {COUNTRY}, sum(quantity) FROM order_details JOIN orders USING (order_id)"
        " JOIN customers USING (customer_id) GROUP BY 1",
        "SELECT Country, sum(Quantity) FROM InvoiceLine JOIN Invoice USING (InvoiceId)"
        " JOIN Customer USING (CustomerId) GROUP BY 1",
    )
    expected = sum((Counter(dict(part)) for part in parts), Counter()).most_common(8)
    query = """@{options[outorder(?C, ?S), sort(desc(?S)), limit(8)]}
        ?- ?S := sum{?_U[?C] | ?_[units -> ?_U, sale -> ?_[buyer -> ?_[country -> ?C]]]}."""
    assert rows(m.query(query)) == rows(m.query(query, pushdown=False)) == expected


def test_money_spent_in_the_cities_of_the_other(m, by_hand):
    cities, spent = by_hand(
        "SELECT city FROM customers",
        "SELECT City, sum(CAST(round(Total * 100) AS INTEGER))"
        " FROM Invoice JOIN Customer USING (CustomerId) GROUP BY 1",
    )
    query = "?- ?_:Trader[city -> ?C], ?S := sum{?_T[?C] | ?_[total -> ?_T, buyer -> ?_[city -> ?C]]}."
    assert answer(m, query) == {(city, Decimal(cents) / 100) for city, cents in spent if (city,) in cities}


def test_chains_of_command(m, by_hand):
    sql = """WITH RECURSIVE t(a, b) AS (SELECT {0}, {1} FROM {2} UNION SELECT a, {1} FROM
        t JOIN {2} ON {0} = b)
        SELECT x.{3}, y.{3} FROM t JOIN {2} x ON x.{0} = a JOIN {2} y ON y.{0} = b"""
    clerks, agents = by_hand(
        sql.format("employee_id", "reports_to", "employees", "last_name"),
        sql.format("EmployeeId", "ReportsTo", "Employee", "LastName"),
    )
    assert answer(m, "?- ?_[name -> ?Low, under -> ?_[name -> ?High]].") == {*clerks, *agents}


def test_a_look_up_asks_only_the_source_that_can_know(m, by_hand):
    query = '?- trader("ALFKI"):Customer[name -> ?N, city -> ?C].'
    sent = only_request(m, query, analyze=True)
    assert (sent.source, sent.reads("customers"), sent.rows) == ("northwind", 1, 1)
    assert answer(m, query) == {("Alfreds Futterkiste", "Berlin")}
