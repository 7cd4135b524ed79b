"""The W3C's SPARQL cases, and what running one takes."""

import io
import re

import pyoxigraph as ox
import pytest

from mediator.languages.sparql import tree
from mediator.logic.errors import Text
from mediator.logic.rules import Variable
from mediator.views.formats import FORMATS, GRAPH_FORMS, Rows
from mediator.views.questions import Question
from tests.conformance import sparql_results as results
from tests.conformance.manifests import entries
from tests.support.suites import suite

MANIFESTS = [
    "sparql10/manifest.ttl",
    *(f"sparql11/manifest-sparql11-{part}.ttl" for part in ("query", "update", "results", "fed")),
]
# docs/conformance.md gives the reason for each.
EXPECTED_FAILURES = ("cast/cast-decimal", "csv-tsv-res/tsv03")

_READERS = {
    ".srx": ("xml", results.from_xml),
    ".srj": ("json", results.from_json),
    ".tsv": ("tsv", results.from_tsv),
    ".csv": ("csv", results.from_csv),
}


def cases(*kinds, keep=lambda case: True):
    """As parameters of a test. Without the suite there is one, which skips or fails as `suite` does."""
    try:
        folder = suite("sparql")
    except (pytest.skip.Exception, pytest.fail.Exception):
        return [pytest.param(None, id="suite")]
    chosen = [
        pytest.param(
            case,
            id=f"{manifest[:8]}/{name}",
            marks=[pytest.mark.xfail(raises=AssertionError)] * (name in EXPECTED_FAILURES),
        )
        for manifest in MANIFESTS
        for name, case in entries(folder / manifest).items()
        if case.kind.startswith(kinds) and keep(case)
    ]
    # Loading costs more than asking, so cases with the same data follow each other.
    return sorted(chosen, key=lambda each: str(data_of(*each.values)))


def text_of(file):
    """A request's base is the place where it is."""
    return f"BASE <{file.value}> {file.path.read_bytes().decode()}"


def written(workspace, text, format_name=None, **options):
    """The answer as `mediator query` writes it: by default JSON, or N-Triples for a graph."""
    snapshot = workspace.current()
    run = Question(workspace, snapshot, snapshot.parse(Text("query", text)), {}, options).run()
    name = "ntriples" if run.form in GRAPH_FORMS else format_name or "json"
    FORMATS[name].write(Rows(run.columns, run.batches(), run.names, form=run.form), stream := io.BytesIO())
    return stream.getvalue()


def check_answer(workspace, case, *, all_by_value=False):
    text, path = text_of(case.one("action").one("query")), case.one("result").path
    query = workspace.current().parse(Text("query", text))
    format_name, read = _READERS.get(path.suffix, ("json", results.from_json))
    output = written(workspace, text, format_name, entailment="none")
    if query.form in GRAPH_FORMS:
        actual = results.quads(ox.parse(output, ox.RdfFormat.N_TRIPLES))
        return results.assert_same(actual, set(results.graph_in(path)))
    expected = read(path.read_bytes()) if path.suffix in _READERS else results.from_rdf(path)
    if query.form == "ASK":
        assert read(output) is expected
        return
    if format_name == "csv":
        assert output.count(b"\n") == output.count(b"\r\n")
    (names, actual), (expected_names, expected) = read(output), expected
    assert sorted(names) == sorted(expected_names)
    actual, expected = (
        results.by_value(each, names if all_by_value else _computed(query)) for each in (actual, expected)
    )
    if case.one("resultCardinality"):
        # REDUCED may drop any repeats, and the expected result has them all.
        assert len(actual) <= len(expected)
        actual, expected = ({frozenset(each.items()) for each in side} for side in (actual, expected))
    results.assert_same(actual, expected)
    if query.select.order:
        _assert_same_order(actual, expected, [key for key, _ in query.select.order], names)


def _computed(query):
    binds = (each for each in tree.nodes_in(query.select) if isinstance(each, tree.Bind))
    return {
        each.variable.name for each in binds if isinstance(each.expression, tree.Operation | tree.Aggregation)
    }


def _assert_same_order(actual, expected, keys, names):
    """Solutions that tie may come in any order, and so may blank nodes."""
    if all(isinstance(key, Variable) and key.name in names for key in keys):
        names = [key.name for key in keys]

    def shown(solution):
        return {n: ("blank",) * 3 if t[0] == "bnode" else t for n, t in solution.items() if n in names}

    results.assert_same(map(shown, actual), map(shown, expected), ordered=True)


def files_of(state):
    named = (
        (each.one("graph").path, each.one("label").value) if each.one("graph") else (each.path, each.value)
        for each in state.all("graphData")
    )
    return [*((each.path, None) for each in state.all("data")), *named]


def is_federated(case):
    return case.one("action").one("query").path.parent.name == "service"


def data_of(case):
    """With the files that FROM and FROM NAMED ask for."""
    query = case.one("action").one("query")
    named = (
        re.findall(r"(?im)^[^#\n]*?\bFROM\s+(?:NAMED\s+)?<([^>]*)>", query.path.read_text()) if query else []
    )
    asked = (query.path.parent / name for name in named)
    return list(dict.fromkeys([*files_of(case.one("action")), *((path, path.as_uri()) for path in asked)]))
