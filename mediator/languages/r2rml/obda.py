"""Converts Ontop's .obda files to R2RML."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from mediator.languages.r2rml.obda_targets import Statement, quoted, read_target
from mediator.languages.r2rml.syntax import RR
from mediator.logic.errors import ModelError, Span, Text, describe
from mediator.logic.names import STANDARD_PREFIXES, percent_encode

_FIELD = r"[ \t]*(mappingId|target|source)(?:[ \t]+|$)"
_SECTION = r"\s*\[(\w+Declaration)\]"


@dataclass
class Conversion:
    turtle: str = ""
    converted: int = 0
    # What the R2RML lacks, each with its place and reason.
    losses: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def convert_obda(text: Text) -> Conversion:
    result = Conversion()
    sections = _sections(text)
    if "MappingDeclaration" not in sections:
        raise ModelError(f"{text.name} has no `[MappingDeclaration]`, so it is no .obda file")
    prefixes = dict(_prefixes(sections.pop("PrefixDeclaration", []), result))
    maps: list[str] = []
    taken: set[str] = set()
    for fields in _mappings(sections.pop("MappingDeclaration"), result):
        first = next(iter(fields.values()))
        name = (
            " ".join(fields["mappingId"].content.split()) if "mappingId" in fields else f"line {first.line}"
        )
        faults: list[ModelError] = []
        if missing := [
            key for key in ("target", "source") if key not in fields or not fields[key].content.strip()
        ]:
            statements, faults = [], [ModelError(f"it has no `{missing[0]}`", first)]
        else:
            statements = read_target(fields["target"], STANDARD_PREFIXES | prefixes, faults)
        result.losses += (
            describe(f"mapping `{name}`: {each.message}", each.span, each.hint) for each in faults
        )
        maps += (f"# Not converted from {quoted(name)}: {quoted(each.message)}" for each in faults)
        result.converted += bool(statements)
        for subject in dict.fromkeys(each.subject for each in statements):
            own = [each for each in statements if each.subject == subject]
            maps.append(_triples_map(_new_name(name, taken), fields["source"].content.strip(), own))
    # The lines of a source declaration are not quoted, since one is a password.
    result.notes += (f"{text.name}: `[{name}]` is not a mapping, and is left out" for name in sections)
    declared = {"rr": RR, **{name: iri for name, iri in prefixes.items() if name != "rr"}}
    header = "".join(f"@prefix {name}: <{iri}> .\n" for name, iri in declared.items())
    result.turtle = header + "".join(f"\n{each}\n" for each in maps)
    return result


def _sections(text: Text) -> dict[str, list[Span]]:
    """The lines of each section."""
    sections: dict[str, list[Span]] = {}
    lines: list[Span] = []
    for line in re.finditer(r"(?m)^.*$", text.content):
        if heading := re.match(_SECTION, line[0]):
            lines = sections.setdefault(heading[1], [])
        else:
            lines.append(Span(text, *line.span()))
    return sections


def _prefixes(lines: list[Span], result: Conversion) -> Iterator[tuple[str, str]]:
    for line in lines:
        if found := re.fullmatch(r'\s*((?:[^\W\d_][\w.-]*)?):\s+<?(\w[^\s<>"{}|\\^`]*)>?\s*', line.content):
            yield found[1], found[2]
        elif line.content.strip() and not line.content.startswith(";"):
            result.losses.append(describe("this is not a prefix and its IRI", line))


def _mappings(lines: list[Span], result: Conversion) -> Iterator[dict[str, Span]]:
    """A field goes on until the next one, or an empty line."""
    fields: dict[str, Span] = {}
    key = None
    for line in lines:
        content = line.content.strip()
        start = re.match(_FIELD, line.content)
        # In a query that goes on over several lines, `source` or `target` may be a column.
        if start and not (key and start[1] in fields and start[1] != "mappingId"):
            key = start[1]
            if key in fields or (key == "mappingId" and fields):
                yield fields
                fields = {}
            fields[key] = Span(line.text, line.start + start.end(), line.end)
        elif content in ("", "]]") or (line.content.startswith(";") and key != "target"):
            key = None
        elif key:
            fields[key] = Span(line.text, fields[key].start, line.end)
        else:
            result.losses.append(describe("this line belongs to no mapping", line))
            # It may be the rest of the last query, which would then map too much.
            if "source" in fields:
                fields["source"] = Span(line.text, line.start, line.start)
    if fields:
        yield fields


def _new_name(wanted: str, taken: set[str]) -> str:
    names = (wanted if number == 1 else f"{wanted}-{number}" for number in range(1, len(taken) + 2))
    name = next(each for each in names if each not in taken)
    taken.add(name)
    return f"<#{percent_encode(name)}>"


def _triples_map(name: str, query: str, statements: list[Statement]) -> str:
    text = query.replace("\\", "\\\\").replace('"""', '\\"\\"\\"')
    parts = [f'rr:logicalTable [ rr:sqlQuery """{text} """ ]', f"rr:subjectMap [ {statements[0].subject} ]"]
    for each in statements:
        roles = {"predicate": each.predicate, "object": each.value, "graph": each.graph}
        maps = (f"        rr:{role}Map [ {term_map} ]" for role, term_map in roles.items() if term_map)
        parts.append("rr:predicateObjectMap [\n" + " ;\n".join(maps) + "\n    ]")
    return f"{name} a rr:TriplesMap ;\n" + " ;\n".join(f"    {part}" for part in parts) + " ."
