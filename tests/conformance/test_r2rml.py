"""The W3C's R2RML cases, on PostgreSQL."""

import pytest

from mediator.logic.errors import ModelError
from tests.conformance.rdb2rdf import PADDING, cases, expected, script_runner
from tests.support.r2rml import SUITE_BASE, exported, workspace

CASES = cases("r2rml", "manifest.ttl", "R2RML", {"R2RMLTC0018a": PADDING})


@pytest.fixture(scope="module")
def load():
    with script_runner() as run:
        yield run


def test_the_manifest_has_all_cases(load):
    assert len(CASES) == 62


@pytest.mark.parametrize(("case", "root"), CASES)
def test_case(case, root, load, tmp_path):
    script = root / "databases" / case.one("database").one("sqlScriptFile").value
    variant = script.with_stem(f"{script.stem}-postgresql")
    folder = root / case.one("identifier").value
    mapping = (folder / case.one("mappingDocument").value).read_bytes()
    workspace(tmp_path, load(variant if variant.exists() else script), mapping, base=SUITE_BASE)
    if case.one("hasExpectedOutput").value == "true":
        assert exported(tmp_path) == expected(folder / case.one("output").value)
    else:
        with pytest.raises(ModelError, match=r"mappings/db\.r2rml\.ttl:\d+.*triples map `<TriplesMap"):
            exported(tmp_path)
