"""CYME's sources: from the catalogue of substations, or as an equivalent at a network's head node."""

import math

from feeders.formats.exchange import connections
from feeders.formats.exchange.cyme.sections import SectionReader
from feeders.formats.exchange.cyme.tables import NO_ROW, Row
from feeders.formats.exchange.values import Tag
from foundation.errors import InputError

NOMINAL_WITHIN = 0.2  # an operating voltage further from the nominal one is a mistake
PER_UNIT = "1"


def read_sources(reader: SectionReader) -> None:
    export, assembly = reader.export, reader.assembly
    by_node = {row.key("NodeID"): row for row in export.rows("SOURCE")}
    # A feeder keeps its equivalent when it is exported with the substation that really supplies it.
    in_substations = {
        row.key(column): row.network.key("NetworkID")
        for row in export.rows("SECTION")
        if row.network and row.network.table == "SUBSTATION"
        for column in ("FromNodeID", "ToNodeID")
    }
    for row in export.rows("SOURCEEQUIVALENT"):
        head = next(iter(export.having("HEADNODES", "NodeID", row.key("NodeID"))), NO_ROW)
        if in_substations.get(row.key("NodeID"), head.key("NetworkID")) == head.key("NetworkID"):
            by_node.setdefault(row.key("NodeID"), row)
    for row in export.rows("HEADNODES"):
        if row.text("NominalVoltage").strip("0.") and row.key("NodeID") not in in_substations:
            by_node.setdefault(row.key("NodeID"), row)
    for node, row in by_node.items():
        head = next(iter(export.having("HEADNODES", "NodeID", node)), NO_ROW)
        name = row.text("NetworkID") or head.text("NetworkID") or row.text("NodeID")
        tag = Tag(name, f"source/{node}", row.origin)
        with assembly.reading("source", tag):
            _add(reader, row, tag, next(iter(export.having("SOURCEEQUIVALENT", "NodeID", node)), NO_ROW))


def _add(reader: SectionReader, row: Row, tag: Tag, equivalent: Row) -> None:
    entry = reader.export.equipment(row.key("SourceID"), "SUBSTATION")
    to_ground = row.size("OperatingVoltageA") or equivalent.size("OperatingVoltage1")
    operating_kv = row.size("DesiredVoltage") or math.sqrt(3) * to_ground or entry.size("KVLLdesired")
    kv = entry.size("KVLL") or equivalent.size("Voltage") or row.size("NominalVoltage") or operating_kv
    if not kv:
        raise InputError(
            f"has no voltage; import the equipment file, with the substation {row.text('SourceID')}"
        )
    if operating_kv and abs(operating_kv / kv - 1) > NOMINAL_WITHIN:
        reader.assembly.warn(
            "Sources whose operating voltage is far from their nominal one, rated at it", tag.name
        )
        kv = operating_kv
    stated = entry or equivalent
    z1, z0 = (
        stated.pair(f"R{n}", f"X{n}")
        or stated.pair(f"{name}SequenceResistance", f"{name}SequenceReactance")
        or stated.pair(f"FirstLevelR{n}", f"FirstLevelX{n}")
        for n, name in ((1, "Positive"), (0, "Zero"))
    )
    base_ohm = kv**2 / (stated.size("BaseMVA") or 100) if stated.text("ImpedanceUnit") == PER_UNIT else 1.0
    connections.add_source(
        reader.assembly,
        tag,
        reader.bus(row, "NodeID"),
        round(kv, 4),
        voltage_pu=round(operating_kv / kv, 6) or 1.0,
        angle_deg=stated.number("PhaseAngle", "OperatingAngle1"),
        z1_ohm=z1 * base_ohm,
        z0_ohm=z0 * base_ohm,
    )
