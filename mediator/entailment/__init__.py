"""Rules that follow from the schema."""
