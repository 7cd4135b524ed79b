"""R2RML mappings, read as rules over a SQL source, and Ontop's .obda files, converted to R2RML."""
