"""Bringing one of Ontop's .obda files into a workspace."""

from __future__ import annotations

from pathlib import Path

from mediator.languages.r2rml.obda import Conversion, convert_obda
from mediator.languages.text import read_text
from mediator.logic.errors import MediatorError, ModelError, did_you_mean
from mediator.workspace.layout import r2rml_file
from mediator.workspace.saving import save
from mediator.workspace.workspace import Workspace


def import_obda(
    workspace: Workspace, path: Path, source: str, overwrite: bool
) -> tuple[Conversion, MediatorError | None]:
    """Writes the source's R2RML file. Also gives what is wrong with it once it is held against the source."""
    sources, name = workspace.files().contents.sources, r2rml_file(source)
    if workspace.directory is None or source not in sources:
        hint = did_you_mean(source, sources) or "`mediator source add` adds a source"
        raise ModelError(f"there is no source `{source}`", hint=hint)
    target = workspace.directory / name
    if not overwrite and (target.exists() or target.is_symlink()):
        raise ModelError(f"{name} exists already", hint="`--force` replaces it")
    conversion = convert_obda(read_text(path.expanduser(), str(path)))
    if not conversion.converted:
        raise ModelError("\n".join([f"{path} has no mapping that can be converted", *conversion.losses]))
    save(target, conversion.turtle)
    readings = workspace.files().contents.readings
    return conversion, next((each.fault for file, each in readings.items() if file.name == name), None)
