"""Hand-built plans for SOAP and SPARQL connectors, and running them without the planner."""

from pathlib import Path

import pyarrow as pa

from mediator.algebra.arrow import arrow_schema, to_batch, to_rows
from mediator.algebra.plans import Field, Input, Invoke, Mode, Triples, new_alias
from mediator.connectors.context import Context
from mediator.connectors.soap import SoapConnector
from mediator.connectors.sparql import SparqlConnector
from mediator.logic.values import IRI

EX = "https://example.org/"
PREFIXES = f"@prefix : <{EX}> . @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .\n"


def soap(url, directory=".", **settings):
    settings = SoapConnector.settings_type(kind="soap", url=str(url), **settings)
    return SoapConnector("credit", settings, Path(directory))


def sparql(url, directory=".", **settings):
    settings = SparqlConnector.settings_type(kind="sparql", url=url, **settings)
    return SparqlConnector("places", settings, Path(directory))


def ex(name):
    return IRI(EX + name)


def triples(name, mode=Mode.INNER, on=lambda own: ()):
    """An input over one property, or all; `on` makes its conditions from it."""
    return joined(Triples("places", ex(name) if isinstance(name, str) else name), mode, on)


def joined(plan, mode=Mode.INNER, on=lambda own: ()):
    plain = Input(new_alias(), plan)
    return Input(plain.alias, plan, mode, tuple(on(plain)))


def invoke(schema, operation, *paths):
    """An Invoke with a field for each path, such as `period.first`; `word#2` is a second use of `word`."""
    described = schema.operations[operation]
    fields = {}
    for path in paths:
        parent, elements = None, (*described.inputs, *described.outputs)
        for step in path.split("."):
            name = f"{parent}.{step}" if parent else step
            (element,) = (each for each in elements if each.name == step.partition("#")[0])
            is_input = fields[parent].is_input if parent else element in described.inputs
            fields.setdefault(name, Field(name, parent, element.name, element.type, is_input))
            parent, elements = (
                name,
                schema.structures[element.structure].elements if element.structure else (),
            )
    return Invoke("credit", operation, tuple(fields.values()))


def batches(connector, plan, keys=None, context=None):
    """`keys` has a list of values for each key column."""
    assert connector.refusal(plan) is None
    columns = {name: plan.columns[name] for name in keys or ()}
    table = pa.table(to_batch(list(zip(*keys.values(), strict=True)), columns)) if keys else None
    return connector.prepare(plan, tuple(columns)).run(table, context or Context())


def rows(connector, plan, keys=None, context=None, only=None):
    """All rows of a plan, or the columns named in `only`."""
    found = []
    for batch in batches(connector, plan, keys, context):
        assert batch.schema == arrow_schema(plan.columns)
        found += to_rows(batch, plan.columns)
    positions = [list(plan.columns).index(name) for name in only or plan.columns]
    return [tuple(row[index] for index in positions) for row in found]
