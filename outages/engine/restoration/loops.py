"""What loops and parallel paths change for a plan, whose own configurations are radial."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from typing import TypeVar

Edge = TypeVar("Edge", bound=Hashable)


def on_cycles(edges: Iterable[tuple[Edge, int, int]]) -> set[Edge]:
    """Return the edges of a graph without which their two ends would still be joined."""
    neighbours = defaultdict(list)
    for edge, first, second in edges:
        neighbours[first].append((edge, second))
        neighbours[second].append((edge, first))
    found: set[Edge] = set()
    depth: dict[int, int] = {}
    above: dict[int, tuple[Edge, int]] = {}
    for root in neighbours:
        waiting = [] if root in depth else [root]
        depth.setdefault(root, 0)
        for near in waiting:
            for edge, far in neighbours[near]:
                if far not in depth:
                    depth[far], above[far] = depth[near] + 1, (edge, near)
                    waiting.append(far)
                elif edge not in found and (near not in above or above[near][0] != edge):
                    found.add(edge)
                    ends = [near, far]
                    while ends[0] != ends[1]:
                        ends.sort(key=depth.__getitem__)
                        step, ends[1] = above[ends[1]]
                        found.add(step)
    return found
