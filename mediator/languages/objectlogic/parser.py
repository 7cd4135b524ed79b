"""Runs the LALR tables over the tokens of one statement."""

from __future__ import annotations

from mediator.languages.objectlogic.diagnosis import unexpected_token
from mediator.languages.objectlogic.syntax import MAX_DEPTH, Node, too_deep
from mediator.languages.objectlogic.tables import END, tables
from mediator.logic.errors import Text

# Nodes that a reader of the text would not count as a level of nesting.
_WEIGHTLESS = frozenset(
    {"", "sequence", "arrow_slot", "colon_slot", "fact", "rule", "query", "constraint", "term"}
)


def parse(text: Text, tokens: list[Node]) -> Node:
    actions, productions, state, accept = tables()
    # `below[n]` is the state in which `nodes[n]` was read.
    below: list[int] = []
    nodes: list[Node] = []
    for position, token in enumerate([*tokens, Node(END, 0, 0)]):
        kind = token.kind
        while state != accept:
            action = actions[state].get(kind)
            if action is None:
                acceptable = {each for each in actions[state] if _can_read([*below, state], each)}
                raise unexpected_token(text, tokens, position, acceptable)
            if action >= 0:
                below.append(state)
                nodes.append(token)
                state = action
                break
            origin, size, kept, node_kind = productions[~action]
            if node_kind is not None:
                node = _phrase(node_kind, nodes[-size:], kept)
                if node.depth > MAX_DEPTH:
                    raise too_deep(node.span(text))
                nodes[-size:] = (node,)
            elif size > 1:
                nodes[-size:] = (nodes[kept[0] - size],)
            if size > 1:
                del below[1 - size :]
            state = actions[below[-1]][origin]
    return nodes[0]


def _phrase(kind: str, symbols: list[Node], kept: list[int]) -> Node:
    children: list[Node] = []
    depth = 0
    for position in kept:
        child = symbols[position]
        if child.kind:
            children.append(child)
        elif children or not isinstance(child.children, list):
            children += child.children
        else:
            # Taking the list over, not copying it, keeps long lists linear.
            children = child.children
        if child.depth > depth:
            depth = child.depth
    return Node(kind, symbols[0].start, symbols[-1].end, "", children, depth + (kind not in _WEIGHTLESS))


def _can_read(states: list[int], kind: str) -> bool:
    """LALR states also list tokens that turn out wrong a few reductions later; this plays those through."""
    actions, productions, _, _ = tables()
    while (action := actions[states[-1]].get(kind)) is not None and action < 0:
        origin, size, _, _ = productions[~action]
        del states[-size:]
        states.append(actions[states[-1]][origin])
    return action is not None
