"""What every reader of CIM equipment needs: its buses, phases, units and whether it is in service."""

import re
from collections.abc import Callable, Iterable

from feeders.engine.admittance import PHASES
from feeders.engine.elements import Branch, End
from feeders.formats.exchange import branches
from feeders.formats.exchange.assembly import Assembly, Unconnected
from feeders.formats.exchange.cim.rdf import Model, Resource
from feeders.formats.exchange.cim.units import units_of
from foundation.errors import InputError

_NODES = {"A": 1, "B": 2, "C": 3, "s1": 1, "s2": 2, "N": 0}


class Grid:
    def __init__(self, model: Model) -> None:
        self.model, self.assembly = model, Assembly(_frequency_hz(model))
        self.buses: dict[Resource, str] = {}  # by terminal
        self.routes: dict[str, Resource] = {}  # the line that each branch was read from
        self.was_read: set[Resource] = set()
        self.to_kv, self.to_kw, self.to_km = units_of(model)

    def each(self, kinds: Iterable[str], read: Callable[[Resource], object]) -> None:
        for resource in self.model.all(*kinds):
            self.was_read.add(resource)
            with self.assembly.reading(resource.kind, resource.tag):
                read(resource)

    def terminals(self, equipment: Resource, count: int) -> list[Resource]:
        terminals = equipment.in_order("Terminal")
        if len(terminals) < count:
            raise Unconnected(f"it has {len(terminals)} of its {count} terminal(s)")
        return terminals[:count]

    def bus(self, terminal: Resource, equipment: Resource) -> str:
        """Return the terminal's connectivity node or, in a bus-branch model, its topological node."""
        if terminal not in self.buses:
            node = terminal.one("ConnectivityNode") or terminal.named("ConnectivityNode")
            node = node or terminal.one("TopologicalNode") or terminal.named("TopologicalNode")
            if not node:
                self.assembly.warn("Equipment with a terminal on no node", equipment.tag.name)
            bus = self.buses[terminal] = self.assembly.bus((node or terminal).tag, (node or terminal).id)
            rated = (
                node,
                node.one("TopologicalNode"),
                node.one("VoltageLevel"),
                equipment,
                equipment.one("VoltageLevel"),
            )
            base = next(filter(None, (each.one("BaseVoltage") for each in rated)), None)
            if base and equipment.kind != "PowerTransformer":
                self.assembly.rate(bus, base.size("nominalVoltage") * self.to_kv)
        return self.buses[terminal]

    def ends(self, equipment: Resource) -> tuple[str, str]:
        first, second = self.terminals(equipment, 2)
        return self.bus(first, equipment), self.bus(second, equipment)

    def note_branch(self, equipment: Resource, branch: Branch, terminals: dict[End, Resource]) -> None:
        """Note its feeder, and open it where it is out of service or disconnected."""
        if feeder := equipment.one("Feeder") or equipment.one("Line").one("Feeder"):
            self.assembly.feeder_of[branch.name] = feeder.tag.name
        opened = [end for end, terminal in terminals.items() if not terminal.flag("connected", default=True)]
        for end in (opened or ([] if is_in_service(equipment) else list(terminals)))[:1]:
            branches.take_out_of_service(self.assembly, branch, end)


def _frequency_hz(model: Model) -> float:
    return (
        50.0 if any(each.text("frequency").startswith("50") for each in model.all("BaseFrequency")) else 60.0
    )


def is_in_service(equipment: Resource) -> bool:
    return equipment.flag("normallyInService", default=True) and equipment.flag("inService", default=True)


def nodes_in(code: str) -> list[int]:
    """Return the nodes of a phase code in its order, with 0 for the neutral. A service's legs are 1 and 2."""
    return [_NODES[each] for each in re.findall("s1|s2|[ABCN]", code.replace("s12", "s1s2"))]


def phases_of(equipment: Resource) -> list[int]:
    """Return those that its terminals state, or else all three."""
    codes = (each.text("phases") for each in (*equipment.in_order("Terminal"), equipment))
    return [node for node in dict.fromkeys(nodes_in(next(filter(None, codes), ""))) if node] or list(PHASES)


def node_of(part: Resource, name: str = "phase") -> int:
    if not (nodes := nodes_in(part.text(name))):
        raise InputError(
            f"has a {part.kind} whose phase, {part.text(name)!r}, is none of A, B, C, N, s1 and s2"
        )
    return nodes[0]
