"""Building IRIs from templates and taking them apart, as `logic.templates` does."""

from __future__ import annotations

from mediator.builtins.sql import canonical
from mediator.builtins.sql.conversion import convert
from mediator.builtins.sql.parsing import from_text
from mediator.builtins.sql.tags import by_kind, payload, without_end
from mediator.builtins.sql.text import Sql, joined, let, listed, null, quote, shares_arguments
from mediator.logic.names import IRI_SAFE
from mediator.logic.templates import Template
from mediator.logic.types import OBJECT, STRING, Kind, Type, of_kinds

_NEVER_ENCODED = frozenset(
    {Kind.INTEGER, Kind.DECIMAL, Kind.BOOLEAN, Kind.DATE, Kind.DURATION, Kind.MONTHS, Kind.BINARY}
)
_TEXT_OR_OBJECT = of_kinds(Kind.STRING, Kind.IRI)
_SAFE = "".join(each if each.isascii() else f"\\x{{{ord(each):X}}}" for each in IRI_SAFE)


@shares_arguments
def _percent_encode(text: Sql) -> str:
    # DuckDB's own function also encodes the letters of other scripts, which an IRI keeps.
    runs = f"regexp_extract_all({text}, '[{_SAFE}]+|[^{_SAFE}]+')"
    encoded = (
        f"list_transform({runs}, lambda _run: if(regexp_matches(_run, '^[{_SAFE}]'), _run, url_encode(_run)))"
    )
    return f"if(strlen({text}) > length({text}), list_aggr({encoded}, 'string_agg', ''), url_encode({text}))"


@shares_arguments
def _fill(value: Sql) -> str:
    if value.type.kinds <= _NEVER_ENCODED:
        return canonical.text(value).text
    name = value if value.type.native else Sql(payload(value), STRING)
    cases = [
        ({Kind.IRI}, lambda: f"('(' || {_percent_encode(name)} || ')')"),
        (value.type.kinds, lambda: _percent_encode(canonical.text(value))),
    ]
    return by_kind(value, cases, known=True)


def build(template: Template, arguments: list[Sql]) -> Sql:
    pieces = [quote(template.parts[0])]
    for value, part in zip(arguments, template.parts[1:], strict=True):
        pieces += [_fill(value), quote(part)] if part else [_fill(value)]
    return Sql(joined("||", pieces), OBJECT)


@shares_arguments
def _read_hole(hole: Sql, to: Type) -> Sql:
    """A value that may have filled the hole; building the IRI again tells whether it did."""
    text = Sql(f"try(url_decode({hole}))", STRING)
    name = Sql(f"try(url_decode({without_end(payload(hole), 1)}))", OBJECT)
    if to == OBJECT:
        return name
    if Kind.IRI not in to.kinds:
        return from_text(hole if to.kinds <= _NEVER_ENCODED else text, to)
    either = f"if(starts_with({hole}, '('), {canonical.tagged(name)}, {canonical.tagged(text)})"
    return convert(Sql(either, _TEXT_OR_OBJECT), to)


@shares_arguments
def unbuild(iri: Sql, template: Template, index: int, to: Type) -> Sql:
    if iri.type != OBJECT:
        return unbuild(convert(iri, OBJECT), template, index, to) if Kind.IRI in iri.type.kinds else null(to)

    def if_they_build_it(*values: Sql) -> Sql:
        return Sql(f"CASE WHEN {build(template, list(values))} = {iri} THEN {values[index]} END", to)

    def from_holes(holes: list[str]) -> Sql:
        types = [to if position == index else _TEXT_OR_OBJECT for position in range(template.arity)]
        values = [_read_hole(Sql(hole, STRING), of) for hole, of in zip(holes, types, strict=True)]
        result: Sql = let(if_they_build_it, *values)
        return result

    if template.arity == 1:
        before, after = map(len, template.parts)
        return from_holes([f"array_slice({iri}, {before + 1}, {-after - 1})"])
    names = [f"'h{position}'" for position in range(template.arity)]
    groups = Sql(f"regexp_extract({iri}, {quote(f'^{template.pattern}$')}, [{listed(names)}])", STRING)
    result: Sql = let(
        lambda found: from_holes([f"struct_extract({found}, {name})" for name in names]), groups
    )
    return result
