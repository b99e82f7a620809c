"""The part of a network that one fault concerns: its feeder, and the feeders that can help."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from feeders.engine.elements import Device
from feeders.engine.topology import NONE
from feeders.engine.zones import Link, components
from foundation.errors import InputError
from outages.engine.restoration.grid import Grid
from outages.engine.restoration.loops import on_cycles
from outages.engine.restoration.problem import Incident
from outages.engine.restoration.reduction import reduce
from outages.engine.restoration.supply import Supply
from outages.engine.restoration.zones import Arc, Feeds, Switch, Zone, rooted


class Area:
    """A device that is locked, or no quicker than the repair, is not operated, and so bounds no zone.

    Nor is one on a loop that the fault leaves whole. So the zones are radial, but for the faulted one.
    """

    def __init__(self, grid: Grid, incident: Incident) -> None:
        self.grid, self.incident = grid, incident
        self.fault = grid.before.branch(incident.branch)
        operable = {link: devices for link in grid.links if (devices := self._to_operate(link))}
        zones, zone_of = self._divide(operable)
        self.dead_sources = frozenset(
            source.name
            for source in grid.elements.sources
            if self._trips_the_source(grid.before.bus(source.bus))
        )
        self.kept_closed = self._on_whole_loops(operable, zone_of) if grid.is_meshed else set()
        if self.kept_closed:
            operable = {link: devices for link, devices in operable.items() if link not in self.kept_closed}
            zones, zone_of = self._divide(operable)
        self._join(operable, zone_of)
        self._add_roots(zone_of)
        self._mark_feeds(zones, zone_of)
        self.zones = reduce(zones, grid.rules.feeders_away)
        self.zone_of = {vertex: zone for zone in self.zones for vertex in zone.vertices}
        self.arcs = [arc for zone in self.zones for arc in zone.arcs_in]
        self.switches = list(dict.fromkeys(switch for zone in self.zones for switch in zone.switches))

    @cached_property
    def present(self) -> Feeds:
        return rooted([zone.present for zone in self.zones if zone.present])

    @cached_property
    def has_impedances(self) -> bool:
        return not self.grid.wires.lacks_impedance[list(self.zone_of)].any()

    @cached_property
    def open_edges(self) -> set[tuple[int, int]]:
        """The bus and branch of each link that is open now."""
        return {
            (link.bus, link.branch) for link in self.grid.links if link.is_open(self.incident.open_devices)
        }

    @cached_property
    def _now(self) -> Supply:
        return Supply(self.grid, self.incident.open_devices)

    def _to_operate(self, link: Link) -> list[Device]:
        """To close it, all that are open; to open it, each pole's quickest. None if it cannot be done."""
        incident, minutes = self.incident, self.grid.assumptions.switch_minutes

        def is_usable(device: Device) -> bool:
            return device.name.lower() not in incident.locked and minutes(device) < incident.repair_minutes

        if link.is_open(incident.open_devices):
            devices = [device for device in link.devices if device.name.lower() in incident.open_devices]
            return devices if all(map(is_usable, devices)) else []
        choices = [list(filter(is_usable, pole)) for pole in link.poles]
        return [min(pole, key=minutes) for pole in choices] if all(choices) else []

    def _divide(self, operable: dict[Link, list[Device]]) -> tuple[list[Zone], list[Zone]]:
        """The zones, and the zone of each vertex."""
        grid = self.grid
        joined = [
            (grid.zone_of[link.bus], grid.zone_of[link.branch])
            for link in grid.links
            if link not in operable and not link.is_open(self.incident.open_devices)
        ]
        numbers = components(int(grid.zone_of.max()) + 1, joined)[grid.zone_of]
        zones = [Zone(number) for number in range(int(numbers.max()) + 1)]
        zone_of = [zones[number] for number in numbers.tolist()]
        for vertex, zone in enumerate(zone_of):
            zone.vertices.append(vertex)
        for position, bus in enumerate(grid.before.load_buses.tolist()):
            zone_of[bus].loads.append(position)
        for generator in grid.generators:
            zone_of[grid.before.bus(generator.bus)].generators.append(generator)
        zone_of[self.fault].is_faulted = not self.incident.is_temporary
        return zones, zone_of

    def _on_whole_loops(self, links: Iterable[Link], zone_of: list[Zone]) -> set[Link]:
        """Return the closed ones on a loop, or between two live sources, that avoids the faulted zone."""
        grid = self.grid
        edges: list[tuple[Link | str, int, int]] = [
            (link, zone_of[link.bus].number, zone_of[link.branch].number)
            for link in links
            if not link.is_open(self.incident.open_devices)
            if not (zone_of[link.bus].is_faulted or zone_of[link.branch].is_faulted)
        ]
        live = (source for source in grid.elements.sources if source.name not in self.dead_sources)
        edges += [(source.name, NONE, zone_of[grid.before.bus(source.bus)].number) for source in live]
        return {edge for edge in on_cycles(edges) if isinstance(edge, Link)}

    def _join(self, operable: dict[Link, list[Device]], zone_of: list[Zone]) -> None:
        grid = self.grid
        for link, devices in operable.items():
            sides = (zone_of[link.bus], zone_of[link.branch])
            if sides[0] is sides[1]:
                continue
            is_closed = not link.is_open(self.incident.open_devices)
            minutes = max(map(grid.assumptions.switch_minutes, devices))
            switch = Switch(link, sides, is_closed, devices, minutes)
            for child in sides:
                child.switches.append(switch)
                near, far = (link.bus, link.branch) if child is sides[1] else (link.branch, link.bus)
                is_usual = bool(grid.before.contains(near, far))
                if is_usual or self._has_the_phases(link, child):
                    is_usual |= bool(grid.before.meshed[link.branch]) and not link.is_open(
                        grid.before.open_devices
                    )
                    arc = Arc(child, switch.other(child), switch, is_closed=is_closed, is_usual=is_usual)
                    arc.minutes = 0.0 if is_closed else minutes
                    switch.arcs.append(arc)
                    child.arcs_in.append(arc)

    def _has_the_phases(self, link: Link, zone: Zone) -> bool:
        """A single-phase tie cannot feed three phases, nor can a single-phase lateral feed its trunk."""
        counts, entered = self.grid.phase_count, self.grid.before.enter[zone.vertices]
        top = zone.vertices[int(entered.argmin())]
        return entered.min() < 0 or min(counts[link.bus], counts[link.branch]) >= counts[top]

    def _add_roots(self, zone_of: list[Zone]) -> None:
        grid, incident = self.grid, self.incident
        for source in grid.elements.sources:
            zone = zone_of[grid.before.bus(source.bus)]
            is_on = source.name not in self.dead_sources
            zone.is_stiff = is_on and len(zone.vertices) == 1 and source.primitive is None
            if is_on or not incident.is_temporary:
                zone.arcs_in.insert(0, Arc(zone, source=source, is_closed=is_on, is_usual=True))
        if (minutes := grid.rules.island_minutes) < incident.repair_minutes:
            for generator in filter(grid.can_form, grid.generators):
                zone = zone_of[grid.before.bus(generator.bus)]
                zone.arcs_in.append(Arc(zone, generator=generator, minutes=minutes))

    def _trips_the_source(self, source_bus: int) -> bool:
        """With no open device above the fault, the protection behind the source must have cleared it."""
        before = self.grid.before
        if self.grid.is_meshed:
            return self._now.are_joined(source_bus, self.fault)
        above = {device.name.lower() for device in before.devices_above(self.fault)}
        return bool(before.contains(source_bus, self.fault)) and not above & self.incident.open_devices

    def _mark_feeds(self, zones: list[Zone], zone_of: list[Zone]) -> None:
        """Find what feeds each zone now, and take away the ways into those that must stay dead."""
        grid, arcs = self.grid, [arc for zone in zones for arc in zone.arcs_in]
        for zone, arc in rooted([arc for arc in arcs if arc.is_closed]).items():
            zone.present = arc
        if zone_of[self.fault].is_faulted and zone_of[self.fault].present:
            raise InputError(f"{self.incident.branch} has supply as the network is switched now")
        for vertex in grid.before.order.tolist():
            zone_of[vertex].was_fed = True
        barred = {zone_of[vertex] for vertex in np.flatnonzero(grid.is_barred).tolist()}
        dead = {zone for zone in zones if zone.is_faulted or (zone in barred and not zone.present)}
        for zone in zones:
            usable = [] if zone in dead else [arc for arc in zone.arcs_in if arc.parent not in dead]
            has_source = zone.present and zone.present.source
            zone.arcs_in = [zone.present] if zone.present and has_source else usable
        kept: dict[Switch | None, list[Arc]] = defaultdict(list)
        for arc in (arc for zone in zones for arc in zone.arcs_in):
            kept[arc.switch].append(arc)
        for switch in (switch for zone in zones for switch in zone.switches):
            switch.arcs = kept[switch]
