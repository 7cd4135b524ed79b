"""SPARQL's operators, functions and aggregates, each named `sparql:` and what SPARQL calls it.

They take terms, and an error is no value. Where the types show that an ordinary built-in means the same, a
call becomes that one, which sources can run. ObjectLogic cannot name them, and loads none of this.
"""

from mediator.builtins.library.sparql import aggregates, casts, operators, patterns, strings, terms, values

FUNCTIONS = tuple(
    each
    for module in (values, operators, terms, casts, strings, patterns, aggregates)
    for each in module.FUNCTIONS
)
AGGREGATORS = aggregates.AGGREGATORS
