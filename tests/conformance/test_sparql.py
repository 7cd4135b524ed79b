"""The W3C's SPARQL 1.0 and 1.1 suites: over the store, and over a SQL table behind a mapping."""

from contextlib import ExitStack, closing
from urllib.parse import parse_qs

import pyoxigraph as ox
import pytest

import mediator
from mediator.languages.sparql.reader import parse_query, parse_update
from mediator.logic.errors import Text
from mediator.logic.names import Names
from mediator.workspace.updates import update
from mediator.workspace.workspace import Workspace
from tests.conformance import sparql_results as results
from tests.conformance.sparql_cases import (
    cases,
    check_answer,
    data_of,
    files_of,
    is_federated,
    text_of,
    written,
)
from tests.conformance.sparql_data import Loader, TableLoader, triple_table
from tests.support.http_server import HttpServer, Reply
from tests.support.suites import suite

QUERIES = cases("QueryEvaluation", "CSV", keep=lambda case: not is_federated(case))


@pytest.fixture(autouse=True)
def the_suite():
    suite("sparql")


@pytest.fixture(scope="module")
def store():
    with closing(Workspace()) as workspace:
        yield Loader(workspace)


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    folder = tmp_path_factory.mktemp("triples")
    with closing(triple_table(folder)) as database, closing(Workspace(folder)) as workspace:
        yield TableLoader(workspace, database)


@pytest.mark.parametrize("case", cases("Positive", "Negative"))
def test_syntax(case):
    file = case.one("action")
    parse = parse_update if file.path.suffix == ".ru" else parse_query
    text = Text(file.path.name, text_of(file))
    if case.kind.startswith("Positive"):
        assert parse(text, Names(prefixes={})) is not None
    else:
        with pytest.raises(mediator.ModelError, match=rf"^{file.path.name}:\d+:\d+: "):
            parse(text, Names())


@pytest.mark.parametrize("case", QUERIES)
def test_query(case, store):
    check_answer(store.holding(data_of(case)), case)


@pytest.mark.parametrize("case", [each.values[0] for each in QUERIES if each.marks])
def test_expected_failures_differ_only_in_how_numbers_are_spelt(case, store):
    check_answer(store.holding(data_of(case)), case, all_by_value=True)


@pytest.mark.parametrize("case", QUERIES)
def test_query_over_a_mapped_table(case, table):
    check_answer(table.holding(data_of(case)), case)


@pytest.mark.parametrize("case", cases("UpdateEvaluation"))
def test_update(case, store):
    workspace = store.holding(files_of(case.one("action")))
    store.loaded = None
    update(workspace, Text("update", text_of(case.one("action").one("request"))), "none")
    everything = "SELECT * { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }"
    _, actual = results.from_json(written(workspace, everything, entailment="none"))
    expected = {
        quad for path, graph in files_of(case.one("result")) for quad in results.graph_in(path, graph)
    }
    results.assert_same(actual, expected)


@pytest.mark.parametrize("case", cases("QueryEvaluation", keep=is_federated))
def test_federation(case, tmp_path):
    """Each endpoint is a workspace too, so a SERVICE inside a SERVICE also reaches only what is mapped."""
    action = case.one("action")
    with ExitStack() as stack:
        workspaces = {}

        def endpoint(name):
            def answer(request):
                query = parse_qs(request.body.decode() or request.path.partition("?")[2])["query"][0]
                headers = {"Content-Type": ox.QueryResultsFormat.JSON.media_type}
                return Reply(written(workspaces[name], query), headers=headers)

            return stack.enter_context(HttpServer(answer))

        remote = {each.one("endpoint").value: each for each in action.all("serviceData")}
        lines = [f'"{name}" = "{endpoint(name).url}"' for name in remote]
        (tmp_path / "mediator.toml").write_text(
            "\n".join(["[store]\npersistent = false\n[sparql.addresses]", *lines])
        )
        for name, data in {**remote, None: action}.items():
            workspaces[name] = Loader(stack.enter_context(closing(Workspace(tmp_path)))).holding(
                files_of(data)
            )
        check_answer(workspaces[None], case)
