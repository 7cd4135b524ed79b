"""A folder of settings, sources, rules and views, loaded and kept current."""
