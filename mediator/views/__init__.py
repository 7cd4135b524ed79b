"""Running queries and views, and writing their answers."""
