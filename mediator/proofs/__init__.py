"""Why a fact holds, and why not. Nothing here evaluates a rule: every witness is an answer of the engine."""
