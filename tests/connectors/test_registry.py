from importlib.metadata import EntryPoint

import pytest

from mediator.connectors import registry
from mediator.logic.errors import ModelError


@pytest.fixture(autouse=True)
def other_packages(monkeypatch):
    theirs = {"gone": "no_such_package:Connector", "odd": "json:loads"}
    entries = {name: EntryPoint(name, value, registry.GROUP) for name, value in theirs.items()}
    entries |= registry._entry_points()
    monkeypatch.setattr(registry, "_entry_points", lambda: entries)


@pytest.mark.parametrize(
    ("location", "kind"),
    [
        ("postgresql://ann@db.example.org/sales", "sql"),
        ("https://example.org/credit?wsdl", "soap"),
        ("https://example.org/sparql", "sparql"),
    ],
)
def test_a_location_gives_its_kind_whatever_else_is_installed(location, kind):
    assert registry.recognise(location) == kind


@pytest.mark.parametrize(
    ("kind", "message"),
    [("gone", "cannot be loaded"), ("odd", "is not a connector"), ("sparkle", "did you mean `sparql`")],
)
def test_a_kind_that_cannot_be_used_says_why(kind, message):
    with pytest.raises(ModelError, match=message):
        registry.connector_type(kind)
