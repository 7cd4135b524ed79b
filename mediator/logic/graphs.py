"""Strongly connected components, without recursion: rule sets can be thousands of levels deep."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import TypeVar

Node = TypeVar("Node", bound=Hashable)


def components(roots: Iterable[Node], successors: Callable[[Node], Iterable[Node]]) -> Iterator[list[Node]]:
    """The components that the roots reach, each after all those that it reaches (Tarjan)."""
    index: dict[Node, int] = {}
    lowest: dict[Node, int] = {}
    open_nodes: list[Node] = []
    path: list[tuple[Node, Iterator[Node], int]] = []

    def enter(node: Node) -> None:
        index[node] = lowest[node] = len(index)
        path.append((node, iter(successors(node)), len(open_nodes)))
        open_nodes.append(node)

    for root in roots:
        if root not in index:
            enter(root)
        while path:
            node, remaining, position = path[-1]
            for successor in remaining:
                if successor not in index:
                    enter(successor)
                    break
                if successor in lowest:
                    lowest[node] = min(lowest[node], index[successor])
            else:
                path.pop()
                if lowest[node] == index[node]:
                    component = open_nodes[position:]
                    del open_nodes[position:]
                    for member in component:
                        del lowest[member]
                    yield component
                else:
                    lowest[path[-1][0]] = min(lowest[path[-1][0]], lowest[node])


def shortest_path(start: Node, end: Node, successors: Callable[[Node], Iterable[Node]]) -> list[Node]:
    """From `start` to `end`, both included. There must be a path."""
    paths = {start: [start]}
    reached = [start]
    for node in reached:
        for successor in successors(node):
            if successor not in paths:
                paths[successor] = [*paths[node], successor]
                reached.append(successor)
    return paths[end]
