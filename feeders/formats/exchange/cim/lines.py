"""CIM's lines, switches and series compensators."""

import math
from itertools import combinations_with_replacement, cycle

import numpy as np

from feeders.engine.admittance import ZERO_SEQUENCE_RATIO
from feeders.engine.elements import Branch, Device, DeviceKind
from feeders.engine.line_constants import (
    LineConstants,
    Screen,
    Wire,
    coaxial_farad_per_km,
    from_sequences,
    from_wires,
)
from feeders.formats.exchange import branches
from feeders.formats.exchange.cim.grid import Grid, is_in_service, node_of, phases_of
from feeders.formats.exchange.cim.rdf import Resource
from foundation.errors import InputError

SWITCHES: dict[str, DeviceKind] = {
    "Breaker": "breaker",
    "DisconnectingCircuitBreaker": "breaker",
    "Recloser": "recloser",
    "Fuse": "fuse",
    "Sectionaliser": "sectionalizer",
    **dict.fromkeys(("LoadBreakSwitch", "Disconnector", "Switch", "ProtectedSwitch", "Jumper"), "switch"),
}
CABLES = ("ConcentricNeutralCableInfo", "TapeShieldCableInfo", "CableInfo")
WIRES = ("OverheadWireInfo", "WireInfo", *CABLES)
MAX_CONDUCTORS = 12
COPPER_TAPE_OHM_M = 2.3715e-8  # at 50 °C
XLPE_PERMITTIVITY = 2.3


def read_lines(grid: Grid) -> None:
    reader = _Lines(grid)
    grid.each(["ACLineSegment"], reader.line)
    grid.each(["SeriesCompensator", "EquivalentBranch"], reader.compensator)
    grid.each(SWITCHES, reader.switch)


class _Lines:
    def __init__(self, grid: Grid) -> None:
        self.grid, self.assembly = grid, grid.assembly
        self._matrices: dict[Resource, LineConstants] = {}
        # Some tools keep only the present state, and call every switch normally closed.
        switches = grid.model.all(*SWITCHES, "SwitchPhase")
        self._has_normal_states = any(each.text("normalOpen") in ("true", "1") for each in switches)

    def line(self, line: Resource) -> None:
        conductors = line.in_order("ACLineSegmentPhase")
        if not any(each.text("sequenceNumber") for each in conductors):
            conductors.sort(key=lambda each: node_of(each) or math.inf)
        order = [node_of(each) for each in conductors] or phases_of(line)
        nodes = [node for node in order if node]
        if not nodes or len(set(nodes)) < len(nodes):
            raise InputError("has no phase, or one phase twice")
        length = line.size("length") if line.text("length") else None
        spacing = line.datasheet("WireSpacingInfo", "WireAssembly", "WireAssemblyInfo")
        on_positions = [each.one(*WIRES) for each in spacing.in_order("WirePosition")]
        wires = [
            each.datasheet(*WIRES) or line.datasheet(*WIRES) for each in conductors or [line] * len(order)
        ]
        if len(on_positions) >= len(order) and all(on_positions):
            wires = on_positions
        code = line.one("PerLengthPhaseImpedance", "PerLengthSequenceImpedance")
        constants = self._constants(line, code, spacing, order, wires, length)
        is_cable = spacing.flag("isCable") or any(wire.kind in CABLES for wire in wires)
        branch = branches.add_line(
            self.assembly,
            line.tag,
            self.grid.ends(line),
            nodes,
            constants,
            length_km=length and length * self.grid.to_km,
            kind="cable" if is_cable else "line",
            amps=_rated_amps(line) or wires[0].size("ratedCurrent"),
            conductor=(code or wires[0]).text("name"),
        )
        stated = code or line
        if constants and stated.pair("r", "x") and not stated.pair("r0", "x0"):
            self.assembly.assume(branches.NO_ZERO_SEQUENCE, branch)
        self.grid.routes[branch.name] = line
        self._note(line, branch)

    def _constants(
        self,
        line: Resource,
        code: Resource,
        spacing: Resource,
        order: list[int],
        wires: list[Resource],
        length: float | None,
    ) -> LineConstants | None:
        count = sum(map(bool, order))
        if code and length is None:
            raise InputError("has an impedance for each unit of length, but no length")
        if code.one("PhaseImpedanceData") and length is not None:
            return _fitted(self._matrix(code), order).times(length)
        if code.text("r", "x") and length is not None:
            return _from_sequences(code, count).times(length)
        if line.pair("r", "x") or (line.text("r", "x") and not spacing):
            return _from_sequences(line, count)
        positions = spacing.in_order("WirePosition")
        if length is None or not all(wires) or len(positions) < len(order):
            return None
        if len(order) < len(positions):  # the neutrals are not listed, and may have no wire of their own
            order = order + [0] * (len(positions) - len(order))
            wires = wires + wires[-1:] * (len(positions) - len(wires))
        placed = [(node, _wire(info, at)) for node, info, at in zip(order, wires, positions, strict=False)]
        phases, neutrals = ([wire for node, wire in placed if bool(node) == live] for live in (True, False))
        return from_wires(phases, neutrals, self.assembly.frequency_hz).times(length * self.grid.to_km)

    def _matrix(self, code: Resource) -> LineConstants:
        if code not in self._matrices:
            entries = code.in_order("PhaseImpedanceData")
            count = int(code.size("conductorCount")) or math.isqrt(2 * len(entries))
            if count > MAX_CONDUCTORS:
                raise InputError(f"has the impedance {code.tag.name}, which is for {count} conductors")
            ohms, siemens = np.zeros((2, count, count), complex)
            # Without rows and columns, the lower triangle is numbered column by column.
            numbered = cycle(combinations_with_replacement(range(1, count + 1), 2))
            for entry, (column, row) in zip(entries, numbered, strict=False):
                at = (
                    int(entry.number("row", default=row)) - 1,
                    int(entry.number("column", default=column)) - 1,
                )
                if not 0 <= min(at) <= max(at) < count:
                    raise InputError(f"has the impedance {code.tag.name}, with an entry outside its matrix")
                ohms[at] = ohms[at[::-1]] = entry.pair("r", "x")
                siemens[at] = siemens[at[::-1]] = entry.pair("g", "b")
            self._matrices[code] = LineConstants(ohms, siemens)
        return self._matrices[code]

    def compensator(self, each: Resource) -> None:
        ends = self.grid.ends(each)
        self._note(
            each, branches.add_reactor(self.assembly, each.tag, ends, phases_of(each), each.pair("r", "x"))
        )

    def switch(self, switch: Resource) -> None:
        poles = switch.all("SwitchPhase")
        nodes = sorted({node_of(pole, "phaseSide1") for pole in poles} - {0}) or phases_of(switch)
        is_open_now = switch.flag("open", default=switch.flag("normalOpen"))
        states = {pole.flag("normalOpen") for pole in poles if pole.text("normalOpen")}
        is_open = switch.flag("normalOpen", default=is_open_now) or states == {True}
        if is_open_now and not self._has_normal_states:
            is_open = True
            self.assembly.warn(
                "Open switches taken as normally open, since the files call none so", switch.tag.name
            )
        if len(states) > 1 and not is_open:
            self.assembly.warn("Switches with only some phases open, taken as closed", switch.tag.name)
        if switch.text("open") and is_open_now != is_open:
            message = (
                "Switches that the files show out of their normal state; record that in the switching log"
            )
            self.assembly.warn(message, switch.tag.name)
        is_open |= not is_in_service(switch)
        branch = branches.add_link(self.assembly, switch.tag, self.grid.ends(switch), nodes)
        self.grid.note_branch(switch, branch, {})
        if switch.kind != "Jumper" or is_open:
            kind = SWITCHES[switch.kind]
            control = branches.usual_control(kind)
            self.assembly.add(
                Device(
                    **switch.tag.fields(),
                    branch=branch.name,
                    kind=kind,
                    control=control,
                    normally_open=is_open,
                )
            )

    def _note(self, equipment: Resource, branch: Branch) -> None:
        first, second = self.grid.terminals(equipment, 2)
        self.grid.note_branch(equipment, branch, {"from": first, "to": second})


def _fitted(matrix: LineConstants, order: list[int]) -> LineConstants:
    """Return the matrix of a line's phases, from one that may have rows for neutrals or for absent phases."""
    size, nodes = len(matrix.ohms), [node for node in order if node]
    if size == len(nodes):
        return matrix
    if size == len(order):
        return matrix.of_conductors(
            sorted(range(size), key=lambda row: not order[row])
        ).with_neutrals_grounded(len(nodes))
    if size < 3:
        raise InputError(f"has {len(nodes)} phase(s), but an impedance matrix for {size} conductor(s)")
    return matrix.with_neutrals_grounded(3).of_conductors([node - 1 for node in nodes])


def _from_sequences(stated: Resource, phase_count: int) -> LineConstants:
    z1, y1 = stated.pair("r", "x"), stated.pair("gch", "bch")
    y0 = stated.pair("g0ch", "b0ch") if stated.text("b0ch") else y1
    return from_sequences(z1, stated.pair("r0", "x0") or ZERO_SEQUENCE_RATIO * z1, y1, y0, phase_count)


def _wire(info: Resource, position: Resource) -> Wire:
    radius_m = info.size("radius")
    return Wire(
        position.number("xCoord"),
        position.number("yCoord"),
        1000 * next(filter(None, map(info.size, ("rAC50", "rAC25", "rAC75", "rDC20"))), 0),
        info.size("gmr") or radius_m * math.exp(-1 / 4),
        radius_m,
        _screen(info) if info.text("neutralStrandCount", "tapeThickness") else None,
    )


def _screen(cable: Resource) -> Screen:
    outer_m = cable.positive("diameterOverInsulation")
    inner_m = cable.size("diameterOverCore") or 2 * cable.positive("radius")
    farads = coaxial_farad_per_km(inner_m, outer_m, cable.size("relativePermittivity") or XLPE_PERMITTIVITY)
    if strands := cable.size("neutralStrandCount"):
        strand_m = cable.positive("neutralStrandRadius")
        radius_m = cable.positive("diameterOverNeutral", "diameterOverJacket") / 2 - strand_m
        if radius_m <= 0:
            raise InputError(f"has the cable {cable.tag.name}, whose strands are thicker than itself")
        strand_gmr_m = cable.size("neutralStrandGmr") or strand_m * math.exp(-1 / 4)
        gmr_m = radius_m * (strand_gmr_m * strands / radius_m) ** (1 / strands)
        return Screen(1000 * cable.size("neutralStrandRDC20") / strands, gmr_m, radius_m, farads)
    tape_m = cable.positive("tapeThickness")
    radius_m = ((cable.size("diameterOverScreen") or outer_m) + tape_m) / 2
    return Screen(1000 * COPPER_TAPE_OHM_M / (2 * math.pi * radius_m * tape_m), radius_m, radius_m, farads)


def _rated_amps(line: Resource) -> float:
    """The least of its limits is the one for continuous duty."""
    sets = (each for owner in (line, *line.all("Terminal")) for each in owner.all("OperationalLimitSet"))
    amps = (limit.size("value", "normalValue") for each in sets for limit in each.all("CurrentLimit"))
    return min(filter(None, amps), default=0.0)
