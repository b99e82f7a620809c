"""Reads CIM XML: the distribution profiles of IEC 61968-13, from CIM 14 to CIM100, and CGMES."""

from collections.abc import Sequence
from pathlib import Path

from feeders.formats.exchange.cim.connections import ConnectionReader
from feeders.formats.exchange.cim.grid import Grid
from feeders.formats.exchange.cim.lines import read_lines
from feeders.formats.exchange.cim.locations import read_locations
from feeders.formats.exchange.cim.rdf import UNKNOWN, Model
from feeders.formats.exchange.cim.transformers import read_transformers
from feeders.formats.reading import NetworkReading
from foundation.errors import InputError, Origin

# These have a terminal, and change nothing in the flow of power.
PASSIVE = frozenset(
    {"BusbarSection", "Junction", "Ground", "GroundDisconnector", "SurgeArrester", "Connector"}
)


def read_cim(paths: Sequence[Path]) -> NetworkReading:
    grid = Grid(Model(paths))
    terminals = grid.model.all("Terminal")
    if not any(each.one("ConnectivityNode", "TopologicalNode") for each in terminals):
        lacking = "nodes" if terminals else "equipment with terminals"
        raise InputError(
            f"this is CIM XML, but it has no {lacking}. If the model is split into profiles, such as EQ, "
            "TP and SSH, import their folder or a zip of them all",
            Origin(paths[0].name),
        )
    read_lines(grid)
    read_transformers(grid)
    ConnectionReader(grid).read()
    read_locations(grid)
    grid.assembly.require_source("add an EnergySource, or give each Feeder its NormalHeadTerminal")
    for equipment, terminal in {each.named("ConductingEquipment"): each for each in terminals}.items():
        if equipment and equipment.kind == UNKNOWN:
            grid.assembly.warn("Equipment that terminals name and the files lack", equipment.id)
        elif equipment and equipment.kind not in PASSIVE and equipment not in grid.was_read:
            with grid.assembly.reading(equipment.kind, equipment.tag):
                grid.assembly.not_read(equipment.kind, equipment.tag, grid.bus(terminal, equipment))
    return grid.assembly.finish()
