"""pandapower's external grids, loads, generators, shunts and ward equivalents."""

from collections.abc import Callable
from typing import Any

from feeders.engine.admittance import PHASES
from feeders.engine.elements import Load
from feeders.formats.exchange import connections
from feeders.formats.exchange.branches import add_reactor
from feeders.formats.exchange.pandapower.grid import Grid
from feeders.formats.exchange.pandapower.tables import Row
from feeders.formats.exchange.values import Tag, at_power_factor, legs_of, zip_exponent

VOLTAGE_FACTOR = 1.1  # IEC 60909's c, with which a greatest short-circuit power is stated
TYPICAL_R_TO_X = 0.1


class ConnectionReader:
    def __init__(self, grid: Grid) -> None:
        self.grid, self.assembly = grid, grid.assembly
        self._uncounted: list[Load] = []
        self._generator_results = grid.net.indexed("res_gen")

    def read(self) -> None:
        self._each("ext_grid", self._source)
        self._each("gen", lambda row, bus: self._source(row, bus) if row.flag("slack") else None)
        self._each("xward", self._ward_branch)
        for table in ("load", "asymmetric_load"):
            self._each(table, self._load)
        self._each("motor", self._motor)
        for table in ("sgen", "asymmetric_sgen", "storage"):
            self._each(table, self._static_generator)
        self._each("gen", self._machine)
        self._each("shunt", self._shunt)
        for table in ("ward", "xward"):
            self._each(table, self._ward)
        connections.count_one_customer_each(self.assembly, self._uncounted)

    def _each(self, table: str, read: Callable[[Row, str], object]) -> None:
        def if_in_service(row: Row) -> None:
            bus = self.grid.bus(row)
            if row.is_in_service and bus not in self.grid.out_of_service:
                read(row, bus)
            else:
                self.assembly.warn("Left out because they are out of service", row.tag.name)

        self.grid.each(table, if_in_service)

    def _source(self, row: Row, bus: str) -> None:
        kv, z1, z0 = self.grid.kv[bus], 0j, 0j
        if mva := row.size("s_sc_max_mva"):
            direction = complex(row.size("rx_max", default=TYPICAL_R_TO_X), 1)
            z1 = VOLTAGE_FACTOR * kv**2 / mva * direction / abs(direction)
            z0 = z1.imag * row.size("x0x_max") * complex(row.size("r0x0_max"), 1)
        connections.add_source(
            self.assembly,
            row.tag,
            bus,
            kv,
            voltage_pu=row.size("vm_pu", default=1),
            angle_deg=row.number("va_degree"),
            z1_ohm=z1,
            z0_ohm=z0,
        )

    def _kva(self, row: Row, bus: str, sign: int = 1) -> connections.ByLeg:
        scale, is_delta = sign * 1000 * row.number("scaling", default=1), row.text("type") == "delta"
        if not row.table.startswith("asymmetric"):
            total = scale * row.pair("p_mw", "q_mvar")
            return connections.balanced(self.assembly, bus, total, is_delta=is_delta)
        legs = zip(legs_of(PHASES, is_delta=is_delta), "abc", strict=True)
        return {leg: scale * row.pair(f"p_{phase}_mw", f"q_{phase}_mvar") for leg, phase in legs}

    def _load(self, row: Row, bus: str) -> None:
        exponents = {
            f"{part}_exponent": zip_exponent(
                *(row.number(f"const_{law}_{part}_percent", f"const_{law}_percent") for law in "zi")
            )
            for part in "pq"
        }
        self._add_load(row, bus, self._kva(row, bus), sector=row.text("sector")[:200], **exponents)

    def _motor(self, row: Row, bus: str) -> None:
        kw = (
            1000
            * row.size("pn_mech_mw")
            * row.size("loading_percent", default=100)
            * row.size("scaling", default=1)
        )
        kw /= row.size("efficiency_percent") or 100
        power_factor = row.positive("cos_phi")
        self._add_load(
            row,
            bus,
            connections.balanced(self.assembly, bus, at_power_factor(kw / power_factor, power_factor)),
        )

    def _add_load(self, row: Row, bus: str, kva: connections.ByLeg, **fields: Any) -> None:
        customers = row.size("customers", "n_customers", "num_customers", default=0)
        loads = connections.add_load(self.assembly, row.tag, bus, kva, customers, **fields)
        if not row.text("customers", "n_customers", "num_customers"):
            self._uncounted += loads[:1]

    def _static_generator(self, row: Row, bus: str) -> None:
        limits = _limits(row)
        if row.table == "storage":  # it counts charging as positive
            limits = {"kw_min": -(limits["kw_max"] or 0), "kw_max": -(limits["kw_min"] or 0)}
        connections.add_generator(
            self.assembly,
            row.tag,
            bus,
            self._kva(row, bus, -1 if row.table == "storage" else 1),
            rating_kva=1000 * row.size("sn_mva") or None,
            fault_response="inverter" if row.flag("current_source", default=True) else "machine",
            **limits,
        )

    def _machine(self, row: Row, bus: str) -> None:
        if row.flag("slack"):
            return
        kvar = 1000 * self._generator_results.get(row.index, row).number("q_mvar")
        kva = complex(1000 * row.number("p_mw") * row.number("scaling", default=1), kvar)
        fields = {
            "rating_kva": 1000 * row.size("sn_mva") or None,
            "subtransient_pu": row.size("xdss_pu") or 0.2,
        }
        self._hold(row.tag, row, bus, kva, fault_response="machine", **fields, **_limits(row))

    def _hold(self, tag: Tag, row: Row, bus: str, kva: complex, **fields: Any) -> None:
        legs = connections.balanced(self.assembly, bus, kva)
        (generator,) = connections.add_generator(self.assembly, tag, bus, legs, **fields)
        self.assembly.held_generators[generator.name] = row.size("vm_pu") or 1.0

    def _shunt(self, row: Row, bus: str) -> None:
        steps, kv = row.size("step", default=1), row.size("vn_kv") or self.grid.kv[bus]
        siemens = row.pair("p_mw", "q_mvar").conjugate() * (steps or 1) / kv**2
        legs = connections.balanced_siemens(self.assembly, bus, siemens)
        connections.add_shunt(self.assembly, row.tag, bus, legs, is_on=steps > 0)

    def _ward_branch(self, row: Row, bus: str) -> None:
        """An extended ward has a voltage behind an impedance."""
        ends = (bus, self.assembly.bus(row.tag.part("internal")))
        add_reactor(self.assembly, row.tag, ends, PHASES, row.pair("r_ohm", "x_ohm"))

    def _ward(self, row: Row, bus: str) -> None:
        assembly, siemens = self.assembly, row.pair("pz_mw", "qz_mvar").conjugate() / self.grid.kv[bus] ** 2
        connections.add_load(
            assembly, row.tag, bus, connections.balanced(assembly, bus, 1000 * row.pair("ps_mw", "qs_mvar"))
        )
        connections.add_shunt(assembly, row.tag, bus, connections.balanced_siemens(assembly, bus, siemens))
        if row.table == "xward":
            internal = row.tag.part("internal")
            self._hold(internal, row, assembly.bus(internal), 0j)


def _limits(row: Row) -> dict[str, float | None]:
    columns = {"kw_min": "min_p_mw", "kw_max": "max_p_mw", "kvar_min": "min_q_mvar", "kvar_max": "max_q_mvar"}
    return {name: mega and 1000 * mega for name, column in columns.items() for mega in [row.optional(column)]}
