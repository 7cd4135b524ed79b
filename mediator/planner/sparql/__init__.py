"""Lowers SPARQL's syntax tree to the algebra, over the plans of the model's predicates.

`forms` has the way in. Everything after it, from the simplifier to the engine, is shared with ObjectLogic.
"""
