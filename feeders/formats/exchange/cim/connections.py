"""CIM's sources, consumers with their usage points, generators and shunt compensators."""

import math
from collections.abc import Callable, Iterable
from typing import Any

from feeders.engine.elements import Load, Source
from feeders.engine.windings import Leg
from feeders.formats.exchange import connections
from feeders.formats.exchange.cim.grid import Grid, is_in_service, node_of, phases_of
from feeders.formats.exchange.cim.rdf import Resource
from feeders.formats.exchange.values import legs_of, zip_exponent
from feeders.formats.reading import CustomerRecord
from foundation.errors import InputError

CONSUMERS = ("EnergyConsumer", "ConformLoad", "NonConformLoad", "StationSupply")
MACHINES = ("SynchronousMachine", "AsynchronousMachine")
INJECTIONS = ("EnergySource", "ExternalNetworkInjection", "EquivalentInjection")
SHUNTS = ("LinearShuntCompensator", "NonlinearShuntCompensator", "EquivalentShunt")
UNITS = (
    "PhotovoltaicUnit",
    "PhotoVoltaicUnit",
    "BatteryUnit",
    "PowerElectronicsWindUnit",
    "PowerElectronicsUnit",
)


class ConnectionReader:
    def __init__(self, grid: Grid) -> None:
        self.grid, self.assembly = grid, grid.assembly
        self._sources: set[Resource] = set()
        self._loads: dict[Resource, Load] = {}
        self._uncounted: list[Load] = []

    def read(self) -> None:
        self._each(INJECTIONS, self._injection)
        if not self._sources:
            self._stand_in_for_sources()
        self._each(CONSUMERS, self._consumer)
        self._each([*INJECTIONS, *MACHINES, "PowerElectronicsConnection"], self._generator)
        self._each(SHUNTS, self._shunt)
        self.grid.each(["UsagePoint", "ServiceDeliveryPoint"], self._usage_point)
        with_accounts = {each.load for each in self.assembly.customers}
        connections.count_one_customer_each(
            self.assembly, [load for load in self._uncounted if load.name not in with_accounts]
        )

    def _each(self, kinds: Iterable[str], read: Callable[[Resource, str], object]) -> None:
        def if_in_service(each: Resource) -> None:
            (terminal,) = self.grid.terminals(each, 1)
            if is_in_service(each) and terminal.flag("connected", default=True):
                read(each, self.grid.bus(terminal, each))
            else:
                self.assembly.warn("Left out because they are out of service", each.tag.name)

        self.grid.each(kinds, if_in_service)

    def _injection(self, each: Resource, bus: str) -> None:
        """CGMES also uses these classes for what merely delivers a fixed power."""
        if each.kind == "EnergySource":
            sets_voltage = bool(each.size("voltageMagnitude") or not each.text("activePower"))
        else:
            sets_voltage = each.kind == "ExternalNetworkInjection" or each.flag("regulationStatus")
        if sets_voltage:
            self._source(each, bus)

    def _source(self, each: Resource, bus: str) -> None:
        grid, terminal = self.grid, each.one("Terminal")
        kv = each.size("nominalVoltage") * grid.to_kv or self.assembly.rated_kv(bus)
        if not kv:
            raise InputError("has no nominal voltage, and neither has its node")
        node = terminal.one("TopologicalNode") or terminal.one("ConnectivityNode").one("TopologicalNode")
        control = each.one("RegulatingControl")
        held = (
            each.size("voltageMagnitude", "regulationTarget")
            or (control.size("targetValue") if control.text("mode") == "voltage" else 0)
            or node.one("SvVoltage").size("v")
        )
        voltage_pu = held * grid.to_kv / kv or 1.0
        if not 0.8 < voltage_pu < 1.2:
            voltage_pu = 1.0
            self.assembly.warn(
                "Sources whose voltage is far from their nominal one, taken at 1 pu", each.tag.name
            )
        z1, z0 = each.pair("r", "x"), each.pair("r0", "x0")
        if amps := each.size("maxInitialSymShCCurrent"):
            ohms = (each.size("voltageFactor") or 1.1) * 1000 * kv / math.sqrt(3) / amps
            directions = (complex(each.size(name), 1) for name in ("maxR1ToX1Ratio", "maxR0ToX0Ratio"))
            z1, z0 = (ohms * way / abs(way) for way in directions)
            z0 *= each.size("maxZ0ToZ1Ratio")
        connections.add_source(
            self.assembly,
            each.tag,
            bus,
            kv,
            voltage_pu=voltage_pu,
            angle_deg=math.degrees(each.number("voltageAngle")),
            z1_ohm=z1,
            z0_ohm=z0,
            holds_bus=each.kind != "EnergySource",
        )
        self._sources.add(each)

    def _stand_in_for_sources(self) -> None:
        """Supply each feeder at its head. Failing that, the reference machine or the largest does."""
        grid = self.grid
        for feeder in grid.model.all("Feeder"):
            head = feeder.one("Terminal")
            if head in grid.buses and (kv := self.assembly.rated_kv(grid.buses[head])):
                connections.add_source(self.assembly, feeder.tag, grid.buses[head], kv)
        candidates: list[tuple[Resource, str]] = []
        if not self.assembly.all(Source):
            self._each(["SynchronousMachine", "EquivalentInjection"], lambda *found: candidates.append(found))
        for each, bus in sorted(candidates, key=lambda found: _rank(found[0]))[:1]:
            with self.assembly.reading(each.kind, each.tag):
                self._source(each, bus)
        for source in self.assembly.all(Source):
            self.assembly.assume("The files have no EnergySource, so the supply is taken to be at", source)

    def _legs(self, each: Resource, bus: str, nodes: list[int], *, is_balanced: bool = False) -> list[Leg]:
        is_delta = each.text("phaseConnection") == "D"
        if is_balanced and len(nodes) == 3:
            return list(connections.balanced(self.assembly, bus, 0, is_delta=is_delta))
        if len(nodes) == 2 and is_balanced and (is_delta or not self.assembly.zones.is_grounded(bus)):
            return [(nodes[0], nodes[1])]
        if is_delta and self.assembly.zones.is_centre_tapped(bus):
            return [(1, 2)] * len(nodes)
        return legs_of(nodes, is_delta=is_delta)

    def _kva(self, each: Resource, bus: str) -> dict[Leg, complex]:
        """Return the power of each leg, as the files sign it. The solved state stands in for a set one."""
        parts = [part for part in each.all(f"{each.kind}Phase", "EnergyConsumerPhase") if node_of(part)]
        solved = each.one("Terminal").one("SvPowerFlow")
        total, by_part = _power(each if each.text(*_ACTIVE) else solved), [_power(part) for part in parts]
        nodes = [node_of(part) for part in parts] or phases_of(each)
        legs = self._legs(each, bus, nodes, is_balanced=not parts)
        for at, part in enumerate(parts):
            if part.text("phase") == "s12":  # across both legs of a service
                legs[at] = (1, 2)
        kva = dict.fromkeys(legs, 0j)
        for leg, power in zip(
            legs, by_part if any(by_part) else [total / len(legs)] * len(legs), strict=True
        ):
            kva[leg] += power * self.grid.to_kw
        return kva

    def _consumer(self, each: Resource, bus: str) -> None:
        response = each.one("LoadResponseCharacteristic")
        exponents: dict[str, Any] = {}
        for part in "pq":
            impedance, current, power = (
                response.number(f"{part}Constant{law}") for law in ("Impedance", "Current", "Power")
            )
            exponent = response.number(f"{part}VoltageExponent")
            if not response.flag("exponentModel") and (whole := impedance + current + power):
                exponent = zip_exponent(100 * impedance / whole, 100 * current / whole)
            exponents[f"{part}_exponent"] = exponent
        loads = connections.add_load(
            self.assembly, each.tag, bus, self._kva(each, bus), each.size("customerCount"), **exponents
        )
        if loads:
            self._loads[each] = loads[0]
            self._uncounted += [] if each.text("customerCount") else loads[:1]

    def _generator(self, each: Resource, bus: str) -> None:
        if each in self._sources:
            return
        grid, kva = self.grid, self._kva(each, bus)
        # CIM counts power drawn as positive. The tools that write watts count power delivered.
        if grid.to_kw > 1 or each.kind in INJECTIONS or each.text("asynchronousMachineType") == "motor":
            kva = {leg: -power for leg, power in kva.items()}
        if sum(kva.values()).real < 0 and each.one(
            "PhotovoltaicUnit", "PhotoVoltaicUnit"
        ):  # it cannot draw any
            kva = {leg: -power for leg, power in kva.items()}
        if sum(kva.values()).real < 0 and each.kind in ("AsynchronousMachine", *INJECTIONS):
            connections.add_load(self.assembly, each.tag, bus, {leg: -power for leg, power in kva.items()})
            return
        unit = each.one(*UNITS) or each.named("GeneratingUnit")
        limits = {
            "kw_min": unit.optional("minP", "minOperatingP") if unit.kind == "BatteryUnit" else None,
            "kw_max": unit.optional("maxP", "maxOperatingP"),
            "kvar_min": each.optional("minQ"),
            "kvar_max": each.optional("maxQ"),
            "rating_kva": each.size("ratedS") or None,
        }
        added = connections.add_generator(
            self.assembly,
            each.tag,
            bus,
            kva,
            fault_response="machine" if each.kind in MACHINES else "inverter",
            subtransient_pu=each.size("satDirectSubtransX", "xDirectSubtrans") or 0.2,
            **{name: limit and limit * grid.to_kw for name, limit in limits.items()},
        )
        control, kv = each.one("RegulatingControl"), self.assembly.zones.kv(bus)
        is_local = grid.buses.get(control.one("Terminal")) == bus and control.text("mode") == "voltage"
        if kv and is_local and control.flag("enabled") and each.flag("controlEnabled", default=True):
            self.assembly.held_generators[added[0].name] = (
                control.size("targetValue") * grid.to_kv / kv or 1.0
            )

    def _shunt(self, each: Resource, bus: str) -> None:
        solved = each.one("SvShuntCompensatorSections").number(
            "sections", default=each.number("normalSections", default=1)
        )
        sections = each.size("sections", default=solved)
        count = sections or each.size("maximumSections") or 1
        parts = [part for part in each.all("LinearShuntCompensatorPhase") if node_of(part)]
        nodes = [node_of(part) for part in parts] or phases_of(each)
        points = each.all("NonlinearShuntCompensatorPoint")
        whole = count * each.pair("gPerSection", "bPerSection") + each.pair("g", "b")
        whole += sum(point.pair("g", "b") for point in points if point.number("sectionNumber") <= count)
        if parts or len(nodes) < 3:
            own = [count * part.pair("gPerSection", "bPerSection") or whole for part in parts] or [whole] * 3
            siemens: connections.ByLeg = dict(
                zip(self._legs(each, bus, nodes, is_balanced=not parts), own, strict=False)
            )
        else:
            siemens = connections.balanced_siemens(
                self.assembly, bus, whole, is_delta=each.text("phaseConnection") == "D"
            )
        control = each.one("RegulatingControl")
        is_switched = bool(control) and control.flag("enabled", default=True)
        connections.add_shunt(
            self.assembly, each.tag, bus, siemens, is_on=sections > 0, is_switched=is_switched
        )

    def _usage_point(self, point: Resource) -> None:
        load, meter = self._loads.get(point.one(*CONSUMERS)), point.one("Meter", "EndDevice")
        customer = point.one("CustomerAgreement").one("Customer")
        self.assembly.customers.append(
            CustomerRecord(
                account=point.tag.name[:200],
                load=load.name if load else "",
                meter=(meter.text("serialNumber") or meter.tag.name)[:200] if meter else None,
                name=customer.text("name")[:200] or None,
                origin=point.origin,
            )
        )


_ACTIVE, _REACTIVE = ("p", "pfixed", "activePower"), ("q", "qfixed", "reactivePower")


def _power(each: Resource) -> complex:
    return complex(each.number(*_ACTIVE), each.number(*_REACTIVE))


def _rank(each: Resource) -> tuple[bool, bool, float]:
    """The reference comes first, then an equivalent of the grid, then the largest."""
    return each.text("referencePriority") in ("", "0"), each.kind in MACHINES, -each.number("ratedS")
