"""The rated voltage of every bus, also where the model sets none or a switch keeps the bus dead."""

import math
from collections import defaultdict, deque

from opendssdirect import dss

from feeders.formats.opendss import circuit
from feeders.formats.opendss.model import Model
from feeders.formats.opendss.sources import line_kv
from feeders.formats.opendss.states import DELIVERY_CLASSES

# OpenDSS gives each bus the nearest of the listed bases, however far off that is.
BASE_TOLERANCE = 0.12


def stated_bases() -> dict[str, float]:
    bases = {}
    for index, bus in enumerate(dss.Circuit.AllBusNames()):
        dss.Circuit.SetActiveBusi(index)
        bases[bus] = round(dss.Bus.kVBase() * math.sqrt(3), 9)
    return bases


def rated_kv(model: Model, bases: dict[str, float]) -> dict[str, float]:
    """Line-to-line kV of each bus that a source reaches with every switch closed."""
    # A neighbour, and its voltage where a transformer changes it.
    neighbours: dict[str, list[tuple[str, float | None]]] = defaultdict(list)
    for part in circuit.parts(model, *DELIVERY_CLASSES):
        buses = circuit.terminal_buses()
        levels = _winding_kv() if part.dss_class in ("transformer", "autotrans") else [0.0] * len(buses)
        for near, near_kv in zip(buses, levels, strict=True):
            neighbours[near] += [
                (far, None if math.isclose(near_kv, far_kv, rel_tol=0.01) else far_kv)
                for far, far_kv in zip(buses, levels, strict=True)
            ]
    waiting = deque(
        (circuit.terminal_buses()[0], line_kv())
        for _ in circuit.parts(model, "vsource")
        if dss.CktElement.Enabled()
    )
    rated: dict[str, float] = {}
    while waiting:
        bus, kv = waiting.popleft()
        if bus not in rated:
            base = bases.get(bus, 0.0)
            rated[bus] = base if abs(base - kv) <= BASE_TOLERANCE * kv else kv
            waiting += [(far, far_kv or rated[bus]) for far, far_kv in neighbours[bus]]
    return rated


def _winding_kv() -> list[float]:
    levels = circuit.numbers("kvs")
    if dss.CktElement.NumPhases() > 1:
        return levels
    nodes = dss.CktElement.NodeOrder()
    return [
        kv if {*nodes[2 * winding : 2 * winding + 2]} <= {1, 2, 3} else float(f"{kv * math.sqrt(3):.4g}")
        for winding, kv in enumerate(levels)
    ]
