import pytest

from tests.support.sparql_server import SparqlServer
from tests.support.web_plans import PREFIXES, sparql


@pytest.fixture(scope="session")
def oxigraph():
    with SparqlServer() as server:
        yield server


@pytest.fixture
def server(oxigraph):
    oxigraph.answer, oxigraph.row_limit, oxigraph.delay = oxigraph.forward, None, 0
    oxigraph.reset()
    return oxigraph


@pytest.fixture
def source(server):
    """Makes a connector to the server, after loading some Turtle into it."""
    made = []

    def make(turtle, **settings):
        server.load(PREFIXES + turtle)
        made.append(sparql(server.url, **settings))
        return made[-1]

    yield make
    for each in made:
        each.close()
