"""A simulated 12.47 kV utility, as an OpenDSS script. The same seed gives the same utility."""

import math
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from feeders.engine.elements import Ied
from feederwise.demo.plan import FEEDERS, SUBSTATIONS, TIES, FeederPlan
from feederwise.demo.streets import Cell, Lateral, Span, Streets

SEED = 7
KV = 12.47
RELAY_SIGMA, METER_SIGMA = 0.002, 0.005
KW_PER_HOME, KW_PER_FARM = 1.5, 2.1
TWO_PHASE_FROM_SPANS = 8
LATERAL_ATTEMPTS = 2000
EQUIPMENT_ALONG_SPAN = 0.2

HEADER = """! A simulated utility: no real network, place or customer.
Clear
Set DefaultBaseFrequency=60
New Circuit.demo bus1=westgate_69kv basekv=69 pu=1.04 mvasc3=1100 mvasc1=950
New Vsource.eastfield bus1=eastfield_69kv basekv=69 pu=1.04 mvasc3=850 mvasc1=700
New WireData.heavy rac=0.19 runits=km gmrac=0.74 gmrunits=cm diam=1.83 radunits=cm normamps=530
New WireData.medium rac=0.37 runits=km gmrac=0.25 gmrunits=cm diam=1.43 radunits=cm normamps=340
New WireData.light rac=0.70 runits=km gmrac=0.14 gmrunits=cm diam=1.01 radunits=cm normamps=230
New LineCode.cable3 nphases=3 r1=0.13 x1=0.13 r0=0.42 x0=0.16 c1=290 c0=290 units=km normamps=560 linetype=ug
New LineCode.cable1 nphases=1 rmatrix=[0.84] xmatrix=[0.42] cmatrix=[160] units=km normamps=165 linetype=ug"""
FOOTER = f"Set VoltageBases=[69 {KV}]\nCalcVoltageBases"

# Overhead constructions: the wire, and each phase's place on the crossarm in metres.
POLES = {
    "trunk": ("heavy", (-1.1, -0.35, 1.1)),
    "rural_trunk": ("medium", (-1.1, -0.35, 1.1)),
    "lateral2": ("light", (-1.1, 1.1)),
    "lateral1": ("light", (0.0,)),
}
# Faults a km a year, the percentage of them that are permanent, and hours to repair.
OVERHEAD_TRUNK, OVERHEAD_LATERAL, UNDERGROUND = (0.3, 20, 3), (0.5, 25, 2.5), (0.04, 100, 8)


@dataclass(slots=True)
class Utility:
    """The script, and what OpenDSS has no words for. Names are those that the import gives."""

    script: str = ""
    ieds: dict[str, list[Ied]] = field(default_factory=dict)  # by feeder, its relay first
    lines: dict[str, dict[str, str]] = field(
        default_factory=dict
    )  # by feeder: each section's phases, as "AC"
    sectors: dict[str, str] = field(default_factory=dict)  # by load
    phases: dict[str, str] = field(default_factory=dict)  # by single-phase load
    priority_loads: set[str] = field(default_factory=set)


@cache
def build_utility(seed: int = SEED) -> Utility:
    return _Builder(np.random.default_rng(seed)).build()


class _Builder:
    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._streets = Streets(rng)
        self._utility = Utility()
        self._script = [HEADER, *map(_pole_geometry, POLES)]
        self._buses: dict[Cell, str] = {}
        self._metres: dict[str, tuple[float, float]] = {}
        self._line_into: dict[Cell, tuple[str, str]] = {}  # its name and first bus

    def build(self) -> Utility:
        roads = {plan: [span for road in plan.roads for span in self._streets.road(road)] for plan in FEEDERS}
        laterals = self._grow_laterals(roads)
        for name, cell in SUBSTATIONS.items():
            self._substation(name, cell)
        for plan in FEEDERS:
            self._script.append(f"\n! Feeder {plan.name}")
            self._utility.lines[plan.name] = {}
            for span in roads[plan]:
                self._trunk_section(plan, span)
            self._laterals(plan, laterals[plan])
            self._equipment(plan)
            self._utility.ieds[plan.name] = self._ieds(plan, roads[plan][0][1])
        for name, (start, end) in TIES.items():
            bus = self._switch(name, (start, end), is_remote=True)
            self._line(f"{name}_line", bus, self._buses[end], "ABC", "geometry=trunk", OVERHEAD_TRUNK)
            self._script.append(f"Edit SwtControl.{name} normal=open state=open\nOpen Line.{name} 1")
        places = [f"SetBusXY bus={bus} x={x:.1f} y={y:.1f}" for bus, (x, y) in self._metres.items()]
        self._utility.script = "\n".join([*self._script, FOOTER, *places, ""])
        return self._utility

    def _grow_laterals(self, roads: dict[FeederPlan, list[Span]]) -> dict[FeederPlan, list[Lateral]]:
        """In turns, so that neighbours share the land between them."""
        laterals: dict[FeederPlan, list[Lateral]] = {plan: [] for plan in roads}
        for _ in range(LATERAL_ATTEMPTS):
            for plan, spans in roads.items():
                has_enough = len(spans) + sum(len(each.spans) for each in laterals[plan]) >= plan.sections
                if not has_enough and (lateral := self._streets.lateral([end for _, end in spans[1:]])):
                    laterals[plan].append(lateral)
        return laterals

    def _substation(self, name: str, cell: Cell) -> None:
        self._buses[cell] = name
        x, y = self._metres[name] = self._streets.metres(cell)
        self._metres[f"{name}_69kv"] = (x + (70 if cell[0] > 20 else -70), y)
        self._script.append(
            f"New Transformer.{name} buses=[{name}_69kv {name}] conns=[delta wye] kvs=[69 {KV}] "
            "kvas=[20000 20000] xhl=8 %loadloss=0.6 sub=yes faultrate=0.01 pctperm=100 repair=12"
        )

    def _trunk_section(self, plan: FeederPlan, span: Span) -> None:
        start, end = span
        bus, suffix = self._buses[start], len(self._utility.lines[plan.name]) + 1
        if end == plan.remote_switch or end in plan.manual_switches:
            bus = self._switch(f"{plan.name}_s{suffix}", span, is_remote=end == plan.remote_switch)
        elif end == plan.regulator:
            bus = self._regulator(f"{plan.name}_regulator", span)
        if bus == plan.substation:
            line = self._section(plan, bus, end, "ABC", "linecode=cable3", UNDERGROUND)
            curves = "phasecurve=very_inv groundcurve=very_inv phasetrip=720 groundtrip=240"
            self._script.append(f"New Relay.{plan.name} Line.{line} 1 {curves}")
            return
        poles = "rural_trunk" if plan.is_rural else "trunk"
        line = self._section(plan, bus, end, "ABC", f"geometry={poles}", OVERHEAD_TRUNK)
        if end == plan.recloser:
            self._script.append(
                f"New Recloser.{plan.name}_recloser Line.{line} 1 phasetrip=480 groundtrip=160"
            )

    def _laterals(self, plan: FeederPlan, laterals: list[Lateral]) -> None:
        """The longest come first, each on the phases with fewest homes so far."""
        weights = {end: self._rng.uniform(0.4, 1.6) for each in laterals for _, end in each.spans}
        homes_per_weight = plan.homes / sum(weights.values())
        homes_on = dict.fromkeys("ABC", 0)
        for number, lateral in enumerate(sorted(laterals, key=lambda each: -len(each.spans)), start=1):
            count = 2 if number == 1 or len(lateral.spans) >= TWO_PHASE_FROM_SPANS else 1
            phases = "".join(sorted(sorted(homes_on, key=homes_on.__getitem__)[:count]))
            build = (f"geometry=lateral{count}", OVERHEAD_LATERAL)
            if count == 1 and not plan.is_rural and self._rng.random() < 0.25:
                build = ("linecode=cable1", UNDERGROUND)
            for start, end in lateral.spans:
                line = self._section(plan, self._buses[start], end, phases, *build)
                if start == lateral.tap:
                    self._script.append(f"New Fuse.{plan.name}_f{number} Line.{line} 1 ratedcurrent=65")
                phase, homes = min(phases, key=homes_on.__getitem__), round(weights[end] * homes_per_weight)
                homes_on[phase] += homes
                self._homes(plan, self._buses[end], phase, homes)

    def _homes(self, plan: FeederPlan, bus: str, phase: str, homes: int) -> None:
        is_farmland = plan.is_rural and self._rng.random() < 0.4
        kw = homes * (KW_PER_FARM if is_farmland else KW_PER_HOME) * self._rng.uniform(0.85, 1.15)
        name = bus.replace("_", "_lp")
        self._utility.sectors[name] = "farm" if is_farmland else "residential"
        self._utility.phases[name] = phase
        self._script.append(
            f"New Load.{name} bus1={bus}{_nodes(phase)} phases=1 kv=7.2 kw={kw:.1f} pf=0.96 numcust={homes} "
            "%mean=100 model=4 cvrwatts=0.8 cvrvars=3 vminpu=0.85 vmaxpu=1.1"
        )

    def _equipment(self, plan: FeederPlan) -> None:
        for customer in plan.customers:
            self._utility.sectors[customer.name] = customer.sector
            if customer.priority:
                self._utility.priority_loads.add(customer.name)
            self._script.append(
                f"New Load.{customer.name} bus1={self._buses[customer.cell]} kv={KV} kw={customer.kw} pf=0.9 "
                "%mean=100 numcust=1 vminpu=0.85 vmaxpu=1.1"
            )
        if plan.capacitor:
            bus = self._buses[plan.capacitor]
            self._script.append(f"New Capacitor.{plan.name}_capacitor bus1={bus} kv={KV} kvar=900")
        if plan.solar_plant:
            self._script.append(
                f"New PVSystem.{plan.name}_solar bus1={self._buses[plan.solar_plant]} kv={KV} kva=1100 "
                "pmpp=1000 irradiance=0.7 pf=1 limitcurrent=yes"
            )

    def _ieds(self, plan: FeederPlan, first_pole: Cell) -> list[Ied]:
        head, bus = self._line_into[first_pole]
        ieds = [Ied(name=f"{plan.name}_relay", kind="relay", bus=bus, branch=head, sigma=RELAY_SIGMA)]
        for number, cell in enumerate(plan.meters, start=1):
            ieds.append(Ied(name=f"{plan.name}_m{number}", bus=self._buses[cell], sigma=METER_SIGMA))
        for number, cell in enumerate(plan.indicators, start=1):
            line, bus = self._line_into[cell]
            ieds.append(Ied(name=f"{plan.name}_fi{number}", kind="indicator", bus=bus, branch=line))
        return ieds

    def _section(
        self, plan: FeederPlan, bus: str, end: Cell, phases: str, build: str, failures: tuple[float, ...]
    ) -> str:
        """A line out to a new pole."""
        lines = self._utility.lines[plan.name]
        name, far = f"{plan.name}_l{len(lines) + 1}", f"{plan.name}_{len(lines) + 1}"
        lines[name] = phases
        self._buses[end], self._metres[far], self._line_into[end] = (
            far,
            self._streets.metres(end),
            (name, bus),
        )
        self._line(name, bus, far, phases, build, failures)
        return name

    def _line(
        self, name: str, near: str, far: str, phases: str, build: str, failures: tuple[float, ...]
    ) -> None:
        km = math.dist(self._metres[near], self._metres[far]) / 1000
        rate, percent_permanent, hours = failures
        self._script.append(
            f"New Line.{name} bus1={near}{_nodes(phases)} bus2={far}{_nodes(phases)} phases={len(phases)} "
            f"{build} length={km:.4f} units=km faultrate={rate * self._rng.lognormal(0, 0.35):.4f} "
            f"pctperm={percent_permanent} repair={hours}"
        )

    def _switch(self, name: str, span: Span, *, is_remote: bool) -> str:
        bus = self._bus_along(name, span)
        self._script.append(f"New Line.{name} bus1={self._buses[span[0]]} bus2={bus} switch=yes normamps=600")
        if is_remote:
            self._script.append(f"New SwtControl.{name} Line.{name} 1")
        return bus

    def _regulator(self, name: str, span: Span) -> str:
        bus = self._bus_along(name, span)
        self._script.append(
            f"New Transformer.{name} buses=[{self._buses[span[0]]} {bus}] kvs=[{KV} {KV}] kvas=[7500 7500] "
            "xhl=0.1 %loadloss=0.01 faultrate=0.01 pctperm=100 repair=6\n"
            f"New RegControl.{name} transformer={name} winding=2 vreg=124 band=2 ptratio=60"
        )
        return bus

    def _bus_along(self, equipment: str, span: Span) -> str:
        """The bus on the load side of something that stands near the start of a span."""
        start, end = (np.array(self._streets.metres(cell)) for cell in span)
        self._metres[f"{equipment}_out"] = tuple(start + EQUIPMENT_ALONG_SPAN * (end - start))
        return f"{equipment}_out"


def _pole_geometry(name: str) -> str:
    wire, offsets = POLES[name]
    wires = [(wire, x, 10.0) for x in offsets] + [("light" if wire == "light" else "medium", 0.15, 8.2)]
    rows = [f"~ cond={n} wire={each} x={x} h={h} units=m" for n, (each, x, h) in enumerate(wires, start=1)]
    return "\n".join(
        [f"New LineGeometry.{name} nconds={len(wires)} nphases={len(offsets)}", *rows, "~ reduce=yes"]
    )


def _nodes(phases: str) -> str:
    return "".join(f".{'ABC'.index(phase) + 1}" for phase in phases)
