"""On each engine, a question about one database is one statement with the answer of hand-written SQL."""

from decimal import Decimal

import pytest

from tests.federation.workspaces import answer, only_request
from tests.support.answers import rows
from tests.support.databases import ENGINES

pytestmark = pytest.mark.parametrize("shop_database", ENGINES, indirect=True, scope="module")

# A word that the statement must have, the question, and the same by hand.
QUESTIONS = [
    (
        "UNION",
        "?- ?_[country -> ?C].",
        "SELECT country FROM customers WHERE country IS NOT NULL UNION SELECT country FROM suppliers",
    ),
    (
        "LEFT",
        "?- ?_C:Customer[name -> ?N], _optional(?_C[visited -> ?P]).",
        "SELECT name, place FROM customers LEFT JOIN visits ON customer = id AND place IS NOT NULL",
    ),
    (
        "EXISTS",
        "?- ?_C:Customer[name -> ?N], not ?_[buyer -> ?_C].",
        "SELECT name FROM customers c WHERE NOT EXISTS (SELECT 1 FROM orders WHERE customer = c.id)",
    ),
    (
        "*",
        "?- ?_:Order[units -> ?U], ?U * 2 + 1 > 6.",
        "SELECT units FROM orders WHERE units * 2 + 1 > 6",
    ),
    (
        "GROUP BY",
        "?- ?S := sum{?_U[?C] | ?_[units -> ?_U, buyer -> ?_[country -> ?C]]}, ?S > 3.",
        "SELECT sum(units), country FROM orders JOIN customers c ON c.id = customer GROUP BY country"
        " HAVING sum(units) > 3",
    ),
    (
        "count",
        "?- ?_C:Customer[name -> ?N], ?Orders := count{?_O | ?_O[buyer -> ?_C]}.",
        "SELECT name, (SELECT count(*) FROM orders WHERE customer = c.id) FROM customers c",
    ),
    (
        "RECURSIVE",
        "?- ?N := count{?_X, ?_Y | ?_X[within -> ?_Y]}.",
        "WITH RECURSIVE t(a, b) AS (SELECT id, whole FROM parts WHERE whole IS NOT NULL UNION"
        " SELECT a, whole FROM t JOIN parts ON id = b WHERE whole IS NOT NULL) SELECT count(*) FROM t",
    ),
]


@pytest.mark.parametrize(("word", "query", "sql"), QUESTIONS, ids=[each[0] for each in QUESTIONS])
def test_one_statement(shop, shop_database, word, query, sql):
    expected = set(shop_database.rows(sql))
    sent = only_request(shop, query, analyze=True)
    assert sent.count(word)
    assert answer(shop, query) == expected
    # Nothing is fetched only to be dropped here, but for repeats of a computed value.
    assert sent.rows <= len(expected) + 2


def test_sorting_is_by_code_point_and_only_the_page_is_fetched(shop):
    query = "@{options[sort(desc(?N)), limit(2), offset(1)]} ?- ?_:Customer[name -> ?N]."
    assert rows(shop.query(query)) == [("Flo",), ("Ed",)]
    assert only_request(shop, query, analyze=True).rows == 2


def test_a_key_look_up_through_two_layers_reads_one_row_of_one_table(shop):
    query = ":- parameter ?Id : Integer. ?- customer(?Id):Customer[name -> ?N, country -> ?C, vat -> ?V]."
    sent = only_request(shop, query, Id=2, analyze=True)
    assert (sent.reads("customers"), sent.count("JOIN"), sent.count("DISTINCT"), sent.rows) == (1, 0, 0, 1)
    assert "1 request" in sent.figures
    assert answer(shop, query, Id=2) == {("bo", "FR", "FR2")}


def test_equal_amounts_both_count(shop):
    assert answer(shop, "?- ?S := sum{?_T | ?_[buyer -> customer(1), total -> ?_T]}.") == {(Decimal(21),)}
