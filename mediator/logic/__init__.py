"""Values, terms, rules and errors: the model that every language lowers into."""
