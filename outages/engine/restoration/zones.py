"""The graph that a restoration is solved on: zones, and the arcs through which each could be fed."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from feeders.engine.elements import Device, Generator, Source
from feeders.engine.zones import Link


@dataclass(eq=False)
class Zone:
    """What is switched as one."""

    number: int
    vertices: list[int] = field(default_factory=list)
    loads: list[int] = field(default_factory=list)  # positions in the network's loads
    generators: list[Generator] = field(default_factory=list)
    is_faulted: bool = False
    is_stiff: bool = False  # only an ideal source's bus, so its feeders cannot affect each other
    was_fed: bool = False  # before the fault
    present: "Arc | None" = None  # what feeds it now
    arcs_in: "list[Arc]" = field(default_factory=list, repr=False)
    switches: "list[Switch]" = field(default_factory=list, repr=False)

    def __hash__(self) -> int:
        return self.number  # so that sets are walked in the same order on every run


@dataclass(eq=False)
class Switch:
    """A link that can be operated before the repair is over."""

    link: Link
    zones: tuple[Zone, Zone]  # of its bus, and of its branch
    is_closed: bool
    devices: list[Device]  # those to operate, to change its state
    minutes: float
    arcs: "list[Arc]" = field(default_factory=list, repr=False)

    def other(self, zone: Zone) -> Zone:
        return self.zones[zone is self.zones[0]]


@dataclass(eq=False)
class Arc:
    """A way to feed `child`: from `parent` through a switch, from a source, or as a generator's island."""

    child: Zone
    parent: Zone | None = None
    switch: Switch | None = None
    source: Source | None = None
    generator: Generator | None = None
    is_closed: bool = False  # it needs no operation
    is_usual: bool = False  # it fed the zone before the fault
    minutes: float = 0.0  # until it can be closed

    @property
    def operations(self) -> int:
        return 0 if self.is_closed else len(self.switch.devices) if self.switch else 1

    @property
    def name(self) -> str:
        if self.switch:
            return ", ".join(device.name for device in self.switch.devices)
        return self.generator.name if self.generator else self.source.name if self.source else ""


Feeds = dict[Zone, Arc]  # a radial configuration: what feeds each zone that has supply, parents first


def path_up(feeds: Feeds, zone: Zone | None) -> Iterator[Arc]:
    while zone is not None:
        yield (arc := feeds[zone])
        zone = arc.parent


def rooted(arcs: list[Arc]) -> Feeds:
    """Those of the arcs that a source or generator reaches, the first way that it does."""
    leaving: dict[Zone | None, list[Arc]] = {}
    for arc in arcs:
        leaving.setdefault(arc.parent, []).append(arc)
    feeds: Feeds = {}
    waiting = leaving.get(None, [])
    for arc in waiting:
        if arc.child not in feeds:
            feeds[arc.child] = arc
            waiting += leaving.get(arc.child, [])
    return feeds


def trees(feeds: Feeds) -> list[Feeds]:
    """The parts that cannot affect each other. Each feeder of a stiff zone is one, with that zone."""
    found: list[Feeds] = []
    tree_of: dict[Zone, Feeds] = {}
    for zone, arc in feeds.items():
        if arc.parent is None or arc.parent.is_stiff:
            found.append({arc.parent: feeds[arc.parent]} if arc.parent else {})
            tree_of[zone] = found[-1]
        else:
            tree_of[zone] = tree_of[arc.parent]
        tree_of[zone][zone] = arc
    return [tree for tree in found if not all(zone.is_stiff for zone in tree)]
