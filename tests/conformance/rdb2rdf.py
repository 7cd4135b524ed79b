"""What the R2RML and Direct Mapping suites share: their cases, and one database for all of them."""

import re
from contextlib import contextmanager

import pyoxigraph as ox
import pytest

from tests.conformance.manifests import resources_in
from tests.support.databases import fresh_database
from tests.support.r2rml import SUITE_BASE, canonical
from tests.support.suites import suite

PADDING = pytest.mark.xfail(
    reason="CHAR values are read without their padding", raises=AssertionError, strict=True
)


def cases(folder, pattern, kind, expected_failures):
    """Each case with its manifest's folder. Without the suite, one stand-in that says so when it runs."""
    try:
        root = suite("r2rml") / folder
    except (pytest.skip.Exception, pytest.fail.Exception):
        return [pytest.param(None, None, id="suite")]
    return [
        pytest.param(case, manifest.parent, id=name, marks=expected_failures.get(name, ()))
        for manifest in sorted(root.glob(pattern))
        for case in resources_in(manifest, kind)
        if not case.value.endswith("-modified")
        for name in [case.one("identifier").value]
    ]


@contextmanager
def script_runner():
    """Gives a function from a script to the URL of a database that holds just what the script makes."""
    suite("r2rml")
    with fresh_database("postgresql") as database:
        loaded = []

        def run(path):
            if loaded != [path]:
                loaded.clear()
                # PostgreSQL spells standard SQL's binary type and literals in its own way.
                script = re.sub(r"VARBINARY\(\d+\)", "BYTEA", path.read_text(encoding="utf-8"))
                script = re.sub(r"\bX'", r"'\\x", script)
                database.run(f"DROP SCHEMA public CASCADE; CREATE SCHEMA public; {script}")
                loaded.append(path)
            return database.url

        yield run


def expected(path):
    return canonical(ox.parse(path=path, base_iri=SUITE_BASE))
