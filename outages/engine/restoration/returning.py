"""The way back, after the repair, to how the network was switched before the fault."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from feeders.engine.as_operated import stands_for_cut
from feeders.engine.topology import Topology, Vertices
from feeders.engine.zones import Link
from outages.engine.restoration.order import Step, closing_text, energise, label, release
from outages.engine.restoration.supply import Supply


def return_order(supply: Supply, has_tripped: Collection[str], set_generators: list[str]) -> list[Step]:
    """From the source outwards, and those who have waited first.

    A part is cut from its temporary supply just before it gets its usual one.
    So at no step does a supply carry more than it did either before the fault or during the repair.
    """
    way, grid = _Way(supply), supply.grid
    before, open_devices = grid.before, supply.open_devices
    for source in grid.elements.sources:
        if source.name in way.supply.dead_sources:
            way.cut_off(before.bus(source.bus))
            way.take(energise(source.name))
    for device in filter(stands_for_cut, grid.elements.devices):  # mended while the line is still dead
        is_own = device.name.lower() in open_devices - before.open_devices
        if is_own and not way.supply.is_live[list(before.edge_of(device))].any():
            way.take(Step(action="close", name=device.name, text=closing_text(device, False)))
    open_devices = way.supply.open_devices
    opened = [link for link in grid.links if link.is_open(open_devices - before.open_devices)]
    beyond = {link: max(link.bus, link.branch, key=lambda vertex: before.enter[vertex]) for link in opened}
    while beyond:
        tops = np.array(list(beyond.values()))
        nearest = [link for link, top in beyond.items() if not _is_below_another(before, top, tops)]
        link = min(nearest, key=lambda each: (way.supply.is_live[beyond[each]], before.enter[beyond[each]]))
        way.cut_off(beyond.pop(link))
        for device in link.devices:
            if (name := device.name.lower()) in open_devices - before.open_devices:
                way.take(
                    Step(action="close", name=device.name, text=closing_text(device, name in has_tripped))
                )
    for link in way.ties():
        way.open(link)
    return way.steps + [release(name) for name in set_generators]


def _is_below_another(before: Topology, vertex: int, others: Vertices) -> bool:
    entered = before.enter[vertex]
    return bool(((before.enter[others] < entered) & (entered < before.leave[others])).any())


class _Way:
    def __init__(self, supply: Supply) -> None:
        self.grid, self.supply = supply.grid, supply
        self.steps: list[Step] = []

    def ties(self) -> list[Link]:
        closed = self.grid.before.open_devices - self.supply.open_devices
        return [link for link in self.grid.links if link.is_open(closed)]

    def cut_off(self, vertex: int) -> None:
        """Part what would be energised with this vertex from every tie and island."""
        grid = self.grid
        as_usual = Supply(grid, self.supply.open_devices | grid.before.open_devices)
        for link in self.ties():
            if as_usual.are_joined(vertex, link.bus) or as_usual.are_joined(vertex, link.branch):
                self.open(link)
        for generator in grid.generators:
            if generator.name in self.supply.islands and as_usual.are_joined(
                vertex, grid.before.bus(generator.bus)
            ):
                self.take(
                    Step(
                        action="stop",
                        name=generator.name,
                        text=f"Stop the island of generator {generator.name}",
                    )
                )

    def open(self, link: Link) -> None:
        for device in link.devices:
            if device.name.lower() in self.grid.before.open_devices - self.supply.open_devices:
                self.take(Step(action="open", name=device.name, text=f"Open {label(device)}"))

    def take(self, step: Step) -> None:
        former, self.supply = self.supply.loads, self.supply.after(step.action, step.name)
        loads = self.supply.loads
        self.steps.append(replace(step, restores=sorted(loads - former), interrupts=sorted(former - loads)))
