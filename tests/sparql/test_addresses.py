"""SERVICE and LOAD reach only what the settings allow. Every address here is a server of the test's own."""

import pytest

import mediator
from mediator.connectors.http.addresses import Addresses
from tests.support.http_server import HttpServer, Reply
from tests.support.sparql_server import SparqlServer
from tests.support.workspaces import write

TURTLE = "<https://example.org/a> <https://example.org/p> 1 ."


def connect(folder, settings=""):
    return mediator.connect(
        write(folder, {"mediator.toml": f"[store]\npersistent = false\n[sparql]\n{settings}"})
    )


@pytest.fixture(scope="module")
def endpoint():
    turtle = "".join(f"<https://example.org/n{n}> <https://example.org/p> {n} ." for n in range(50))
    with SparqlServer(turtle) as server:
        yield server


def test_by_default_nothing_is_reached(tmp_path):
    (tmp_path / "data.ttl").write_text(TURTLE)
    with HttpServer(lambda request: Reply(TURTLE)) as server, connect(tmp_path) as m:
        for pattern in (f"SERVICE <{server.url}>", f"VALUES ?e {{ <{server.url}> }} SERVICE ?e"):
            with pytest.raises(mediator.ModelError, match="the settings do not allow"):
                m.query(f"SELECT * {{ {pattern} {{ ?s ?p ?o }} }}")
        silent = m.query(f"SELECT ?s {{ SERVICE SILENT <{server.url}> {{ ?s ?p ?o }} }}")
        assert list(silent) == [(None,)] and "do not allow" in silent.warnings[0]
        for address in (f"{server.url}data.ttl", (tmp_path / "data.ttl").as_uri()):
            with pytest.raises(mediator.ModelError, match="list it in `load`"):
                m.update(f"LOAD <{address}>")
        assert server.connections == []


def test_keys_go_with_the_pattern(tmp_path, endpoint):
    with connect(tmp_path, f'service = ["{endpoint.url}"]') as m:
        m.update("INSERT DATA { :x :likes :n3, :n4, [] }")
        for local, expected in ((":x :likes ?s", [(3,), (4,)]), ("BIND(:n7 AS ?s)", [(7,)])):
            endpoint.reset()
            assert (
                sorted(m.query(f"SELECT ?v {{ {local} SERVICE <{endpoint.url}> {{ ?s :p ?v }} }}"))
                == expected
            )
            (sent,) = endpoint.queries
            assert "VALUES (?s)" in sent and "_:" not in sent


def test_an_endpoint_that_is_a_source_is_a_graph(tmp_path, endpoint):
    with connect(write(tmp_path, {"connectors/far.toml": f'kind = "sparql"\nurl = "{endpoint.url}"\n'})) as m:
        assert sorted(m.query("SELECT ?v { GRAPH :far { ?s :p ?v } FILTER(?v > 47) }")) == [(48,), (49,)]
        assert list(m.query("SELECT ?v FROM :far { :n7 ?p ?v }")) == [(7,)]


def test_redirects_are_checked(tmp_path):
    def redirect(request):
        return Reply(status=302, headers={"Location": f"{other.url}data.ttl"})

    with (
        HttpServer(lambda request: Reply(TURTLE, headers={"Content-Type": "text/turtle"})) as other,
        HttpServer(redirect) as first,
    ):
        with connect(tmp_path, f'service = ["{first.url}"]\nload = ["{first.url}"]') as m:
            with pytest.raises(mediator.SourceError, match="which the settings do not allow"):
                m.update(f"LOAD <{first.url}data>")
            with pytest.raises(mediator.SourceError, match="which the settings do not allow"):
                m.query(f"ASK {{ SERVICE <{first.url}> {{ ?s ?p ?o }} }}")
            assert other.connections == []
        with connect(tmp_path, f'load = ["{first.url}", "{other.url}"]') as m:
            assert m.update(f"LOAD <{first.url}data> INTO GRAPH :g").inserted == 1
            assert list(m.query("SELECT ?v { GRAPH :g { :a :p ?v } }")) == [(1,)]


def test_files_load_only_from_allowed_folders(tmp_path):
    write(tmp_path, {"imports/good.ttl": TURTLE, "imports/broken.ttl": f"{TURTLE} <", "private.ttl": TURTLE})
    (tmp_path / "imports/link.ttl").symlink_to(tmp_path / "private.ttl")
    folder = (tmp_path / "imports").as_uri()
    with connect(tmp_path, 'load = ["imports"]') as m:
        for name in ("../private.ttl", "link.ttl"):
            with pytest.raises(mediator.ModelError, match="do not allow"):
                m.update(f"LOAD <{folder}/{name}>")
        assert m.update(f"LOAD SILENT <{folder}/broken.ttl>").inserted == 0
        assert m.update(f"LOAD <{folder}/good.ttl>").inserted == 1


def test_what_an_allowed_address_covers():
    """Nothing is called here."""
    addresses = Addresses("load", ["https://one.example/open/", "https://two.example/sparql"])
    for url in ("https://ONE.example:443/open/a.ttl?v=2", "https://two.example/sparql"):
        assert addresses.locate(url) == url
    for url in (
        *("https://one.example/open/../a", "https://one.example/open/%2e%2e/a", "https://one.example/opener"),
        *(
            "http://one.example/open/",
            "https://one.example:8443/open/",
            "https://one.example@three.example/open/",
        ),
        *("https://two.example/sparql/more", "https://two.example/sparql?update=x"),
    ):
        with pytest.raises(mediator.ModelError):
            addresses.locate(url)
