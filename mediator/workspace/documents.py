"""Reading a file under ontologies/ or mappings/ with the reader for its kind."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from mediator.builtins import importer_for
from mediator.languages.objectlogic import parse_document
from mediator.languages.rdf.syntaxes import RDF_SUFFIXES
from mediator.logic.errors import MediatorError, ModelError
from mediator.logic.names import Names
from mediator.logic.rules import Document
from mediator.workspace.layout import RULE_SUFFIXES, File
from mediator.workspace.settings import Settings
from mediator.workspace.wording import ill_formed

if TYPE_CHECKING:
    from mediator.languages.rdf.inputs import Input


@dataclass(frozen=True)
class Reading:
    """What came of reading one file."""

    document: Document
    warnings: tuple[str, ...] = ()
    fault: MediatorError | None = None
    # The IRIs by which others import it, and those that it imports.
    ontologies: tuple[str, ...] = ()
    imports: tuple[str, ...] = ()


def read_rules(file: File, names: Names) -> Reading:
    warnings: list[str] = []
    try:
        # R2RML is Turtle too, but read as facts it would silently map nothing.
        if file.name.startswith("ontologies/") and file.suffix in RDF_SUFFIXES and ".r2rml." not in file.name:
            from mediator.languages.rdf.inputs import Input

            return read_rdf(Input.of_file(file.path, file.name), names)
        document = _document(file, names, warnings)
    except MediatorError as fault:
        return Reading(Document(names=names), fault=fault)
    for query in document.queries:
        warnings.append(f"{query.span or file.name}: this query is never run; a file in views/ would name it")
    return Reading(document, tuple(warnings))


def read_rdf(file: Input, names: Names) -> Reading:
    from mediator.languages.rdf.facts import read_facts
    from mediator.languages.rdf.reader import RdfReader
    from mediator.workspace.imports import ontology_key

    reader, faults = RdfReader(file, names.base), list[str]()
    document = read_facts(reader, file.name, names, faults)
    warnings = (*reader.warnings, *ill_formed(file.name, faults))
    return Reading(
        document, warnings, None, tuple(map(ontology_key, reader.ontologies)), tuple(reader.imports)
    )


def read_imports(
    readings: Mapping[File, Reading], directory: Path, settings: Settings
) -> dict[File, Reading]:
    """The ontologies that these files import, and that are not among them."""
    known = {key for reading in readings.values() for key in reading.ontologies}
    pending = [(iri, file.name) for file, reading in readings.items() for iri in reading.imports]
    found: dict[File, Reading] = {}
    for iri, importer in pending:
        from mediator.workspace.imports import find_import, not_found, ontology_key

        if ontology_key(iri) in known:
            continue
        reading, name = Reading(Document(names=settings.names), (not_found(iri, importer),)), iri
        try:
            if (document := find_import(iri, importer, directory, settings.store)) is not None:
                reading, name = read_rdf(document, settings.names), document.name
        except MediatorError as fault:
            reading = Reading(reading.document, fault=fault)
        known.update([ontology_key(iri), *reading.ontologies])
        pending += [(each, name) for each in reading.imports]
        if all(file.name != name for file in readings):
            found[File(name, directory / name, "")] = reading
    return found


def unsupported(file: File) -> str:
    expected = {
        "connectors": "a source is `connectors/NAME.toml`",
        "views": "a view is an ObjectLogic query in a `.ol` file, or SPARQL in a `.rq` file",
        "mappings": (
            "mappings are ObjectLogic rules in `.ol` files, or R2RML in `SOURCE.r2rml.ttl`;"
            " `mediator map import` converts Ontop's `.obda` files"
        ),
        "ontologies": f"ontologies are ObjectLogic (.ol) or RDF ({', '.join(RDF_SUFFIXES)})",
    }.get(file.name.partition("/")[0], "it should be a file")
    return f"{file.name} is ignored, as this kind of file is not supported; {expected}"


def _document(file: File, names: Names, warnings: list[str]) -> Document:
    if file.suffix in RULE_SUFFIXES:
        return parse_document(file.text(), names)
    importer = importer_for(file.suffix)
    if importer is None:
        warnings.append(unsupported(file))
        return Document(names=names)
    try:
        return importer(file.path, names)
    except MediatorError:
        raise
    except Exception as error:
        raise ModelError(f"{file.name}: the importer for `{file.suffix}` failed: {error}") from error
