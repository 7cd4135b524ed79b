"""The syntax tree. A literal is its term, and a blank node in a pattern is a variable named `#...`."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Literal, TypeAlias

from mediator.logic.errors import Span
from mediator.logic.rules import Constant, Parameter, Variable
from mediator.logic.values import IRI

Term: TypeAlias = Variable | Constant


@dataclass(frozen=True)
class Operation:
    """An operator, a function by its name in capitals, or a function by its IRI."""

    name: str | IRI
    arguments: tuple[Expression, ...]
    span: Span | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Aggregation:
    """Without an argument it is `COUNT(*)`."""

    name: str
    argument: Expression | None
    distinct: bool
    separator: str


@dataclass(frozen=True)
class Exists:
    pattern: Group


Expression: TypeAlias = Term | Operation | Aggregation | Exists


@dataclass(frozen=True)
class Path:
    """`!` has the properties that it leaves out, and `^`, `?`, `*` and `+` have one part."""

    operator: Literal["/", "|", "^", "?", "*", "+", "!"]
    parts: tuple[Path | Constant, ...]


@dataclass(frozen=True)
class Triple:
    subject: Term
    verb: Term | Path
    object: Term
    # Only in the templates of updates.
    graph: Term | None = None


@dataclass(frozen=True)
class Triples:
    """A basic graph pattern, with its paths."""

    triples: tuple[Triple, ...]


@dataclass(frozen=True)
class Group:
    parts: tuple[Pattern, ...]
    filters: tuple[Expression, ...] = ()


@dataclass(frozen=True)
class Union:
    branches: tuple[Group, ...]


@dataclass(frozen=True)
class Optional:
    pattern: Group


@dataclass(frozen=True)
class Minus:
    pattern: Group


@dataclass(frozen=True)
class Graph:
    name: Term
    pattern: Group


@dataclass(frozen=True)
class Service:
    endpoint: Term
    pattern: Group
    silent: bool
    # The pattern as it was written, and the declarations that it needs.
    text: str
    prologue: str


@dataclass(frozen=True)
class Bind:
    expression: Expression
    variable: Variable


@dataclass(frozen=True)
class Values:
    variables: tuple[Variable, ...]
    rows: tuple[tuple[Constant | None, ...], ...]


@dataclass(frozen=True)
class Select:
    """A query or a subquery. Its steps apply in the order of these fields."""

    pattern: Group
    # None if it does not aggregate. A key without a name of its own has a hidden one.
    keys: tuple[Bind, ...] | None = None
    having: tuple[Expression, ...] = ()
    values: Values | None = None
    computed: tuple[Bind, ...] = ()
    # Each with whether it is descending.
    order: tuple[tuple[Expression, bool], ...] = ()
    columns: tuple[Variable, ...] = ()
    distinct: bool = False
    offset: int = 0
    limit: int | None = None


Pattern: TypeAlias = Triples | Group | Union | Optional | Minus | Graph | Service | Bind | Values | Select


@dataclass(frozen=True)
class Dataset:
    """The graphs that are merged into the default graph, and the named ones. None leaves them as they are."""

    default: tuple[IRI, ...] | None = None
    named: tuple[IRI, ...] | None = None


@dataclass(frozen=True, eq=False)
class SparqlQuery:
    """Updates ask two more forms, whose rows are quads.

    CHANGE gives what `deleted` and `template` make of the solutions. ORIGINS gives those of `quads` that
    still hold, with the sources that they come from.
    """

    form: Literal["SELECT", "ASK", "CONSTRUCT", "DESCRIBE", "CHANGE", "ORIGINS"]
    select: Select
    dataset: Dataset = Dataset()
    template: tuple[Triple, ...] = ()
    described: tuple[Term, ...] = ()
    deleted: tuple[Triple, ...] = ()
    quads: object = None
    parameters: tuple[Parameter, ...] = ()
    description: str | None = None
    span: Span | None = None
    # The constants that it looks up, and all else that it says.
    keys: tuple[Constant, ...] = ()
    shape: Hashable = None


@dataclass(frozen=True)
class Modify:
    """All forms of INSERT and DELETE. Those with DATA have no pattern."""

    deleted: tuple[Triple, ...]
    inserted: tuple[Triple, ...]
    pattern: Group | None
    dataset: Dataset
    span: Span | None


@dataclass(frozen=True)
class Manage:
    """An operation on whole graphs. Each of `graphs` is an IRI, DEFAULT, NAMED or ALL."""

    verb: str
    silent: bool
    graphs: tuple[IRI | str, ...]
    span: Span


def nodes_in(node: object, stop_at: type | tuple[type, ...] = ()) -> Iterator[object]:
    """The node and all below it, in the order of the text, without entering nodes of the types `stop_at`."""
    pending = [node]
    while pending:
        if isinstance(current := pending.pop(), tuple):
            pending += reversed(current)
        elif is_dataclass(current) and not isinstance(current, Span):
            yield current
            if not isinstance(current, Variable | Constant) and not isinstance(current, stop_at):
                pending += [getattr(current, each.name) for each in reversed(fields(current))]


def mentioned(node: object, stop_at: type | tuple[type, ...] = ()) -> list[Variable]:
    return list(dict.fromkeys(each for each in nodes_in(node, stop_at) if isinstance(each, Variable)))


def is_blank(variable: Variable) -> bool:
    return variable.name.startswith("#")


def in_scope(*patterns: Pattern) -> list[Variable]:
    """The variables that solutions may bind, in order of first use."""
    found: list[Variable] = []
    for pattern in patterns:
        match pattern:
            case Triples():
                found += mentioned(pattern)
            case Group():
                found += in_scope(*pattern.parts)
            case Union():
                found += in_scope(*pattern.branches)
            case Optional() | Service():
                found += in_scope(pattern.pattern)
            case Graph():
                found += [*mentioned(pattern.name), *in_scope(pattern.pattern)]
            case Bind():
                found.append(pattern.variable)
            case Values():
                found += pattern.variables
            case Select():
                found += pattern.columns
    return [each for each in dict.fromkeys(found) if not is_blank(each)]
