"""RDF in and out. pyoxigraph parses and serialises; terms pass through here as Arrow columns."""
