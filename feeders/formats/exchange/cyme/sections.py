"""CYME's sections, each a line or other equipment between two nodes, with devices at its ends."""

from typing import NamedTuple

from feeders.engine.admittance import PHASES
from feeders.engine.elements import Branch, Control, Device, DeviceKind, End
from feeders.formats.exchange import branches
from feeders.formats.exchange.assembly import Assembly, Unconnected
from feeders.formats.exchange.cyme.lines import CATALOGUES, LineReader
from feeders.formats.exchange.cyme.tables import Export, Row, is_disconnected, nodes_in
from feeders.formats.exchange.cyme.transformers import TransformerReader
from feeders.formats.exchange.places import Point
from feeders.formats.exchange.values import Tag
from foundation.errors import InputError

SWITCHING: dict[str, DeviceKind] = {
    "BREAKERSETTING": "breaker",
    "LVCBSETTING": "breaker",
    "NETWORKPROTECTORSETTING": "breaker",
    "RECLOSERSETTING": "recloser",
    "FUSESETTING": "fuse",
    "SECTIONALIZERSETTING": "sectionalizer",
    "SWITCHSETTING": "switch",
}
TWO_WINDING = ("TRANSFORMERSETTING", "AUTOTRANSFORMERSETTING")
THREE_WINDING = ("THREEWINDINGTRANSFORMERSETTING", "THREEWINDINGAUTOTRANSFORMERSETTING")
REACTANCES = {"SERIEREACTORSETTING": 1j, "SERIECAPACITORSETTING": -1j}
IN_SERIES = (
    *CATALOGUES,
    *TWO_WINDING,
    *THREE_WINDING,
    *REACTANCES,
    "TRANSFORMERBYPHASESETTING",
    "REGULATORSETTING",
)
SOURCE_SIDE, MIDDLE, LOAD_SIDE = range(3)


class Section(NamedTuple):
    row: Row
    nodes: list[int]
    buses: tuple[str, str]  # for what is connected at its source side, and for everything else


def side_of(row: Row) -> int:
    return {"S": SOURCE_SIDE, "1": SOURCE_SIDE, "L": LOAD_SIDE, "2": LOAD_SIDE}.get(
        row.key("Location")[:1], MIDDLE
    )


class SectionReader:
    def __init__(self, export: Export, assembly: Assembly) -> None:
        self.export, self.assembly = export, assembly
        self.sections: dict[str, Section] = {}
        self._lines, self._transformers = LineReader(export, assembly), TransformerReader(export, assembly)

    def read(self) -> None:
        for row in self.export.rows("SECTION"):
            with self.assembly.reading("section", row.tag("SectionID")):
                first = self.export.having("SECTION", "SectionID", row.key("SectionID"))[0]
                if row is first:
                    self._section(row)
                elif all(row.key(end) == first.key(end) for end in ("FromNodeID", "ToNodeID")):
                    why, bus = f"it is already at {first.origin}", self.bus(row, "ToNodeID")
                    self.assembly.leave_out("duplicate", "section", row.tag("SectionID"), why, bus)
                else:
                    raise InputError(f"is already at {first.origin}, between other nodes")

    def section_of(self, row: Row) -> Section:
        if row.key("SectionID") not in self.sections:
            raise Unconnected(f"its section, {row.text('SectionID')}, is not in the network")
        return self.sections[row.key("SectionID")]

    def bus(self, row: Row, column: str) -> str:
        if not (name := row.text(column)):
            raise InputError(f"has no {column}")
        node = next(iter(self.export.having("NODE", "NodeID", name.upper())), row)
        bus = self.assembly.bus(Tag(name, f"node/{name.upper()}", node.origin))
        self.assembly.rate(bus, node.size("UserDefinedBaseVoltage"))
        if node is not row and bus not in self.assembly.places.of_buses and (point := _point(node)):
            self.assembly.places.of_buses[bus] = point
        return bus

    def _section(self, section: Row) -> None:
        tag, key = section.tag("SectionID"), section.key("SectionID")
        nodes = nodes_in(section.text("Phase")) or list(PHASES)
        start, end = self.bus(section, "FromNodeID"), self.bus(section, "ToNodeID")
        switches = self._on(key, *SWITCHING)
        in_series = sorted(
            self._on(key, *IN_SERIES), key=lambda row: (side_of(row), row.table not in CATALOGUES)
        )
        is_guarded = any(side_of(row) != LOAD_SIDE for row in switches) or any(
            side_of(row) == SOURCE_SIDE for row in in_series
        )
        self.sections[key] = Section(section, nodes, (end if is_guarded else start, end))
        steps = self._steps(in_series, switches)
        buses = [start, *(self.assembly.bus(tag.part(f"node{n}")) for n in range(1, len(steps))), end]
        main = next((row for row in steps if row and row.table in CATALOGUES), None)
        added = []
        for at, row in enumerate(steps):
            own = tag if len(steps) == 1 or (row and row is main) else tag.part(self._word(row, at))
            added.append(self._add(section, row, own, (buses[at], buses[at + 1]), nodes))
        for row in switches:
            with self.assembly.reading(self.export.headings[row.table], row.tag()):
                branch, bus = (added[-1], end) if side_of(row) == LOAD_SIDE else (added[0], start)
                for each in branch[:1]:
                    self._switch(row, each, "from" if each.from_bus == bus else "to", nodes)
        self._note(section, [branch for step in added for branch in step])

    def _on(self, section: str, *tables: str) -> list[Row]:
        present = (table for table in tables if table in self.export.tables)
        return [row for table in present for row in self.export.having(table, "SectionID", section)]

    def _steps(self, in_series: list[Row], switches: list[Row]) -> list[Row | None]:
        """A device stands on the end of a line. Anything else may be several branches, so it gets a link."""
        steps: list[Row | None] = [*in_series] or [None]
        if (
            any(side_of(row) != LOAD_SIDE for row in switches)
            and steps[0]
            and steps[0].table not in CATALOGUES
        ):
            steps.insert(0, None)
        if (
            any(side_of(row) == LOAD_SIDE for row in switches)
            and steps[-1]
            and steps[-1].table not in CATALOGUES
        ):
            steps.append(None)
        return steps

    def _word(self, row: Row | None, at: int) -> str:
        return self.export.headings[row.table].replace(" ", "_") if row else ("in", "out")[at > 0]

    def _add(
        self, section: Row, row: Row | None, tag: Tag, ends: branches.Ends, nodes: list[int]
    ) -> list[Branch]:
        if row is None:
            return [branches.add_link(self.assembly, tag, ends, nodes)]
        tag, added = tag._replace(origin=row.origin), []
        if row.key("FromNodeID") == section.key("ToNodeID"):  # its primary faces the section's far end
            ends = ends[1], ends[0]
        with self.assembly.reading(self.export.headings[row.table], tag):
            if row.table in CATALOGUES:
                added = [self._lines.add(row, tag, ends, nodes)]
            elif row.table in REACTANCES:
                entry = self.export.equipment(row.key("EqID"), row.table.removesuffix("SETTING"))
                ohms = REACTANCES[row.table] * entry.size("Reactance")
                added = [branches.add_reactor(self.assembly, tag, ends, nodes, ohms)]
            elif row.table in TWO_WINDING:
                added = self._transformers.two_winding(row, tag, ends, nodes)
            elif row.table in THREE_WINDING:
                has_node = row.text("TertiaryNodeID")
                third = (
                    self.bus(row, "TertiaryNodeID") if has_node else self.assembly.bus(tag.part("tertiary"))
                )
                added = self._transformers.three_winding(row, tag, ends, third)
            elif row.table == "REGULATORSETTING":
                added = self._transformers.regulator(row, tag, ends, nodes)
            else:
                added = self._transformers.by_phase(row, tag, ends, nodes)
        for branch in added if is_disconnected(row) else ():
            branches.take_out_of_service(self.assembly, branch)
        return added

    def _switch(self, row: Row, branch: Branch, end: End, nodes: list[int]) -> None:
        stated = row.text("ClosedPhase", "EqPhase")
        closed = set(nodes) & set(nodes_in(stated or "ABC"))
        is_open = not closed or is_disconnected(row) or (not stated and row.key("NStatus") == "1")
        if not is_open and row.key("NStatus") == "1":
            self.assembly.warn(
                "Normally open devices that the files have closed, taken as closed", row.tag().name
            )
        elif not is_open and len(closed) < len(nodes):
            self.assembly.warn("Devices with only some phases open, taken as closed", row.tag().name)
        kind = SWITCHING[row.table]
        entry = self.export.equipment(row.key("EqID"), row.table.removesuffix("SETTING"))
        control: Control = branches.usual_control(kind)
        if row.key("Automated") == "1" or entry.key("Automated") == "1":
            control = "automatic"
        elif row.key("RC") == "1" or entry.key("RemoteControlled") == "1":
            control = "remote"
        self.assembly.add(
            Device(
                **row.tag().fields(),
                branch=branch.name,
                end=end,
                kind=kind,
                control=control,
                normally_open=is_open,
            )
        )

    def _note(self, section: Row, added: list[Branch]) -> None:
        """Note the section's feeder and route. Its line is drawn over the whole way."""
        places = self.assembly.places
        line = next((branch for branch in added if branch.length_km), None)
        bends = self.export.having("INTERMEDIATENODES", "SectionID", section.key("SectionID"))
        route = [_point(row) for row in sorted(bends, key=lambda row: row.number("SeqNumber"))]
        for branch in [line] if line else added[:1]:
            places.of_branches[branch.name] = list(filter(None, route))
        if section.network and section.network.table == "FEEDER":
            self.assembly.feeder_of |= {branch.name: section.network.text("NetworkID") for branch in added}


def _point(row: Row) -> Point | None:
    """A busbar is drawn between two points."""
    if row.text("CoordX") and row.text("CoordY"):
        return row.number("CoordX"), row.number("CoordY")
    if row.text("CoordX1") and row.text("CoordY1"):
        x, y = (row.number(f"Coord{axis}1") + row.number(f"Coord{axis}2", f"Coord{axis}1") for axis in "XY")
        return x / 2, y / 2
    return None
