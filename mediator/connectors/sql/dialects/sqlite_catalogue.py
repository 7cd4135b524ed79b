"""SQLite's catalogue. Where a declared type does not say what a column holds, its first values do."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import replace

from mediator.algebra.schema import Column, ForeignKey, Relation
from mediator.connectors.protocol import Statistics
from mediator.connectors.sql.catalogue import Catalogue, declared_column
from mediator.connectors.sql.storage import Declared
from mediator.connectors.sql.syntax import Name, Node, Sql
from mediator.logic.errors import SourceError

_FORMS = (
    (r"int", "integer"),
    (r"char|clob|text", "text"),
    (r"blob|binary", "blob"),
    (r"real|floa|doub", "double"),
    (r"^(numeric|decimal|number|dec|money)$", "decimal"),
    (r"^(bool|boolean|bit)$", "boolean"),
    (r"^timestamp ?(tz|with time zone)$", "instant"),
    (r"datetime|timestamp", "datetime"),
    (r"^date$", "date"),
    (r"^time$", "time"),
)
_SAMPLE = """
SELECT DISTINCT CASE WHEN typeof(v) <> 'text' THEN typeof(v)
  WHEN v GLOB '????-??-?????:??*Z' OR v GLOB '????-??-?????:??*[+-]??:??' THEN 'instant'
  WHEN v GLOB '????-??-?????:??*' THEN 'datetime' ELSE 'text' END
FROM (SELECT {0} AS v FROM {1} LIMIT 1000) WHERE v IS NOT NULL"""
_TABLES = """
SELECT name, type = 'view', coalesce(sql, '') FROM sqlite_master
WHERE type IN ('table', 'view') AND name NOT LIKE 'sqlite!_%' ESCAPE '!'"""
_COLUMNS = 'SELECT name, type, "notnull", pk FROM pragma_table_xinfo({0}) WHERE hidden <> 1 ORDER BY cid'
_INDEXES = """
SELECT i.name, i.origin, c.name FROM pragma_index_list({0}) i, pragma_index_info(i.name) c
WHERE i."unique" AND NOT i.partial ORDER BY i.name, c.seqno"""
_FOREIGN_KEYS = 'SELECT id, "table", "from", "to" FROM pragma_foreign_key_list({0}) ORDER BY id, seq'
_ANALYSED = """
SELECT s.stat, c.name FROM sqlite_stat1 s LEFT JOIN pragma_index_info(s.idx) c ON c.seqno = 0
WHERE s.tbl = {0} AND s.idx NOT IN (SELECT name FROM pragma_index_list({0}) WHERE partial)"""


def form_of(declared: Declared) -> str | None:
    """Which of the dialect's ways to read a column applies."""
    return declared.trait("as") or next(
        (form for words, form in _FORMS if re.search(words, declared.name)), None
    )


def relations(catalogue: Catalogue) -> list[Relation]:
    listed = catalogue.ask(_TABLES)
    traits = () if catalogue.ask("PRAGMA encoding")[0][0] == "UTF-8" else ("unsortable",)
    # No pragma tells a column's collation, so any COLLATE that may reach it counts.
    anywhere = _collation(" ".join(definition for _, _, definition in listed))
    found = []
    for name, is_view, definition in listed:
        if catalogue.wanted(name):
            collation = anywhere if int(is_view) else _collation(definition)
            try:
                found.append(_relation(catalogue, name, bool(int(is_view)), traits + collation))
            except SourceError as error:
                catalogue.skip_table(name, error)
    by_name = {relation.name.lower(): relation for relation in found}
    return [replace(each, foreign_keys=_foreign_keys(catalogue, each, by_name)) for each in found]


def statistics(catalogue: Catalogue, relation: Relation) -> Statistics | None:
    if catalogue.ask("SELECT 1 FROM sqlite_master WHERE name = 'sqlite_stat1'"):
        found = [(stat.split(), name) for stat, name in catalogue.ask(_ANALYSED, relation.name)]
        if found:
            rows = float(found[0][0][0])
            return Statistics(rows, {name: rows / max(float(stat[1]), 1) for stat, name in found if name})
    return None


def _collation(definition: str) -> tuple[str, ...]:
    names = set(re.findall(r"\bcollate\W+(\w+)", definition.lower())) - {"binary"}
    if not names:
        return ()
    return ("collate " + ("built-in" if names <= {"nocase", "rtrim"} else "custom"),)


def _relation(catalogue: Catalogue, name: str, is_view: bool, text_traits: tuple[str, ...]) -> Relation:
    listed = catalogue.ask(_COLUMNS, name)
    table = Name(None, name)
    primary = tuple(row[0] for row in sorted(listed, key=lambda row: int(row[3])) if int(row[3]))
    indexes: defaultdict[tuple[str, str], list[str]] = defaultdict(list)
    for index, origin, column in catalogue.ask(_INDEXES, name):
        indexes[index, origin].append(column)
    unique = [tuple(columns) for columns in indexes.values() if all(columns)]
    # A primary key without an index of its own is the row id, which only ever holds integers.
    row_id = primary if len(primary) == 1 and not any(origin == "pk" for _, origin in indexes) else ()
    columns: list[Column] = []
    for column, spelling, not_null, _ in listed:
        declared = Declared((spelling or "").replace(";", ""))
        reference = Name("t", column)
        if column in row_id and form_of(declared) == "integer":
            declared, not_null = declared.having("row id"), 1
        elif form := sampled_form(catalogue, declared, reference, table):
            declared = declared.having(f"as {form}")
        if form_of(declared) in ("text", "anything"):
            declared = declared.having(*text_traits)
        # SQLite lets a primary key hold NULL; one that does is only unique.
        holds_null = Sql("SELECT 1 FROM {0} t WHERE {1} IS NULL LIMIT 1", (table, reference))
        if column in primary and not int(not_null) and catalogue.ask(holds_null):
            primary = ()
        columns.append(declared_column(column, str(declared), bool(int(not_null))))
    return Relation(name, tuple(columns), primary, tuple(unique), is_view=is_view)


def sampled_form(catalogue: Catalogue, declared: Declared, column: Node, table: Node) -> str | None:
    """The form that the values call for, if the declared type gives none or another."""
    form = form_of(declared)
    if form not in (None, "date", "datetime", "blob"):
        return None
    seen = {row[0] for row in catalogue.ask(Sql(_SAMPLE, (column, Sql("{0} t", (table,)))))}
    if seen and seen <= {"integer", "real"}:
        return "number" if "real" in seen else "integer"
    if form in ("date", "datetime"):
        return (
            "instant" if "instant" in seen else "datetime" if form == "date" and "datetime" in seen else None
        )
    if "blob" in seen or (form and not seen):
        return None if form else "blob"
    # A type with numeric affinity would turn bound text into numbers.
    return "text" if seen and not seen & {"integer", "real"} and not declared.name else "anything"


def _foreign_keys(
    catalogue: Catalogue, relation: Relation, tables: dict[str, Relation]
) -> tuple[ForeignKey, ...]:
    """Names may be written in any case. SQLite checks foreign keys only where a writer asks it to."""
    pairs: defaultdict[tuple[int, str], list[tuple[str, str | None]]] = defaultdict(list)
    for key, table, own, other in catalogue.ask(_FOREIGN_KEYS, relation.name):
        pairs[key, table.lower()].append((own, other))
    found = []
    for (_, table), columns in pairs.items():
        if target := tables.get(table):
            named = [other for _, other in columns if other] or target.primary_key
            own_columns = _spelt([own for own, _ in columns], relation)
            found.append(ForeignKey(own_columns, target.name, _spelt(list(named), target), enforced=False))
    return tuple(found)


def _spelt(names: list[str], relation: Relation) -> tuple[str, ...]:
    spellings = {column.name.lower(): column.name for column in relation.columns}
    return tuple(spellings.get(name.lower(), name) for name in names)
