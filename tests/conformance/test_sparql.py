"""The W3C's SPARQL 1.0 and 1.1 suites, over the store."""

from contextlib import ExitStack, closing
from urllib.parse import parse_qs

import pyoxigraph as ox
import pytest

import mediator
from mediator.languages.sparql.reader import parse_query, parse_update
from mediator.logic.errors import Text
from mediator.logic.names import Names
from mediator.workspace.loading import Load
from mediator.workspace.updates import update
from mediator.workspace.workspace import Workspace
from tests.conformance import sparql_results as results
from tests.conformance.sparql_cases import cases, check_answer, graphs_named_in, text_of, written
from tests.support.http_server import HttpServer, Reply
from tests.support.suites import suite


@pytest.fixture(autouse=True)
def the_suite():
    suite("sparql")


class Loader:
    """One workspace for all cases. Those that follow each other often have the same data."""

    def __init__(self, workspace):
        self.workspace = workspace
        self.loaded = []

    def holding(self, files):
        """Each file with the IRI of its graph, or None."""
        if files != self.loaded:
            self.loaded = None
            with self.workspace.transaction() as transaction:
                update(self.workspace, Text("update", "DROP ALL"))
                for path, graph in files:
                    Load(self.workspace, graph, path.as_uri()).paths([path])
                    if graph:
                        transaction.store.create_graph(mediator.IRI(graph))
            self.loaded = files
        return self.workspace


@pytest.fixture(scope="module")
def store():
    with closing(Workspace()) as workspace:
        yield Loader(workspace)


def files_of(state):
    named = (
        (each.one("graph").path, each.one("label").value) if each.one("graph") else (each.path, each.value)
        for each in state.all("graphData")
    )
    return [*((each.path, None) for each in state.all("data")), *named]


def is_federated(case):
    return case.one("action").one("query").path.parent.name == "service"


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


@pytest.mark.parametrize("case", cases("QueryEvaluation", "CSV", keep=lambda case: not is_federated(case)))
def test_query(case, store):
    asked = ((path, path.as_uri()) for path in graphs_named_in(case))
    check_answer(store.holding(list(dict.fromkeys([*files_of(case.one("action")), *asked]))), case)


@pytest.mark.parametrize("case", cases("UpdateEvaluation"))
def test_update(case, store):
    workspace = store.holding(files_of(case.one("action")))
    store.loaded = None
    update(workspace, Text("update", text_of(case.one("action").one("request"))), "none")
    everything = "SELECT * { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }"
    _, actual = results.from_json(written(workspace, everything, entailment="none"))
    expected = {quad for path, graph in files_of(case.one("result")) for quad in results.graph_in(path, graph)}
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
        (tmp_path / "mediator.toml").write_text("\n".join(["[store]\npersistent = false\n[sparql.addresses]", *lines]))
        for name, data in {**remote, None: action}.items():
            workspaces[name] = Loader(stack.enter_context(closing(Workspace(tmp_path)))).holding(files_of(data))
        check_answer(workspaces[None], case)
