"""Tables as SQLAlchemy reflects them, for databases whose catalogue we do not read ourselves."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import sqlalchemy as sa
from sqlalchemy.engine.reflection import ObjectKind

from mediator.algebra.schema import Column, ForeignKey, Relation
from mediator.connectors.sql.catalogue import Catalogue, declared_column

# Subclasses stand before their bases.
_STANDARD_NAMES: dict[type, str] = {
    sa.Enum: "clob",
    sa.CHAR: "char",
    sa.NCHAR: "char",
    sa.CLOB: "clob",
    sa.String: "varchar",
    sa.Boolean: "boolean",
    sa.Integer: "integer",
    sa.REAL: "real",
    sa.Float: "double",
    sa.Numeric: "decimal",
    sa.DateTime: "timestamp",
    sa.Date: "date",
    sa.Time: "time",
    sa.LargeBinary: "blob",
    sa.BINARY: "varbinary",
    sa.VARBINARY: "varbinary",
}


def inspected(url: sa.URL, connection: Any, catalogue: Catalogue) -> list[Relation]:
    engine = sa.create_engine(url, creator=lambda: connection, poolclass=sa.StaticPool)
    with engine.connect() as lent, warnings.catch_warnings():
        # Unknown types get our own warning.
        warnings.simplefilter("ignore", sa.exc.SAWarning)
        inspector, schema = sa.inspect(lent), catalogue.schema
        views = set(inspector.get_view_names(schema))
        names = sorted(filter(catalogue.wanted, {*inspector.get_table_names(schema), *views}))

        def about(get: Callable[..., Mapping[Any, Any]], vital: bool = False) -> dict[str, Any]:
            """All tables at once; if one of them breaks that, each alone."""
            found: dict[str, Any] = {}
            for group in [names, *([name] for name in names)] if names else ():
                try:
                    found |= {
                        key[1]: each
                        for key, each in get(schema, filter_names=group, kind=ObjectKind.ANY).items()
                    }
                except NotImplementedError:
                    break
                except sa.exc.SQLAlchemyError as error:
                    if getattr(error, "connection_invalidated", False):
                        raise
                    lent.rollback()
                else:
                    if group is names:
                        break
            for name in [name for name in names if vital and name not in found]:
                catalogue.warn(f"`{name}` is left out: its columns cannot be listed")
            return found

        columns = about(inspector.get_multi_columns, vital=True)
        primary, unique = (
            about(inspector.get_multi_pk_constraint),
            about(inspector.get_multi_unique_constraints),
        )
        indexes, references = about(inspector.get_multi_indexes), about(inspector.get_multi_foreign_keys)
        comments = about(inspector.get_multi_table_comment)

    def spelt(name: str) -> str:
        """SQLAlchemy gives Oracle's upper-case names in lower case; we keep the catalogue's spelling."""
        return str(engine.dialect.denormalize_name(name) if engine.dialect.requires_name_normalize else name)

    def all_spelt(names: Any) -> tuple[str, ...]:
        return tuple(map(spelt, names))

    return [
        Relation(
            spelt(name),
            tuple(_column(spelt(each["name"]), each, engine.dialect) for each in own),
            all_spelt(primary.get(name, {}).get("constrained_columns") or ()),
            tuple(
                all_spelt(key["column_names"])
                for key in [*unique.get(name, ()), *filter(_is_key, indexes.get(name, ()))]
            ),
            # Reflection does not tell whether a foreign key is switched off or was never checked.
            tuple(
                ForeignKey(
                    all_spelt(key["constrained_columns"]),
                    spelt(key["referred_table"]),
                    all_spelt(key["referred_columns"]),
                    False,
                )
                for key in references.get(name, ())
                if key["referred_schema"] in (None, schema)
            ),
            is_view=name in views,
            comment=comments.get(name, {}).get("text"),
        )
        for name, own in columns.items()
    ]


def _is_key(index: Mapping[str, Any]) -> bool:
    partial = any(
        key.endswith("_where") and value is not None
        for key, value in index.get("dialect_options", {}).items()
    )
    return bool(index["unique"]) and all(index["column_names"]) and not partial


def _column(name: str, reflected: Mapping[str, Any], dialect: sa.Dialect) -> Column:
    of = reflected["type"]
    try:
        declared = str(of.compile(dialect)).replace("; ", ";")
    except sa.exc.CompileError:
        declared = "unnamed"
    if standard := next(
        (standard for kind, standard in _STANDARD_NAMES.items() if isinstance(of, kind)), None
    ):
        declared += f"; as {standard}{' with time zone' if getattr(of, 'timezone', False) else ''}"
    return declared_column(name, declared, not reflected["nullable"], reflected.get("comment"))
