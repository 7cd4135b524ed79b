"""Puts the data of one SPARQL case after another into one workspace."""

import sqlite3

from mediator.languages.rdf.inputs import Input
from mediator.languages.rdf.reader import RdfReader
from mediator.logic.values import IRI
from mediator.store.format import NO_DOCUMENT
from tests.conformance.sparql_results import graph_in
from tests.support.workspaces import write

_FILES = {
    "mediator.toml": "[store]\npersistent = false\n",
    "connectors/db.toml": 'kind = "sql"\nurl = "sqlite:///triples.db"\n',
    "mappings/triples.ol": """
row(?S, ?P, ?Kind, ?Text, ?Label) :-
    ?_:triples[subject_kind -> ?SK, subject -> ?ST, predicate -> ?PT,
               kind -> ?Kind, text -> ?Text, label -> ?Label]@db,
    ?S := _if(?SK = "uri", _iri(?ST), _blankNode(?ST)), ?P := _iri(?PT).

?S[?P -> ?O] :- row(?S, ?P, ?Kind, ?Text, ?_), ?Kind != "literal",
    ?O := _if(?Kind = "uri", _iri(?Text), _blankNode(?Text)).
?S[?P -> ?O] :- row(?S, ?P, "literal", ?Text, ?Label),
    ?O := _coalesce(_typedLiteral(?Text, ?Label), _languageString(?Text, ?Label)).
""",
}


class Loader:
    def __init__(self, workspace):
        self.workspace = workspace
        self.loaded = []

    def holding(self, files):
        """Each file with the IRI of its graph, or None."""
        if files != self.loaded:
            self.loaded = None
            with self.workspace.transaction() as transaction, transaction.store.staging() as staged:
                store = transaction.store
                for graph in [None, *store.graphs()]:
                    store.drop_graph(graph)
                for path, graph in files:
                    reader = RdfReader(Input.of_file(path, path.name), path.as_uri(), f"{path} {graph}")
                    for quads in reader.batches():
                        staged.add_quads(quads.into(graph and IRI(graph)), NO_DOCUMENT)
                store.add(staged)
                for graph in {IRI(graph) for _, graph in files if graph}.difference(store.graphs()):
                    store.create_graph(graph)
            self.loaded = files
        return self.workspace


class TableLoader(Loader):
    """The default graph goes into the table, and only named graphs into the store."""

    def __init__(self, workspace, database):
        super().__init__(workspace)
        self._database = database

    def holding(self, files):
        triples = (dict(each) for path, graph in files if graph is None for each in graph_in(path))
        rows = [(*t["s"][:2], t["p"][1], *t["o"][:2], (t["o"][2] or "").lstrip("@")) for t in triples]
        with self._database:
            self._database.execute("DELETE FROM triples")
            self._database.executemany("INSERT INTO triples VALUES (?, ?, ?, ?, ?, ?)", rows)
        return super().holding([(path, graph) for path, graph in files if graph])


def triple_table(folder):
    """Makes a workspace that maps a table of triples, and gives the open database."""
    database = sqlite3.connect(write(folder, _FILES) / "triples.db")
    columns = ("subject_kind", "subject", "predicate", "kind", "text", "label")
    database.executescript(f"PRAGMA synchronous = OFF; CREATE TABLE triples ({' TEXT, '.join(columns)} TEXT)")
    return database
