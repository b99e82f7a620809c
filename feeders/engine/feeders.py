"""Dividing a network into named feeders."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from feeders.engine.elements import Load
from feeders.engine.substations import Substations
from feeders.engine.topology import NONE, Topology, Vertices


@dataclass(frozen=True, slots=True)
class Feeder:
    """What its tops supply, less the feeders that start within it. Parallel paths give it several tops."""

    name: str
    substation: str
    tops: tuple[int, ...]
    vertices: Vertices = field(compare=False, repr=False)  # parents first

    @property
    def top(self) -> int:
        return self.tops[0]


class _Head(NamedTuple):
    name: str
    gate: int  # the feeder is de-energized with this vertex: beyond its breaker, or else its top


class _Division(NamedTuple):
    heads: dict[int, _Head]  # by top
    feeders: list[Feeder]
    numbers: Vertices


_known: WeakKeyDictionary[Topology, _Division] = WeakKeyDictionary()


def find_feeders(topology: Topology) -> list[Feeder]:
    """Return the feeders that are energized. One that starts within another comes after it.

    A feeder starts at a branch that names one. Elsewhere each branch from a source starts one or, where that
    leads to several substations or to a busbar with several switched outlets, each of those does. It is named
    after its nearest protective device, else after its first branch. Switching moves no start and no name.
    """
    return _division(topology).feeders


def feeder_numbers(topology: Topology) -> Vertices:
    """Return, for each vertex, the position of its feeder in `find_feeders`, or NONE."""
    return _division(topology).numbers


def feeder_of(topology: Topology, vertex: int) -> Feeder | None:
    number = feeder_numbers(topology)[vertex]
    return None if number == NONE else find_feeders(topology)[number]


def loads_by_feeder(topology: Topology) -> dict[str, list[Load]]:
    feeders = find_feeders(topology)
    found: dict[str, list[Load]] = {feeder.name: [] for feeder in feeders}
    numbers = feeder_numbers(topology)[topology.load_buses].tolist()
    for load, number in zip(topology.elements.loads, numbers, strict=True):
        if number != NONE:
            found[feeders[number].name].append(load)
    return found


def joined_feeders(topology: Topology) -> list[set[str]]:
    """Return each pair of feeders of which one can supply the other: through a loop, or by starting in it.

    An empty name stands for what is above the feeders, where a loop leads back to that.
    """
    names = [*(feeder.name for feeder in find_feeders(topology)), ""]
    numbers = feeder_numbers(topology)
    starts = [(top, topology.parent[top]) for feeder in find_feeders(topology) for top in feeder.tops]
    edges = [*topology.chords.items(), *(edge for edge in starts if numbers[edge[1]] != NONE)]
    return [pair for a, b in edges if len(pair := {names[numbers[a]], names[numbers[b]]}) > 1]


def _division(topology: Topology) -> _Division:
    if topology not in _known:
        is_normal = topology.normal is topology
        heads = _find_heads(topology) if is_normal else _heads_as_switched(topology)
        _known[topology] = _divide(topology, heads)
    return _known[topology]


def _find_heads(topology: Topology) -> dict[int, _Head]:
    stations = Substations(topology)
    named = {
        vertex: branch.feeder_name.strip()
        for vertex, branch in enumerate(topology.elements.branches, topology.first_branch)
        if branch.feeder_name.strip() and topology.is_fed(vertex)
    }
    above = _nearest(topology, named)
    named = {v: name for v, name in named.items() if named.get(above[topology.parent[v]]) != name}
    tops = set(named)
    for top in _source_branches(topology):
        found = stations.feeder_tops(top)
        tops |= {
            top,
            *(each for each in found if above[each] == NONE or _steps_down(topology, above[each], each)),
        }

    nearest, within = _nearest(topology, tops), {top: set[int]() for top in tops}
    own_loads = np.bincount(nearest[topology.load_buses] + 1, minlength=len(nearest) + 1)[1:]
    for top in tops:
        within.get(nearest[topology.parent[top]], set()).add(top)
    heads, twins = {}, []
    for top in tops:
        if top in named:
            heads[top] = _Head(named[top], top)
        elif own_loads[top]:
            heads[top] = _usual_head(topology, stations, top, within[top])
        elif len(within[top]) == 1 and (only := min(within[top])) in named:
            heads[top] = _Head(named[only], only)  # its breaker and transformer belong to it
        elif not within[top] and topology.across_chords(top):
            twins.append(top)
        elif not within[top] and not _is_a_stub(topology, top):
            heads[top] = _usual_head(topology, stations, top, set())
    nearest = _nearest(topology, heads)
    for top in twins:
        beside = nearest[topology.across_chords(top)[0]]
        heads |= {top: _Head(heads[beside].name, top)} if beside != NONE else {}
    return heads


def _steps_down(topology: Topology, named: int, top: int) -> bool:
    """Whether the name is on the supply side of a transformer, so that it does not speak for the outlets."""
    between = (each for each in topology.path_up(top) if topology.contains(named, each))
    return any(v >= topology.first_branch and topology.branch_at(v).kind == "transformer" for v in between)


def _is_a_stub(topology: Topology, top: int) -> bool:
    """Whether a part with no loads is only an open tie, or switchgear that leads nowhere."""
    below = topology.below(top)
    kinds = {topology.branch_at(vertex).kind for vertex in below[below >= topology.first_branch].tolist()}
    return not topology.length_km[below].any() and (len(below) == 1 or kinds == {"link"})


def _heads_as_switched(topology: Topology) -> dict[int, _Head]:
    """Keep the normal ones that are supplied the usual way, and add what a standby source has picked up."""
    normal = topology.normal
    heads = {
        top: head
        for top, head in _division(normal).heads.items()
        if all(topology.parent[vertex] == normal.parent[vertex] for vertex in (top, head.gate))
    }
    nearest = _nearest(topology, heads)
    stray = [bus for bus in topology.load_buses[nearest[topology.load_buses] == NONE] if topology.is_fed(bus)]
    stations = Substations(topology)
    for top in _source_branches(topology):
        if top not in heads and topology.contains(top, np.array(stray, dtype=np.intp)).any():
            heads[top] = _division(normal).heads.get(top) or _usual_head(topology, stations, top, set(heads))
    return heads


def _usual_head(topology: Topology, stations: Substations, top: int, within: set[int]) -> _Head:
    if not (first := stations.first_protection(top, within)):
        return _Head(topology.branch_at(top).name, top)
    nearest = min(first, key=lambda v: (topology.distance_km[v], sum(1 for _ in topology.path_up(v))))
    guards_all = stations.loads_below[nearest] == stations.loads_below[top]
    return _Head(first[nearest].name, nearest if guards_all else top)


def _divide(topology: Topology, heads: dict[int, _Head]) -> _Division:
    """Heads of one name, whatever its case, are one feeder."""
    tops: dict[str, list[int]] = {}
    for top in sorted(heads, key=lambda vertex: topology.enter[vertex]):
        tops.setdefault(heads[top].name.lower(), []).append(top)
    number_of = np.full(len(topology.parent) + 1, NONE)
    for number, own in enumerate(tops.values()):
        number_of[own] = number
    numbers = number_of[_nearest(topology, heads)]
    in_order = numbers[topology.order]
    by_feeder = topology.order[np.argsort(in_order, kind="stable")]
    _, *vertices = np.split(by_feeder, np.bincount(in_order + 1, minlength=len(tops) + 1).cumsum()[:-1])
    feeders = []
    for own, own_vertices in zip(tops.values(), vertices, strict=True):
        outermost = [top for top in own if numbers[topology.parent[top]] != numbers[top]]
        outermost.sort(key=lambda top: topology.enter[top] - topology.leave[top])
        feeders.append(Feeder(heads[own[0]].name, topology.source_of(own[0]), tuple(outermost), own_vertices))
    return _Division(heads, feeders, numbers)


def _source_branches(topology: Topology) -> list[int]:
    return topology.order[np.isin(topology.parent[topology.order], topology.roots)].tolist()


def _nearest(topology: Topology, tops: Iterable[int]) -> Vertices:
    """Return, for each vertex, the first of those on the way to its source, itself included; else NONE."""
    nearest = np.arange(len(topology.parent) + 1)
    nearest[:-1], nearest[-1], marked = topology.parent, NONE, list(tops)
    nearest[marked] = marked
    while not np.array_equal(nearest, further := nearest[nearest]):
        nearest = further
    return nearest[:-1]
