"""CYME's lines and cables: by sequence values, by phase matrix, or by conductors and their spacing."""

import math
from itertools import permutations

import numpy as np

from feeders.engine.admittance import ZERO_SEQUENCE_RATIO
from feeders.engine.elements import Branch
from feeders.engine.line_constants import EARTH_OHM_M, LineConstants, Wire, from_sequences, from_wires
from feeders.formats.exchange import branches
from feeders.formats.exchange.assembly import Assembly
from feeders.formats.exchange.cyme.tables import NO_ROW, Export, Row, failure_fields
from feeders.formats.exchange.values import Tag

CABLES = ("CABLE", "CONCENTRICNEUTRALCABLE", "SHIELDEDCABLE", "UNSHIELDEDCABLE")
# Each table of line settings, with the catalogues that its rows name.
CATALOGUES = {
    "OVERHEADLINESETTING": ("LINE", "LINEUNBALANCED"),
    "OVERHEADLINEUNBALANCEDSETTING": ("LINEUNBALANCED",),
    "OVERHEADBYPHASESETTING": (),
    "UNDERGROUNDLINESETTING": CABLES,
    "BUSWAYSETTING": ("BUSWAY",),
    "LINECONFIGURATION": ("LINE", "LINEUNBALANCED", *CABLES),
}
# By ConductorPosition: the phases on a spacing's first, second and third position.
_POSITIONS = [order for count in (1, 2, 3) for order in permutations((1, 2, 3), count)]


class LineReader:
    def __init__(self, export: Export, assembly: Assembly) -> None:
        self.export, self.assembly = export, assembly
        self._by_geometry: dict[tuple[object, ...], LineConstants | None] = {}

    def add(self, row: Row, tag: Tag, ends: branches.Ends, nodes: list[int]) -> Branch:
        is_cable = row.table == "UNDERGROUNDLINESETTING" or not row.flag("Overhead", default=True)
        catalogues = sorted(CATALOGUES[row.table], key=lambda table: (table in CABLES) != is_cable)
        entry = self.export.equipment(row.key("LineCableID"), *catalogues) if catalogues else row
        wire = self._conductor(entry, f"CondID_{'ABC'[nodes[0] - 1]}", "PhaseCondID")
        km, parallel = row.size("Length") * row.units.length_km, row.size("NumberOfCableInParallel") or 1
        constants = _stated(entry, nodes) or self._from_geometry(entry, nodes)
        if constants is None and entry.text("R1", "Ra"):
            constants = from_sequences(0, 0, 0, 0, len(nodes))
        amps = entry.size("Amps", f"Amps{'ABC'[nodes[0] - 1]}", "NominalRating") or wire.size("Amps")
        branch = branches.add_line(
            self.assembly,
            tag,
            ends,
            nodes,
            constants and constants.times(km, parallel),
            length_km=km,
            kind="cable" if is_cable or entry.table in CABLES else "line",
            amps=amps * parallel,
            conductor=row.text("LineCableID", f"CondID_{'ABC'[nodes[0] - 1]}"),
            **failure_fields(entry if entry.has("FailRate") else wire, km),
        )
        if km and entry.pair("R1", "X1") and not entry.pair("R0", "X0"):
            self.assembly.assume(branches.NO_ZERO_SEQUENCE, branch)
        return branch

    def _conductor(self, entry: Row, *columns: str) -> Row:
        key = entry.key(*columns)
        return NO_ROW if key == "NONE" else self.export.equipment(key, "CONDUCTOR")

    def _from_geometry(self, entry: Row, nodes: list[int]) -> LineConstants | None:
        phases = [self._conductor(entry, f"CondID_{'ABC'[node - 1]}", "PhaseCondID") for node in nodes]
        neutrals = [
            self._conductor(entry, "CondID_N1", "CondID_N", "NeutralCondID"),
            self._conductor(entry, "CondID_N2"),
        ]
        spacing = self.export.equipment(entry.key("SpacingID"), "SPACINGTABLEFORLINE")
        code, earth_ohm_m = (
            int(entry.size("ConductorPosition")),
            entry.size("EarthResistivity") or EARTH_OHM_M,
        )
        order = _POSITIONS[code] if code < len(_POSITIONS) and set(nodes) <= set(_POSITIONS[code]) else nodes
        key = (*phases, *neutrals, spacing, earth_ohm_m, *(at := [order.index(node) for node in nodes]))
        if key not in self._by_geometry:
            places = _places(spacing)
            wires = [
                _wire(each, places[place])
                for each, place in zip([*phases, *neutrals], [*at, 3, 4], strict=True)
            ]
            live, grounded = (list(filter(None, part)) for part in (wires[:-2], wires[-2:]))
            is_whole = len(live) == len(nodes)
            self._by_geometry[key] = (
                from_wires(live, grounded, self.assembly.frequency_hz, earth_ohm_m) if is_whole else None
            )
        return self._by_geometry[key]


def _stated(entry: Row, nodes: list[int]) -> LineConstants | None:
    """Return the catalogue's constants for one kilometre. Its susceptances are in microsiemens."""
    z1 = entry.pair("R1", "X1") or entry.pair("PositiveSequenceResistance", "PositiveSequenceReactance")
    z0 = entry.pair("R0", "X0") or entry.pair("ZeroSequenceResistance", "ZeroSequenceReactance")
    if z1:
        y1, y0 = (1e-6j * entry.number(name) for name in ("B1", "B0"))
        constants = from_sequences(z1, z0 or ZERO_SEQUENCE_RATIO * z1, y1, y0, len(nodes))
    else:
        ohms = np.diag([entry.pair(f"R{phase}", f"X{phase}") for phase in "abc"])
        siemens = np.diag([1e-6j * entry.number(f"B{phase}") for phase in "abc"])
        for one, pair in enumerate(("AB", "BC", "CA")):
            other = (one + 1) % 3
            ohms[one, other] = ohms[other, one] = entry.pair(
                f"MutualResistance{pair}", f"MutualReactance{pair}"
            )
            siemens[one, other] = siemens[other, one] = 1e-6j * entry.number(f"MutualShuntSusceptance{pair}")
        constants = LineConstants(ohms, siemens).of_conductors([node - 1 for node in nodes])
        if not constants.ohms.diagonal().all():
            return None
    return constants.times(1 / entry.units.impedance_length_km)


def _places(spacing: Row) -> list[complex | None]:
    """Return where three phases and two neutrals hang, in metres. Mean distances give a triangle."""
    names = ("Cond1", "Cond2", "Cond3", "NeutralCond", "NeutralCond_N2")
    places = [spacing.pair(f"PosOf{name}_X", f"PosOf{name}_Y") for name in names]
    if not any(places) and (apart := spacing.size("GMDPh-Ph")):
        centre, radius = 1j * spacing.size("AvgPhCondHeight"), apart / math.sqrt(3)
        places = [centre + 1j * radius * np.exp(2j * math.pi * corner / 3) for corner in range(3)]
        # From this far below the centre, the product of the distances to the corners is the mean's cube.
        below = float(np.cbrt(spacing.size("GMDPh-N") ** 3 - radius**3))
        places += [centre - 1j * below if spacing.size("GMDPh-N") else 0, 0]
    return [place * spacing.units.spacing_m or None for place in places]


def _wire(conductor: Row, place: complex | None) -> Wire | None:
    units = conductor.units
    if place is None or not conductor.size("GMR"):
        return None
    ohm_per_km = (conductor.size("R25") or conductor.size("R50")) / units.impedance_length_km
    gmr_m, radius_m = (
        conductor.size("GMR") * units.diameter_m,
        conductor.size("Diameter") / 2 * units.diameter_m,
    )
    return Wire(place.real, place.imag, ohm_per_km, gmr_m, radius_m)
