"""The relational algebra that rules compile to, and what can be derived about a plan."""
