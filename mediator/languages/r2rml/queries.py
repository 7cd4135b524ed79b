"""`rr:sqlQuery`: a query that we cannot see through becomes a derived relation of the source."""

from __future__ import annotations

import hashlib
from collections import Counter
from contextlib import suppress
from dataclasses import replace

import sqlglot
from sqlglot import TokenType, exp
from sqlglot.errors import SqlglotError

from mediator.algebra.schema import Relation
from mediator.languages.r2rml.tables import Cell, Database, LogicalTable
from mediator.languages.r2rml.views import OpaqueError, Scope, identifier, only_has, seen_through
from mediator.logic.errors import ModelError

_SQLGLOT_DIALECTS = {
    **{name: name for name in ("sqlite", "mysql", "duckdb", "oracle", "trino")},
    "postgresql": "postgres",
    "mariadb": "mysql",
    "mssql": "tsql",
}
_STARTS = ("select", "with", "values", "table", "from", "(")
# Any other function might give several rows for one, as `unnest` does.
_SCALAR_FUNCTIONS = (
    *(exp.Case, exp.If, exp.Coalesce, exp.Nullif, exp.Cast, exp.Connector, exp.Greatest, exp.Least),
    *(exp.Concat, exp.ConcatWs, exp.Upper, exp.Lower, exp.Trim, exp.Substring, exp.Length, exp.Left),
    *(exp.Right, exp.Replace, exp.RegexpReplace, exp.SplitPart, exp.Pad, exp.MD5, exp.ToChar, exp.TimeToStr),
    *(exp.Round, exp.Abs, exp.Floor, exp.Ceil, exp.Extract, exp.Year, exp.Month, exp.Day, exp.Exists),
)


def query_table(database: Database, query: str) -> LogicalTable:
    dialect = _SQLGLOT_DIALECTS.get(database.dialect)
    query = _single_query(query, dialect)
    try:
        tree = sqlglot.parse_one(query, read=dialect)
    except (SqlglotError, RecursionError):
        tree = None  # The database has the last word on its own language.
    scope, outputs = None, []
    with suppress(OpaqueError):
        scope = Scope(tree, database)
        outputs = scope.outputs()
        names = Counter(name for name, _ in outputs if name)
        if repeated := next((name for name in names if names[name] > 1), None):
            raise ModelError(f"its SQL query has several columns named `{repeated}`")
        return seen_through(scope, outputs)
    query = _qualified(query, tree, database) if tree else query
    name = f"query {hashlib.sha256(query.encode()).hexdigest()[:12]}"
    counts = Counter(name.lower() for name, _ in outputs)
    copied = {name.lower(): cell for name, cell in outputs if cell and counts[name.lower()] == 1}

    def describe() -> Relation:
        return database.describe(name, query, {key: cell.column for key, cell in copied.items()})

    # Keys are worked out each time, since the connector file can declare more.
    relation = database.derived(name, describe)
    named = {copied[each.name.lower()]: each.name for each in relation.columns if each.name.lower() in copied}
    keys = (key for key in (_keys(scope) if scope else ()) if key and named.keys() >= set(key))
    unique = tuple(tuple(named[cell] for cell in key if cell) for key in keys)
    return LogicalTable.of(database.promise(replace(relation, unique=unique)))


def _single_query(query: str, dialect: str | None) -> str:
    """The text without a final semicolon. It must stay one subquery when it is put in parentheses."""
    try:
        tokens = sqlglot.tokenize(query, read=dialect)
    except SqlglotError:
        raise ModelError("its SQL query has a quote or a comment that is never closed") from None
    while tokens and tokens[-1].token_type is TokenType.SEMICOLON:
        query = query[: tokens.pop().start]
    if not tokens or tokens[0].text.lower() not in _STARTS:
        raise ModelError("its SQL query is not a SELECT")
    depth = 0
    for token in tokens:
        depth += (token.token_type is TokenType.L_PAREN) - (token.token_type is TokenType.R_PAREN)
        if token.token_type is TokenType.SEMICOLON:
            raise ModelError("its SQL query has more than one statement")
        if depth < 0:
            break
    if depth:
        raise ModelError("the parentheses of its SQL query do not match")
    return query.strip()


def _qualified(query: str, tree: exp.Expr, database: Database) -> str:
    """Names the source's `schema` before its tables, which the connection would look for elsewhere."""
    own_names = {each.alias.lower() for each in tree.find_all(exp.CTE)}
    places = {}
    for table in tree.find_all(exp.Table):
        if isinstance(table.this, exp.Identifier) and not table.db and table.name.lower() not in own_names:
            name = identifier(table.this).in_sql(database.relations, database.dialect)
            if name and (namespace := database.relations[name].namespace) and "start" in table.this.meta:
                places[table.this.meta["start"]] = namespace
    for start in sorted(places, reverse=True):
        schema = exp.to_identifier(places[start], quoted=True).sql(_SQLGLOT_DIALECTS.get(database.dialect))
        query = f"{query[:start]}{schema}.{query[start:]}"
    return query.strip()


def _keys(scope: Scope) -> list[tuple[Cell | None, ...]]:
    """The columns on which no two of the query's rows agree, so that its readings can merge."""
    select = scope.select
    group = select.args.get("group")
    allowed = (*_SCALAR_FUNCTIONS, *[exp.AggFunc] * bool(group))
    computed = [*select.expressions, *filter(None, [select.args.get("order")])]
    if not all(isinstance(call, allowed) for each in computed for call in each.find_all(exp.Func, exp.UDTF)):
        return []
    if group:
        return [tuple(map(scope.cell, group.expressions))] if only_has(group, "expressions") else []
    if len(scope.relations) > 1 or select.args.get("connect") or select.args.get("laterals"):
        return []
    (relation,) = scope.relations
    keys = (relation.primary_key, *relation.unique)
    return [tuple(Cell(0, relation.by_name[name]) for name in key) for key in keys]
