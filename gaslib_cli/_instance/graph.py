"""Graph walks, none of which recurses."""

from collections.abc import Iterable


def components(nodes: Iterable[str], arcs: Iterable[tuple[str, str]]) -> dict[str, int]:
    """Each node's component, numbered in the order of `nodes`. Unlisted arc ends count too."""
    parent = {node: node for node in nodes}

    def root(node: str) -> str:
        above = parent.setdefault(node, node)
        while above != node:
            parent[node] = parent[above]
            node, above = above, parent[above]
        return node

    for tail, head in arcs:
        parent[root(tail)] = root(head)
    numbers: dict[str, int] = {}
    return {node: numbers.setdefault(root(node), len(numbers)) for node in list(parent)}


def reachable(starts: Iterable[str], arcs: Iterable[tuple[str, str]]) -> set[str]:
    successors: dict[str, list[str]] = {}
    for tail, head in arcs:
        successors.setdefault(tail, []).append(head)
    reached = set(starts)
    waiting = list(reached)
    while waiting:
        for head in successors.get(waiting.pop(), ()):
            if head not in reached:
                reached.add(head)
                waiting.append(head)
    return reached
