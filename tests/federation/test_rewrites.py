"""Each rewrite shows in the SQL, stops when it is switched off, and keeps away where it would be wrong."""

from decimal import Decimal

import pytest

from mediator.planner.switches import REWRITES
from tests.federation.workspaces import answer, only_request, open_workspace, requests_of
from tests.support.answers import row_set


def sent_without(m, query, rewrite, expected):
    """The requests with the rewrite off. The answer must be right either way."""
    assert answer(m, query) == expected == row_set(m.query(query, disable=[rewrite]))
    return requests_of(m, query, disable=[rewrite])


def reads(requests, table):
    return sum(each.reads(table) for each in requests)


def test_a_constant_iri_becomes_a_key_value(shop):
    query = "?- customer(2)[vat -> ?V]."
    assert ".id = " in only_request(shop, query).text
    assert only_request(shop, query, analyze=True).rows == 1
    (off,) = sent_without(shop, query, "template-equality", {("FR2",)})
    assert ".id = " not in off.text


def test_equal_iris_become_equal_columns(shop):
    query = "?- ?_C[vat -> ?V, card -> ?G]."
    assert only_request(shop, query).count("JOIN") == 1
    assert len(sent_without(shop, query, "template-equality", {("DE1", "gold")})) == 2


def test_an_iri_that_no_key_builds_finds_nothing(shop):
    assert answer(shop, '?- customer("02")[vat -> ?V].') == set()
    assert answer(shop, '?- customer("2")[vat -> ?V].') == {("FR2",)}


def test_a_branch_whose_template_cannot_match_is_dropped(shop):
    query = "?- ?_C[card -> ?_, name -> ?N]."
    assert reads(requests_of(shop, query), "suppliers") == 0
    assert reads(sent_without(shop, query, "prune-branches", {("Ada",), ("Cy",)}), "suppliers") == 1


def test_a_branch_that_can_match_stays(shop):
    query = '?- ?X[name -> "Ada"].'
    assert answer(shop, query) == {("customer/1",), ("customer/4",), ("supplier/2",)}
    assert reads(requests_of(shop, query), "suppliers") == 1


def test_scans_that_agree_on_a_key_merge(shop):
    query = '?- ?_C:Customer[vat -> ?V, country -> "FR"].'
    assert only_request(shop, query).reads("customers") == 1
    assert reads(sent_without(shop, query, "merge-scans", {("FR2",), ("FR9",)}), "customers") == 3


def test_scans_merge_across_an_optional_part(shop):
    query = '?- ?C:Client[title -> "Ada"], _optional(?C[vat -> ?V]).'
    assert only_request(shop, query).count("JOIN") == 0
    (off,) = sent_without(shop, query, "merge-scans", {("customer/1", "DE1"), ("customer/4", None)})
    assert off.count("LEFT") == 1


def test_scans_merge_on_a_unique_key_that_may_be_null(shop):
    query = "?- ?_:customers[vat -> ?_V, id -> ?Id]@shop, ?_:customers[vat -> ?_V, name -> ?N]@shop."
    assert only_request(shop, query).reads("customers") == 1
    assert answer(shop, query) == {(1, "Ada"), (2, "bo"), (5, "Ed"), (6, "Flo")}


def test_scans_that_agree_on_no_key_stay_apart(shop):
    query = '?- ?_:customers[name -> ?_N, id -> ?Id]@shop, ?_:customers[name -> ?_N, vat -> "DE1"]@shop.'
    assert only_request(shop, query).reads("customers") == 2
    assert answer(shop, query) == {(1,), (4,)}


def test_a_parent_read_only_for_its_key_is_dropped(shop):
    query = "?- ?_:orders[id -> ?O, customer -> ?C]@shop, ?_:customers[id -> ?C]@shop."
    assert only_request(shop, query).reads("customers") == 0
    expected = {(10, 1), (11, 1), (12, 2), (14, 5), (15, 2)}
    assert reads(sent_without(shop, query, "drop-parents", expected), "customers") == 1


@pytest.mark.parametrize(
    ("column", "more", "expected"),
    [("payer", "", {10, 12, 14, 15}), ("customer", ', country -> "FR"', {12, 15})],
)
def test_a_parent_stays_without_a_foreign_key_or_when_it_is_read(shop, column, more, expected):
    query = f"?- ?_:orders[id -> ?O, {column} -> ?_C]@shop, ?_:customers[id -> ?_C{more}]@shop."
    assert only_request(shop, query).reads("customers") == 1
    assert answer(shop, query) == {(each,) for each in expected}


def test_a_left_join_whose_nulls_are_rejected_is_an_inner_join(shop):
    query = '?- ?C:Client, _optional(?C[card -> ?G]), ?G != "tin".'
    assert only_request(shop, query).count("LEFT") == 0
    (off,) = sent_without(shop, query, "simplify-outer-joins", {("customer/1", "gold")})
    assert off.count("LEFT") == 1


@pytest.mark.parametrize(
    ("rest", "expected"),
    [
        ('?_G = "gold"', [1]),
        ('(?_G = "gold" or ?_G = "tin")', [1, 3]),
        ('(?_G = "tin" or not _bound(?_G)), ?C[title -> "Ada"]', [4]),
        ('?_H = ?_G, ?_H = "tin"', [3]),
        ("customer(1)[card -> ?_K], ?_G = ?_K", [1]),
    ],
)
def test_an_equality_after_an_optional_part_tests_its_value(shop, rest, expected):
    query = f"?- ?C:Client, _optional(?C[card -> ?_G]), {rest}."
    assert answer(shop, query) == {(f"customer/{each}",) for each in expected}


def test_an_equality_before_an_optional_part_gives_it_a_value(shop):
    assert answer(shop, "?- ?_C = customer(2), _optional(?_C[card -> ?G]).") == {(None,)}


def test_a_left_join_that_nothing_reads_goes(shop):
    query = '?- ?C:Client[land -> "DE"], _optional(?C[card -> ?_]).'
    assert only_request(shop, query).reads("cards") == 0
    assert reads(
        sent_without(shop, query, "simplify-outer-joins", {("customer/1",), ("customer/4",)}), "cards"
    )


def test_a_left_join_stays_when_a_filter_lets_its_nulls_pass(shop):
    query = '?- ?C:Client[land -> "DE"], _optional(?C[card -> ?G]), not ?G = "gold".'
    assert only_request(shop, query).count("LEFT") == 1
    assert answer(shop, query) == {("customer/4", None)}


def test_a_left_join_stays_when_its_repeats_are_summed(shop):
    body = "?_:customers[id -> ?Id]@shop, _optional(?_:visits[customer -> ?Id]@shop)"
    assert answer(shop, f"?- ?Sum := sum{{?Id | {body}}}.") == {(1 + 1 + 2 + 2 + 3 + 4 + 5 + 6,)}


def test_distinct_goes_where_a_key_survives(shop):
    query = "?- ?C[card -> ?G]."
    assert only_request(shop, query).count("DISTINCT") == 0
    (off,) = sent_without(shop, query, "drop-distinct", {("customer/1", "gold"), ("customer/3", "tin")})
    assert off.count("DISTINCT") == 1


def test_distinct_goes_between_disjoint_branches(shop):
    query = '?- ?X[country -> "DE"].'
    assert "distinct" not in shop.explain(query).lower()
    assert "distinct" in shop.explain(query, disable=["drop-distinct"])


def test_distinct_stays_without_a_key(shop):
    query = "?- ?C[visited -> ?P]."
    assert only_request(shop, query).count("DISTINCT") == 1
    assert answer(shop, query) == {("customer/1", "Lyon"), ("customer/2", "Ulm")}


def test_joins_move_into_branches(shop):
    query = '?- ?_X[name -> ?N, country -> "DE"].'
    assert [each.count("JOIN") for each in requests_of(shop, query)] == [0]
    off = sent_without(shop, query, "distribute-joins", {("Ada",), ("Acme",)})
    assert reads(off, "customers") == reads(off, "suppliers") == 2


def test_a_join_that_gains_nothing_stays_outside_the_union(shop):
    query = (
        "?- (?_:customers[id -> ?Id]@shop or ?_:suppliers[id -> ?Id]@shop), ?_:cards[customer -> ?Id]@shop."
    )
    assert only_request(shop, query).reads("cards") == 1
    assert answer(shop, query) == {(1,), (3,)}


SPENT = "?S := sum{?_T[?C] | ?_:orders[customer -> ?C, total -> ?_T]@shop}"


def test_aggregates_over_the_same_rows_merge(shop):
    query = f"?- {SPENT}, ?M := max{{?_U[?C] | ?_:orders[customer -> ?C, total -> ?_U]@shop}}."
    assert only_request(shop, query).reads("orders") == 1
    expected = {(21, 1, Decimal("10.5")), (Decimal("107.25"), 2, 100)}
    assert reads(sent_without(shop, query, "merge-aggregates", expected), "orders") == 2


def test_aggregates_over_different_rows_keep_their_own(shop):
    query = f"?- {SPENT}, ?N := count{{?_O[?C] | ?_O:orders[customer -> ?C, units -> ?_U]@shop, ?_U > 4}}."
    assert answer(shop, query) == {(Decimal("107.25"), 2, 1)}


def test_an_aggregate_is_computed_only_for_groups_that_matter(new_database, tmp_path):
    database = new_database(
        "postgresql",
        """CREATE TABLE customers AS SELECT n AS id, 'c' || n AS name FROM generate_series(1, 5000) n;
        CREATE TABLE orders AS SELECT n AS id, n % 5000 + 1 AS customer, 2 AS total FROM
            generate_series(1, 50000) n;
        ALTER TABLE customers ADD PRIMARY KEY (id); ALTER TABLE orders ADD PRIMARY KEY (id); ANALYZE""",
    )
    with open_workspace(tmp_path, shop=database.url) as m:
        query = f'?- ?_:customers[id -> ?C, name -> "c7"]@shop, {SPENT}.'
        assert only_request(m, query).reads("customers") == 2
        assert reads(sent_without(m, query, "restrict-aggregates", {(7, 20)}), "customers") == 1
        assert (
            only_request(m, f"?- ?_:customers[id -> ?C, name -> ?N]@shop, {SPENT}.").reads("customers") == 1
        )


def test_aggregates_go_to_the_source(shop):
    assert only_request(shop, f"?- {SPENT}.").count("GROUP BY") == 1
    (off,) = sent_without(shop, f"?- {SPENT}.", "push-aggregates", {(21, 1), (Decimal("107.25"), 2)})
    assert off.count("GROUP BY") == 0


def test_an_aggregate_that_the_source_lacks_stays_local(shop):
    query = "?- ?S := collectset{?_U | ?_[units -> ?_U], ?_U < 2}."
    assert answer(shop, query) == {(frozenset({0, 1}),)}
    assert "Kept local" in shop.explain(query)


def test_sorting_and_limits_go_to_the_source(shop):
    query = "@{options[sort(desc(?U)), limit(2)]} ?- ?_:orders[id -> ?O, units -> ?U]@shop."
    sent = only_request(shop, query, analyze=True)
    assert (sent.count("ORDER BY"), sent.count("LIMIT"), sent.rows) == (1, 1, 2)
    (off,) = sent_without(shop, query, "push-order", {(12, 7), (15, 4)})
    assert off.count("ORDER BY") == off.count("LIMIT") == 0


def test_a_limit_stays_above_a_local_filter(shop):
    query = '@{options[sort(?N), limit(1)]} ?- ?_:Client[title -> ?N], _toUpperCase(?N) = "FLO".'
    assert only_request(shop, query).count("LIMIT") == 0
    assert answer(shop, query) == {("Flo",)}


def test_linear_recursion_goes_to_the_source(shop):
    query = "?- part(3)[within -> ?W]."
    assert only_request(shop, query).count("RECURSIVE") == 1
    off = sent_without(shop, query, "push-recursion", {("part/1",), ("part/2",)})
    assert not any(each.count("RECURSIVE") for each in off)


def test_recursion_that_is_not_linear_stays_local(shop):
    rules = """
        ?X[above -> ?Y] :- ?Y[partOf -> ?X].
        ?X[above -> ?Z] :- ?X[above -> ?Y], ?Y[above -> ?Z], ?X != ?Z.
    """
    shop.add(rules)
    assert not any(each.count("RECURSIVE") for each in requests_of(shop, "?- ?X[above -> ?Y]."))
    pairs = [(1, 2), (2, 3), (2, 4), (1, 3), (1, 4), (5, 6), (6, 5)]
    assert answer(shop, "?- ?X[above -> ?Y].") == {(f"part/{a}", f"part/{b}") for a, b in pairs}
    shop.remove(rules)


DECLARED = """
[tables.customer_view]
primary_key = ["id"]
[tables.order_view]
primary_key = ["id"]
foreign_keys = [{ columns = ["customer"], target = "customer_view" }]
"""


@pytest.mark.parametrize(("declared", "scans"), [("", (2, 1)), (DECLARED, (1, 0))])
def test_declared_keys_serve_as_the_catalogues_do(shop_database, tmp_path, declared, scans):
    twice = (
        '?- ?_:customer_view[id -> ?Id, name -> "Ada"]@shop, ?_:customer_view[id -> ?Id, country -> ?C]@shop.'
    )
    parent = "?- ?_:order_view[customer -> ?C]@shop, ?_:customer_view[id -> ?C]@shop."
    with open_workspace(tmp_path, settings={"shop": declared}, shop=shop_database.url) as m:
        assert tuple(only_request(m, each).reads("customer_view") for each in (twice, parent)) == scans
        assert answer(m, twice) == {(1, "DE"), (4, "DE")}
        assert answer(m, parent) == {(1,), (2,), (5,)}


def test_all_rewrites_can_be_off_at_once(shop):
    query = '?- ?O[buyer -> ?_C[name -> "bo", country -> ?K]], not ?_C[card -> ?_].'
    assert row_set(shop.query(query, disable=list(REWRITES))) == {("order/12", "FR"), ("order/15", "FR")}
