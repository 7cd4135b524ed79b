"""The strategies that decide at run time which rule runs next. The others only rewrite the rules."""

from mediator.engine.strategies.filtering import dynamic_filtering
from mediator.engine.strategies.qsq import query_subquery

CONTROL_LOOPS = {"dynamic-filtering": dynamic_filtering, "qsq": query_subquery}
