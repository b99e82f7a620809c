"""Files say which feeder each branch belongs to; the register, at which branch each feeder starts."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from feeders.engine.elements import Elements
from feeders.engine.feeders import find_feeders
from feeders.engine.topology import NONE, Topology

MAX_NAME_LENGTH = 200


def with_feeder_names(elements: Elements, feeder_of: Mapping[str, str]) -> Elements:
    """Name each feeder that has one head. A name that covers several feeders is the whole model's."""
    if not feeder_of:
        return elements
    normal = Topology(elements)
    if len(set(feeder_of.values())) == 1 and len(find_feeders(normal)) > 1:
        return elements
    inherited: dict[int, str] = {NONE: ""}
    heads: dict[str, str] = {}
    for vertex in normal.order.tolist():
        inherited[vertex] = above = inherited[int(normal.parent[vertex])]
        if vertex >= normal.first_branch and len(normal.below(vertex)) > 1:
            branch = normal.branch_at(vertex).name
            inherited[vertex] = feeder_of.get(branch) or above
            if inherited[vertex] != above:
                heads[branch] = inherited[vertex][:MAX_NAME_LENGTH]
    counts = Counter(heads.values())
    branches = (
        replace(each, feeder_name=heads[each.name]) if counts[heads.get(each.name, "")] == 1 else each
        for each in elements.branches
    )
    return replace(elements, branches=tuple(branches))
