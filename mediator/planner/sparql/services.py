"""SERVICE: the pattern goes to the endpoint as it was written, as a leaf of one more source."""

from __future__ import annotations

from mediator.algebra.expressions import condition, convert
from mediator.algebra.plans import Scan
from mediator.connectors.sparql.services import BOUND, SERVICES, Remote, services_source
from mediator.languages.sparql import tree
from mediator.logic.errors import ModelError
from mediator.logic.rules import Constant
from mediator.planner.sparql.solutions import Solutions
from mediator.planner.sparql.triples import TripleLowering, matched


def service(part: tree.Service, triples: TripleLowering) -> Solutions:
    model, variables = triples.graphs.model, tree.in_scope(part.pattern)
    sure = frozenset() if part.silent else frozenset(_always_bound(part.pattern))
    for each in tree.mentioned(part.pattern):
        if each.name in triples.parameters and each not in variables:
            hint = "use it in a triple there, or in a FILTER outside"
            raise ModelError(f"the parameter `{each}` cannot be sent to a SERVICE like this", each.span, hint)
    model.sites.maps[0].setdefault(SERVICES, services_source(model.services))
    remote = Remote(part.prologue, part.text, tuple(each.name for each in variables), sure, part.silent)
    if isinstance(part.endpoint, Constant):
        if not part.silent:
            model.services.locate(str(part.endpoint.value), part.endpoint.span)
        read = Solutions.of(Scan(SERVICES, remote.relation(str(part.endpoint.value))))
        bindings = {name: read[f"?{name}"] for name in remote.variables}
        found = Solutions(read.inputs, (), bindings, sure)
    else:
        call = remote.call(part.endpoint.name, part.endpoint.span)
        read = Solutions.of(call)
        bindings = {name: convert(read[f"?{name}"], BOUND) for name in remote.variables}
        found = matched(
            Solutions(read.inputs, (), bindings, sure), triples.end(part.endpoint), read[call.inputs[0]]
        )
    return found.filtered(
        *(condition("not_null", bindings[name]) for name in remote.variables if name in sure)
    )


def _always_bound(pattern: tree.Pattern) -> set[str]:
    match pattern:
        case tree.Triples():
            return {each.name for each in tree.in_scope(pattern)}
        case tree.Group():
            return set().union(*map(_always_bound, pattern.parts))
        case tree.Union():
            return set.intersection(*map(_always_bound, pattern.branches))
        case tree.Graph():
            return _always_bound(pattern.pattern)
        case tree.Select():
            keys = pattern.columns if pattern.keys is None else [each.expression for each in pattern.keys]
            return _always_bound(pattern.pattern) & {each.name for each in pattern.columns if each in keys}
    return set()
