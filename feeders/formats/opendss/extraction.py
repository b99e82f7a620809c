"""Turns the solved circuit into elements."""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from opendssdirect import DSSException, dss

from feeders.engine.elements import (
    Branch,
    Bus,
    Elements,
    Generator,
    Load,
    Primitive,
    Regulator,
    Shunt,
    Source,
)
from feeders.formats.opendss import circuit, injections, lines, sources, voltages, windings
from feeders.formats.opendss.circuit import Part
from feeders.formats.opendss.demand import Demand
from feeders.formats.opendss.devices import end_of, read_devices
from feeders.formats.opendss.model import Findings, Model
from feeders.formats.opendss.names import Names
from feeders.formats.opendss.primitives import TooManyBuses, by_node, sequence_ohms
from feeders.formats.opendss.states import DELIVERY_CLASSES, States, note_and_reset
from foundation.errors import InputError, Origin, Problem

UNREAD_CLASSES = ("upfc", "gicsource", "gicline", "gictransformer")
NEVER_FAILS: dict[str, Any] = {"failure_rate": 0.0, "temporary_rate": 0.0}


def extract(model: Model, findings: Findings) -> Elements:
    """Leaves the circuit changed. An element that cannot be read becomes one of the problems."""
    return _Extraction(model, findings).elements()


class _Extraction:
    def __init__(self, model: Model, findings: Findings) -> None:
        self._model = model
        self._findings = findings
        self._vsources: list[sources.Vsource] = []
        self._sources: list[Source] = []
        self._loads: list[Load] = []
        self._generators: list[Generator] = []
        self._branches: dict[str, Branch] = {}
        self._shunts: list[Shunt] = []
        self._branch_names, self._shunt_names = Names(), Names()

    def elements(self) -> Elements:
        self._read_injections()
        bases = voltages.stated_bases()
        states = note_and_reset(self._model, self._findings)
        kv = voltages.rated_kv(self._model, bases)
        self._read_delivery(states, kv)
        self._sources = sources.joined_sources(self._vsources, self._shunts, self._findings)
        regulators = [
            Regulator(
                name=tap.control.name,
                origin=tap.control.origin,
                branch=branch.name,
                end=end_of(tap.winding),
                **tap.settings,
            )
            for full_name, branch in self._branches.items()
            for tap in states.taps.get(full_name, ())
        ]
        return Elements(
            buses=tuple(Bus(name=bus, origin=at, kv=kv.get(bus)) for bus, at in self._buses().items()),
            sources=tuple(self._sources),
            branches=tuple(self._branches.values()),
            devices=tuple(read_devices(self._model, self._branches, states, self._findings)),
            loads=tuple(self._loads),
            generators=tuple(self._generators),
            shunts=tuple(self._shunts),
            regulators=tuple(regulators),
        )

    @contextmanager
    def _reading(self, part: Part) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self._findings.problems.append(Problem(f"{part} {error}", part.origin))
        except DSSException as error:
            self._findings.problems.append(Problem(f"{part}: {circuit.explain(error)}", part.origin))

    def _read_injections(self) -> None:
        model, findings = self._model, self._findings
        names, demand = {Load: Names(), Generator: Names()}, Demand(model, findings)
        wired = {
            conductor
            for _ in circuit.parts(model, "vsource", *DELIVERY_CLASSES)
            for conductor in circuit.named_conductors()
        }
        classes = (
            "vsource",
            "load",
            *injections.GENERATOR_CLASSES,
            *injections.HELD_CLASSES,
            *UNREAD_CLASSES,
        )
        for part in circuit.parts(model, *classes):
            with self._reading(part):
                if not dss.CktElement.Enabled():
                    findings.warn("Left out because they are disabled", str(part))
                elif part.dss_class in UNREAD_CLASSES:
                    findings.leave_out("Left out because the register has no such equipment", str(part))
                elif part.dss_class == "vsource":
                    self._vsources.append(sources.read_vsource(part))
                else:
                    element = self._injection(part, wired, demand)
                    element = replace(element, name=names[type(element)].take(str(part)))
                    if isinstance(element, Load):
                        self._loads.append(element)
                    else:
                        self._generators.append(element)

    def _injection(self, part: Part, wired: set[tuple[str, int]], demand: Demand) -> Load | Generator:
        if part.dss_class == "load":
            return demand.averaged(injections.read_load(part, wired, self._findings), part)
        if part.dss_class in injections.GENERATOR_CLASSES:
            return injections.read_generator(part, self._findings)
        return injections.read_held(part, self._findings)

    def _read_delivery(self, states: States, kv: dict[str, float]) -> None:
        users = Counter(each.bus for each in (*self._loads, *self._generators))
        users.update(each.source.bus for each in self._vsources)
        for _ in circuit.parts(self._model, *DELIVERY_CLASSES):
            users.update(set(circuit.terminal_buses()))
        unused_buses = {bus for bus, count in users.items() if count == 1}
        for part in circuit.parts(self._model, *DELIVERY_CLASSES):
            with self._reading(part):
                if part.dss_class == "line" and ("bus1" in part.stated) != ("bus2" in part.stated):
                    raise InputError("needs both Bus1 and Bus2")
                try:
                    buses, primitive = by_node(circuit.conductors(), circuit.admittance(), unused_buses)
                except TooManyBuses:
                    self._read_star(part, kv)
                    continue
                if len(buses) == 1:
                    self._read_shunt(part, buses[0], primitive, states)
                    continue
                fields = self._branch_fields(part, kv.get(buses[0]))
                self._branches[str(part)] = Branch(
                    name=self._branch_names.take(str(part)),
                    origin=part.origin,
                    from_bus=buses[0],
                    to_bus=buses[1],
                    primitive=primitive,
                    **fields,
                )

    def _read_star(self, part: Part, kv: dict[str, float]) -> None:
        """The first winding keeps the transformer's name, its devices and its failures."""
        star = f"{part.name}_star"
        kv[star] = kv.get(circuit.terminal_buses()[0]) or circuit.numbers("kvs")[0]
        legs = zip(windings.star_legs(star, kv[star]), circuit.numbers("kvas"), strict=True)
        for winding, (((from_bus, to_bus), primitive), kva) in enumerate(legs, 1):
            full_name = f"{part}_winding{winding}" if winding > 1 else str(part)
            self._branches[full_name] = Branch(
                name=self._branch_names.take(full_name),
                origin=part.origin,
                from_bus=from_bus,
                to_bus=to_bus,
                kind="transformer",
                primitive=primitive,
                rating_kva=kva,
                **(NEVER_FAILS if winding > 1 else lines.failure_fields(part.stated)),
            )

    def _branch_fields(self, part: Part, kv: float | None) -> dict[str, Any]:
        if part.dss_class in ("transformer", "autotrans"):
            kva = circuit.numbers("kvas")[0]
            return {"kind": "transformer", "rating_kva": kva, **lines.failure_fields(part.stated)}
        phases = min(dss.CktElement.NumPhases(), 3)
        fields: dict[str, Any] = sequence_ohms(circuit.admittance(), phases)
        if kv and (amps := lines.rated_amps(part, self._model)):
            fields["rating_kva"] = round(phases * amps * kv / math.sqrt(3), 3)
        if part.dss_class == "line":
            return fields | lines.line_fields(part, self._model, self._findings)
        return fields | {"kind": "link", "length_km": 0.0, **lines.failure_fields(part.stated)}

    def _read_shunt(self, part: Part, bus: str, primitive: Primitive, states: States) -> None:
        """A bank of several steps becomes one shunt for each."""
        full_name = str(part)
        is_connected = full_name not in states.disabled and not states.open_terminals[full_name]
        steps_on = states.steps_on.get(full_name, [True])
        for step, is_on in enumerate(steps_on):
            name = full_name
            if len(steps_on) > 1:
                name = f"{full_name}_step{step + 1}"
                dss.Capacitors.Name(part.name)
                dss.Capacitors.States([int(other == step) for other in range(len(steps_on))])
                circuit.rebuild()
                part.activate()
                _, primitive = by_node(circuit.conductors(), circuit.admittance())
            shunt = Shunt(
                name=self._shunt_names.take(name),
                origin=part.origin,
                bus=bus,
                primitive=primitive,
                is_on=is_on and is_connected,
                is_switched=full_name in states.switched,
            )
            self._shunts.append(shunt)

    def _buses(self) -> dict[str, Origin]:
        """A bus has no line of its own, so it takes that of an element that names it."""
        origins = {source.bus: source.origin for source in self._sources}
        for branch in self._branches.values():
            origins.setdefault(branch.from_bus, branch.origin)
            origins.setdefault(branch.to_bus, branch.origin)
        attached: list[Load | Generator | Shunt] = [*self._loads, *self._generators, *self._shunts]
        for element in attached:
            origins.setdefault(element.bus, element.origin)
        return origins
