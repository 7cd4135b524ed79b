"""What the readers of tables, operations and graphs share."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

from mediator.algebra.expressions import Expr
from mediator.algebra.plans import Input, Plan, new_alias
from mediator.connectors.protocol import Source
from mediator.logic.errors import ModelError, did_you_mean
from mediator.logic.names import Names
from mediator.logic.predicates import fixed_name
from mediator.logic.rules import Atom, Form, Formula, Term


@dataclass
class SourceReading:
    """What a conjunction's atoms about one source come to."""

    inputs: list[Input] = field(default_factory=list)
    where: list[Expr] = field(default_factory=list)
    matches: list[tuple[Term, Expr]] = field(default_factory=list)
    # Atoms that could mean several things, as disjunctions.
    rewritten: list[Formula] = field(default_factory=list)

    def add(self, plan: Plan) -> Input:
        self.inputs.append(Input(new_alias(), plan))
        return self.inputs[-1]


def local_name(atom: Atom, source: Source, names: Names) -> str | None:
    """The table, column, operation or element that the atom names; None when that is a variable."""
    if atom.form is Form.PREDICATE:
        hint = f"write a frame, such as `?_:name[property -> ?Value]@{source.name}`"
        raise ModelError(
            f"source `{source.name}` has classes and properties, but no predicates", atom.span, hint
        )
    iri = fixed_name(atom.name, atom.form.value)
    return None if iri is None else names.local(iri) or iri.value


def not_in_source(
    source: Source, what: str, name: str, known: Iterable[str], atom: Atom, place: str = ""
) -> ModelError:
    known = list(known)
    listed = "it has " + ", ".join(f"`{each}`" for each in known[:8]) + (", ..." if len(known) > 8 else "")
    hint = did_you_mean(name, known) or (listed if known else None)
    within = f" in `{place}`" if place else ""
    return ModelError(
        f"source `{source.name}` has no {what} `{name}`{within}", atom.name.span or atom.span, hint
    )
