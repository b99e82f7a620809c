"""pandapower's lines, transformers, impedances and switches."""

import cmath
import math
import re

from feeders.engine.admittance import PHASES, ZERO_SEQUENCE_RATIO
from feeders.engine.elements import Branch, Device, DeviceKind, End
from feeders.engine.line_constants import from_sequences
from feeders.engine.windings import Connection, Winding
from feeders.formats.exchange import branches
from feeders.formats.exchange.branches import Nameplate, Taps
from feeders.formats.exchange.pandapower.grid import Grid
from feeders.formats.exchange.pandapower.tables import Row, key_of
from feeders.formats.exchange.values import with_magnitude
from foundation.errors import InputError

MAX_LOW_VOLTAGE_KV = 1.0
MAX_RATED_KA = 100  # converters write 99999 for "no limit"
_DEVICE_KINDS: dict[str, DeviceKind] = {"cb": "breaker", "fuse": "fuse", "recloser": "recloser"}
_CONNECTIONS: dict[str, Connection] = {"y": "wye", "d": "delta", "z": "zigzag"}
_SWITCHED_TABLES = {"l": "line", "t": "trafo", "t3": "trafo3w"}


class BranchReader:
    def __init__(self, grid: Grid) -> None:
        self.grid, self.assembly = grid, grid.assembly
        self._ends: dict[
            tuple[str, str], dict[str, tuple[Branch, End]]
        ] = {}  # by table and index, then by bus
        self._geodata = grid.net.indexed("line_geodata")
        self._characteristics = {
            (key_of(row.text("id_characteristic")), key_of(row.text("step"))): row
            for row in grid.net.rows("trafo_characteristic_table")
        }

    def read(self) -> None:
        self.grid.each("line", self._line)
        self.grid.each("trafo", self._transformer)
        self.grid.each("trafo3w", self._three_winding)
        self.grid.each("impedance", self._impedance)
        self.grid.each("switch", self._switch)

    def _line(self, row: Row) -> None:
        per_nf = 2j * math.pi * self.assembly.frequency_hz * 1e-9
        z1, z0 = row.pair("r_ohm_per_km", "x_ohm_per_km"), row.pair("r0_ohm_per_km", "x0_ohm_per_km")
        y1 = 1e-6 * row.number("g_us_per_km") + per_nf * row.number("c_nf_per_km")
        y0 = per_nf * row.number("c0_nf_per_km") if z0 else y1
        km, parallel, ka = row.size("length_km"), row.size("parallel") or 1, row.size("max_i_ka")
        is_stated = row.optional("r_ohm_per_km", "x_ohm_per_km") is not None
        branch = branches.add_line(
            self.assembly,
            row.tag,
            (self.grid.bus(row, "from_bus"), self.grid.bus(row, "to_bus")),
            PHASES,
            from_sequences(z1, z0 or ZERO_SEQUENCE_RATIO * z1, y1, y0).times(km, parallel)
            if is_stated
            else None,
            length_km=km,
            kind="cable" if row.text("type") == "cs" else "line",
            amps=1000 * ka * row.size("df", default=1) * parallel * (ka < MAX_RATED_KA),
            conductor=row.text("std_type"),
        )
        if z1 and not z0:
            self.assembly.assume(branches.NO_ZERO_SEQUENCE, branch)
        self.assembly.places.of_branches[branch.name] = (
            row.points() or self._geodata.get(row.index, row).points()
        )
        self._register(row, [(branch, "from"), (branch, "to")])

    def _transformer(self, row: Row) -> None:
        names, mva = ("hv", "lv"), row.positive("sn_mva")
        sides = self._windings(row, names, [0, row.number("shift_degree")])
        taps = self._apply_taps(row, names, sides)
        at_tap = self._characteristic(row) or row
        plate = Nameplate(
            1000 * mva * (row.size("parallel") or 1),
            _impedance_pu(at_tap, "") or _impedance_pu(row, ""),
            _impedance_pu(row, "0"),
            _magnetizing_pu(row, mva),
        )
        ends = (self.grid.bus(row, "hv_bus"), self.grid.bus(row, "lv_bus"))
        branch = branches.add_transformer(self.assembly, row.tag, ends, sides, plate)
        self._register(row, [(branch, "from"), (branch, "to")], taps)

    def _three_winding(self, row: Row) -> None:
        names = ("hv", "mv", "lv")
        sides = self._windings(row, names, [0, row.number("shift_mv_degree"), row.number("shift_lv_degree")])
        taps = self._apply_taps(row, names, sides)
        high, middle, low = mvas = [row.positive(f"sn_{name}_mva") for name in names]
        # Each pair's impedance is named after one winding, and is in percent of the smaller of the two.
        pairs = {"_hv": min(high, middle), "_lv": min(high, low), "_mv": min(middle, low)}
        z1, z0 = (
            [_impedance_pu(row, zero, pair) * high / mva for pair, mva in pairs.items()] for zero in ("", "0")
        )
        arms = branches.star_nameplates([1000 * mva for mva in mvas], z1, z0, _magnetizing_pu(row, high))
        buses = [self.grid.bus(row, f"{name}_bus") for name in names]
        first, second, third = branches.add_three_winding(self.assembly, row.tag, buses, sides, arms)
        self._register(row, [(first, "from"), (second, "to"), (third, "to")], taps)

    def _windings(self, row: Row, names: tuple[str, ...], lags_deg: list[float]) -> list[Winding]:
        group = re.findall(r"([ydz])(n?)", row.text("vector_group").lower())
        if len(group) != len(names):
            is_shifted = round(lags_deg[1] / 30) % 2
            group = [("d", "") if is_shifted else ("y", "n")] + [("y", "n")] * (len(names) - 1)
            message = (
                "Transformers with no vector group, taken as Dyn if they shift the phase and else as YNyn"
            )
            self.assembly.warn(message, row.tag.name)
        neutral_ohm = row.pair("rn_ohm", "xn_ohm")
        return [
            Winding(
                row.positive(f"vn_{name}_kv"), _CONNECTIONS[letter], neutral_ohm if neutral else None, lag
            )
            for name, (letter, neutral), lag in zip(names, group, lags_deg, strict=True)
        ]

    def _apply_taps(self, row: Row, names: tuple[str, ...], sides: list[Winding]) -> dict[int, Taps]:
        """Fold fixed taps into the windings. Return, by winding, those that move under load."""
        moving = {}
        for prefix in ("tap", "tap2"):
            side, position = row.text(f"{prefix}_side"), row.optional(f"{prefix}_pos")
            kind = row.text(f"{prefix}_changer_type")
            if f"{prefix}_changer_type" not in row.cells:
                kind = "Ideal" if row.flag(f"{prefix}_phase_shifter") else "Ratio"
            if side not in names or position is None or not (kind or self._characteristic(row)):
                continue
            at, neutral = names.index(side), row.number(f"{prefix}_neutral")
            step, angle = (
                row.number(f"{prefix}_step_percent") / 100,
                math.radians(row.number(f"{prefix}_step_degree")),
            )
            steps = position - neutral
            if prefix == "tap" and (table := self._characteristic(row)):
                ratio = cmath.rect(table.positive("voltage_ratio"), math.radians(table.number("angle_deg")))
            elif kind == "Ideal":
                ratio = cmath.rect(1, steps * angle or 2 * cmath.asin(steps * step / 2).real)
            else:
                ratio = 1 + steps * cmath.rect(step, angle)
                is_on_load = row.flag("oltc") or sides[1].kv > MAX_LOW_VOLTAGE_KV
                if is_on_load and step and not angle and at not in moving:
                    low, high = (
                        row.number(f"{prefix}_{end}", default=position) - neutral for end in ("min", "max")
                    )
                    moving[at] = Taps(ratio.real, 1 + low * step, 1 + high * step, step)
                    continue
            lag_deg = sides[at].lag_deg - math.degrees(cmath.phase(ratio))
            sides[at] = sides[at]._replace(tap_pu=sides[at].tap_pu * abs(ratio), lag_deg=lag_deg)
        return moving

    def _characteristic(self, row: Row) -> Row | None:
        key = (key_of(row.text("id_characteristic_table")), key_of(row.text("tap_pos")))
        return self._characteristics.get(key) if row.flag("tap_dependency_table") else None

    def _impedance(self, row: Row) -> None:
        ends = (self.grid.bus(row, "from_bus"), self.grid.bus(row, "to_bus"))
        kvs, mva, z_pu = (
            [self.grid.kv[bus] for bus in ends],
            row.positive("sn_mva"),
            row.pair("rft_pu", "xft_pu"),
        )
        if kvs[0] == kvs[1]:
            branch = branches.add_reactor(self.assembly, row.tag, ends, PHASES, z_pu * kvs[0] ** 2 / mva)
        else:
            sides, plate = [Winding(kv) for kv in kvs], Nameplate(1000 * mva, z_pu)
            branch = branches.add_transformer(self.assembly, row.tag, ends, sides, plate, rating_kva=None)
        if row.pair("rtf_pu", "xtf_pu") not in (0, z_pu):
            self.assembly.assume("Impedances that differ by direction, taken as they are forwards", branch)
        self._register(row, [(branch, "from"), (branch, "to")])

    def _switch(self, row: Row) -> None:
        bus, target, is_closed = self.grid.bus(row), row.text("et"), row.flag("closed", default=True)
        end: End = "from"
        if target == "b":
            ends = (bus, self.grid.bus(row, "element"))
            ohms = row.size("z_ohm") * (2 + 1j) / abs(2 + 1j)  # pandapower's default R/X of a switch is 2
            branch = branches.add_reactor(self.assembly, row.tag, ends, PHASES, ohms)
            is_closed &= self.grid.out_of_service.isdisjoint(ends)
        else:
            table, index = _SWITCHED_TABLES.get(target, target), key_of(row.text("element"))
            if bus not in self._ends.get((table, index), ()):
                raise InputError(
                    f"is on {table} {index} at bus {bus}, and no valid {table} {index} ends there"
                )
            branch, end = self._ends[table, index][bus]
        kind = _DEVICE_KINDS.get(row.text("type").lower(), "switch")
        self.assembly.add(
            Device(
                **row.tag.fields(),
                branch=branch.name,
                end=end,
                kind=kind,
                control=branches.usual_control(kind),
                normally_open=not is_closed,
            )
        )

    def _register(
        self, row: Row, ends: list[tuple[Branch, End]], taps: dict[int, Taps] | None = None
    ) -> None:
        """Note the ends for switches, and open those that are out of service."""
        by_bus = {getattr(branch, f"{end}_bus"): (branch, end) for branch, end in ends}
        self._ends[row.table, row.index] = by_bus
        for at, setting in (taps or {}).items():
            branches.add_regulator(self.assembly, row.tag.part(f"tap{at + 1}"), *ends[at], setting)
        opened = [place for bus, place in by_bus.items() if bus in self.grid.out_of_service]
        for branch, end in opened if row.is_in_service else ends[:-1]:
            branches.take_out_of_service(self.assembly, branch, end)


def _impedance_pu(row: Row, sequence: str, pair: str = "") -> complex:
    magnitude, real = (row.number(f"{name}{sequence}{pair}_percent") / 100 for name in ("vk", "vkr"))
    impedance = with_magnitude(magnitude, real)
    return impedance if magnitude >= 0 else impedance.conjugate()


def _magnetizing_pu(row: Row, mva: float) -> complex:
    return with_magnitude(row.number("i0_percent") / 100, row.number("pfe_kw") / 1000 / mva).conjugate()
