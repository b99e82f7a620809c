"""CIM's transformers: whole ones with their impedances, and banks of tanks with their test sheets."""

import re
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from feeders.engine.elements import Branch, End
from feeders.engine.windings import Coil, Connection, Leg, Winding
from feeders.formats.exchange import branches
from feeders.formats.exchange.branches import Nameplate, Taps
from feeders.formats.exchange.cim.grid import Grid, nodes_in
from feeders.formats.exchange.cim.rdf import Model, Resource
from feeders.formats.exchange.values import with_magnitude
from foundation.errors import InputError

_CONNECTIONS: dict[str, Connection] = {"D": "delta", "Z": "zigzag"}
_WINDING_TYPES = {"primary": 1, "secondary": 2, "tertiary": 3}
_PHASE_SHIFTERS = tuple(
    f"PhaseTapChanger{kind}" for kind in ("", "Linear", "Symmetrical", "Asymmetrical", "Tabular")
)


class _End(NamedTuple):
    own: Resource
    rated: Resource  # itself, or its catalogue entry
    terminal: Resource
    bus: str
    kv: float
    kva: float
    tap_pu: float = 1.0

    @property
    def phases(self) -> str:
        return self.own.text("orderedPhases", "phases") or self.terminal.text("phases") or "ABC"

    @property
    def connection(self) -> Connection:
        return _CONNECTIONS.get(self.rated.text("connectionKind", "connectionType")[:1], "wye")


class _Impedances(NamedTuple):
    """In pu of the first end's rating, by pair of ends."""

    z1_pu: dict[Leg, complex]
    z0_pu: dict[Leg, complex]
    magnetizing_pu: complex


def read_transformers(grid: Grid) -> None:
    grid.each(["PowerTransformer"], _Transformers(grid).read)


class _Transformers:
    def __init__(self, grid: Grid) -> None:
        self.grid, self.assembly = grid, grid.assembly
        # Earlier versions of OpenDSS call every winding ungrounded, and write the ratio in place of the step.
        ends, consumers = (
            grid.model.all("PowerTransformerEnd", "TransformerTankEnd"),
            grid.model.all("EnergyConsumer"),
        )
        self._all_are_grounded = not _any_grounded(ends) and _any_grounded(consumers)
        self._steps_are_ratios = _are_ratios(grid.model)

    def read(self, transformer: Resource) -> None:
        for tank in (tanks := transformer.all("TransformerTank")):
            self.grid.was_read.add(tank)
            with self.assembly.reading(tank.kind, tank.tag):
                own = tank.in_order("TransformerTankEnd")
                sheet = tank.datasheet("TransformerTankInfo") or transformer.datasheet(
                    "PowerTransformerInfo"
                ).one("TransformerTankInfo")
                if len(rated := sheet.in_order("TransformerEndInfo")) < len(own):
                    raise InputError(
                        "has no TransformerEndInfo for its windings; import the catalogue's file too"
                    )
                ends = self._ends(transformer, own, rated)
                self._add(transformer, tank, ends, _from_tests(ends))
        if not tanks:
            own = transformer.in_order("PowerTransformerEnd")
            own.sort(key=lambda end: _WINDING_TYPES.get(end.text("windingType"), 0))
            ends = self._ends(transformer, own, own)
            self._add(transformer, transformer, ends, _from_ohms(ends))

    def _ends(self, transformer: Resource, own: list[Resource], rated: list[Resource]) -> list[_End]:
        if len(own) not in (2, 3):
            raise InputError(f"has {len(own)} winding(s), and only two or three can be read")
        ends = []
        for at, (end, rating) in enumerate(zip(own, rated, strict=False)):
            self.grid.was_read.add(end)
            terminal = end.one("Terminal") or self.grid.terminals(transformer, at + 1)[at]
            bus = self.grid.bus(terminal, end)
            kv = (
                rating.size("ratedU")
                or end.one("BaseVoltage").size("nominalVoltage")
                or rating.positive("ratedU")
            )
            kva = (rating.size("ratedS") or rated[0].size("ratedS")) * self.grid.to_kw
            ends.append(_End(end, rating, terminal, bus, kv * self.grid.to_kv, kva or 1000.0))
        return ends

    def _add(self, transformer: Resource, unit: Resource, ends: list[_End], impedances: _Impedances) -> None:
        moving = {}
        for at, end in enumerate(ends):
            if end.own.one(*_PHASE_SHIFTERS):
                self.assembly.warn("Phase-shifting taps, taken at their neutral step", unit.tag.name)
            if changer := end.own.one("RatioTapChanger"):
                taps = self._taps(changer)
                if changer.flag("ltcFlag", default=True) and taps.step_pu:
                    moving[at] = changer, taps
                else:
                    ends[at] = end._replace(tap_pu=taps.tap_pu)
        is_three_phase = {1, 2, 3} <= set(nodes_in(ends[0].phases))
        places = (self._three_phase if is_three_phase else self._single_phase)(unit, ends, impedances)
        for at, (changer, taps) in moving.items():
            branches.add_regulator(self.assembly, changer.tag, *places[at], taps)
        for branch in {branch.name: branch for branch, _ in places}.values():
            terminals = {end: ends[at].terminal for at, (own, end) in enumerate(places) if own is branch}
            self.grid.note_branch(transformer, branch, terminals)
            if not ends[0].rated.size("ratedS"):
                self.assembly.revise(branch, rating_kva=None)

    def _three_phase(
        self, unit: Resource, ends: list[_End], impedances: _Impedances
    ) -> list[tuple[Branch, End]]:
        sides, buses = [self._winding(unit, end) for end in ends], [end.bus for end in ends]
        if not any(end.rated.text("phaseAngleClock") for end in ends):
            first = sides[0].connection == "wye"
            sides = [side._replace(lag_deg=30 * ((side.connection == "wye") != first)) for side in sides]
        z1, z0 = list(impedances.z1_pu.values()), list(impedances.z0_pu.values())
        if len(ends) == 2:
            plate = Nameplate(ends[0].kva, z1[0], z0[0], impedances.magnetizing_pu)
            branch = branches.add_transformer(self.assembly, unit.tag, (buses[0], buses[1]), sides, plate)
            return [(branch, "from"), (branch, "to")]
        arms = branches.star_nameplates([end.kva for end in ends], z1, z0, impedances.magnetizing_pu)
        primary, secondary, tertiary = branches.add_three_winding(self.assembly, unit.tag, buses, sides, arms)
        return [(primary, "from"), (secondary, "to"), (tertiary, "to")]

    def _single_phase(
        self, unit: Resource, ends: list[_End], impedances: _Impedances
    ) -> list[tuple[Branch, End]]:
        if len({end.bus for end in ends[1:]}) > 1:
            raise InputError("has one phase and joins three nodes, which cannot be read")
        coils, leakages = (
            [Coil(min(at, 1), _leg(end, at), end.kv, end.tap_pu) for at, end in enumerate(ends)],
            impedances.z1_pu,
        )
        if len(ends) == 2 and "s12" in ends[1].phases:
            coils[1:] = [Coil(1, leg, ends[1].kv / 2, ends[1].tap_pu) for leg in ((1, 0), (0, 2))]
            leakages = _centre_tapped(leakages[0, 1])
        branch = branches.add_single_phase_transformer(
            self.assembly,
            unit.tag,
            (ends[0].bus, ends[1].bus),
            coils,
            ends[0].kva,
            leakages,
            impedances.magnetizing_pu,
        )
        return [(branch, "to" if at else "from") for at in range(len(ends))]

    def _taps(self, changer: Resource) -> Taps:
        neutral, step_pu = changer.number("neutralStep"), changer.number("stepVoltageIncrement") / 100
        solved = changer.one("SvTapStep").number(
            "position", "continuousPosition", default=changer.number("normalStep", default=neutral)
        )
        step = changer.number("step", default=solved)
        low, high = (changer.number(name, default=step) - neutral for name in ("lowStep", "highStep"))
        tap_pu = step if self._steps_are_ratios else 1 + (step - neutral) * step_pu
        return Taps(tap_pu, 1 + low * step_pu, 1 + high * step_pu, step_pu)

    def _winding(self, unit: Resource, end: _End) -> Winding:
        is_grounded = end.own.flag("grounded", default=True) or end.rated.text("connectionKind").endswith("n")
        if self._all_are_grounded and not is_grounded and end.connection == "wye":
            is_grounded = True
            self.assembly.warn(
                "Wye windings taken as grounded, since loads are and no winding is", unit.tag.name
            )
        neutral_ohm = end.own.pair("rground", "xground") if is_grounded else None
        return Winding(
            end.kv, end.connection, neutral_ohm, 30 * end.rated.number("phaseAngleClock"), end.tap_pu
        )


def _any_grounded(resources: list[Resource]) -> bool:
    return any(each.text("grounded") == "true" for each in resources)


def _are_ratios(model: Model) -> bool:
    """A step of 1 could be either, but only the versions that write ratios write a TapChangerInfo."""
    steps = [each.text("step") for each in model.all("RatioTapChanger")]
    if not all(re.fullmatch(r"0\.[89]\d*|1(\.([01]\d*)?)?", step) for step in steps):
        return False
    return any(float(step) != 1 for step in steps) or bool(model.all("TapChangerInfo"))


def _leg(end: _End, at: int) -> Leg:
    """Only `orderedPhases` gives the polarity. Otherwise a third winding is half of a centre tap."""
    nodes = nodes_in(end.phases)
    if end.own.text("orderedPhases") and len(nodes) == 2:
        return nodes[0], nodes[1]
    if at == 2:
        return 0, 2
    if not (live := [node for node in nodes if node]):
        raise InputError(f"has a winding on the phases {end.phases!r}")
    if "s" in end.phases or len(live) == 1:
        return live[0], live[0] % 3 + 1 if end.connection == "delta" else 0
    return live[0], live[1]


def _centre_tapped(whole_pu: complex) -> dict[Leg, complex]:
    """Divide a nameplate's impedance among interlaced windings, as Kersting's chapter 11 does."""
    primary, half = (
        complex(0.5 * whole_pu.real, 0.8 * whole_pu.imag),
        complex(whole_pu.real, 0.4 * whole_pu.imag),
    )
    return {(0, 1): primary + half, (0, 2): primary + half, (1, 2): 2 * half}


def _pu_per_ohm(end: _End, first: _End) -> float:
    return first.kva / 1000 / end.kv**2


def _from_ohms(ends: Sequence[_End]) -> _Impedances:
    """Ends have a mesh impedance between each pair, or else each has its arm of a star."""
    z1, z0 = {}, {}
    for pair in combinations(range(len(ends)), 2):
        both = [ends[at] for at in pair]
        shared = set.intersection(*(set(end.own.all("TransformerMeshImpedance")) for end in both))
        if mesh := min(shared, key=lambda each: each.id, default=None):
            parts = [(mesh, both[mesh.named("FromTransformerEnd") is both[1].own])]
        else:
            parts = [(end.own.one("TransformerStarImpedance") or end.own, end) for end in both]
        z1[pair] = sum(each.pair("r", "x") * _pu_per_ohm(end, ends[0]) for each, end in parts) + 0j
        z0[pair] = sum(each.pair("r0", "x0") * _pu_per_ohm(end, ends[0]) for each, end in parts) + 0j
    cores = ((end.own.one("TransformerCoreAdmittance") or end.own, end) for end in ends)
    core = sum(
        complex(each.number("g"), -abs(each.number("b"))) / _pu_per_ohm(end, ends[0]) for each, end in cores
    )
    return _Impedances(z1, z0, core)


def _from_tests(ends: Sequence[_End]) -> _Impedances:
    """A test's impedance is a magnitude in ohms at the energized end, and its losses are in kW."""
    z1, z0 = {}, {}
    for pair in combinations(range(len(ends)), 2):
        both = [ends[at] for at in pair]
        shared = set.intersection(*(set(end.rated.all("ShortCircuitTest")) for end in both))
        z1[pair] = z0[pair] = 0j
        if test := min(shared, key=lambda each: each.id, default=None):
            energized = both[test.named("EnergisedEnd") is both[1].rated]
            real = sum(end.rated.size("r") * _pu_per_ohm(end, ends[0]) for end in both)
            real = real or test.size("loss") * ends[0].kva / energized.kva**2
            per_ohm = _pu_per_ohm(energized, ends[0])
            z1[pair], z0[pair] = (
                ohms and with_magnitude(ohms * per_ohm, real)
                for ohms in (test.size("leakageImpedance"), test.size("leakageImpedanceZero"))
            )
    idle = next((test for end in ends for test in end.rated.all("NoLoadTest")), None)
    core = with_magnitude(idle.size("excitingCurrent") / 100, idle.size("loss") / ends[0].kva) if idle else 0j
    return _Impedances(z1, z0, core.conjugate())
