"""Voltages and loadings at a moment, from the model and the readings of that moment."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cache
from typing import Any

import numpy as np
from django.utils import timezone

from feeders.engine.circuit import Circuit
from feeders.engine.elements import Ied, Load
from feeders.engine.feeders import feeder_of, find_feeders
from feeders.engine.legs import Complexes
from feeders.engine.load_allocation import RelayReadings, allocate
from feeders.engine.powerflow import PowerFlow
from feeders.engine.topology import NONE, Topology
from feeders.models import Network
from feeders.services import supply
from feeders.services.operations import snapshot_at
from feeders.services.quality_report import caveats
from feeders.services.snapshots import Snapshot, snapshot
from foundation.errors import InputError

READINGS_WITHIN = timedelta(hours=1)
LEAST_LIVE_PU = 0.5  # models have conductors that nothing feeds, as in a three-phase switch on one phase
ByPhase = dict[str, float]


@dataclass(frozen=True, slots=True)
class BusVoltage:
    name: str
    feeder: str | None
    fed_from: str | None  # the bus above it
    distance_km: float
    kv: float
    volts_pu: ByPhase


@dataclass(frozen=True, slots=True)
class BranchLoading:
    name: str
    feeder: str | None
    kind: str
    kw: float
    kvar: float
    amperes: float  # of the conductor that carries most
    loading: float | None  # of its rating, if it has one


@dataclass(frozen=True, slots=True)
class MeterVoltage:
    name: str
    bus: str
    measured_pu: ByPhase


@dataclass(frozen=True, slots=True)
class FeederState:
    name: str
    kw: float
    kvar: float
    lowest_pu: float | None
    lowest_bus: str | None
    highest_pu: float | None
    highest_loading: float | None


@dataclass(frozen=True, slots=True)
class OperatingPoint:
    network: str
    network_version: int
    at: datetime | None  # none at peak load
    load_scales: dict[str, float]  # by relay with readings: its loads now, over the model's
    warnings: list[str]
    feeders: list[FeederState]
    buses: list[BusVoltage]
    branches: list[BranchLoading]  # most loaded first
    meters: list[MeterVoltage]


def operating_point(network: Network, at: datetime | None = None, *, peak: bool = False) -> OperatingPoint:
    """With the present switch states. With `peak`, every load is at its peak and no reading is used."""
    current = snapshot(network)
    if not current.elements.sources:
        raise InputError(f"network {network} has no source")
    circuit = Circuit(current.as_operated)
    at = None if peak else at or timezone.now()
    read, outdated = _readings(network, current, at) if at else ({}, [])
    feeder_at = _feeders_by_vertex(current)
    looped = _looped_feeders(current, feeder_at)
    relays = [
        RelayReadings(ied, **read[name])
        for name, ied in current.ieds.items()
        if ied.kind == "relay" and name in read
        if feeder_at.get(current.normal.branch(ied.branch or "")) not in looped
    ]
    on_loops = [
        each for each in relays if current.normal.meshed[current.normal.branch(each.relay.branch or "")]
    ]
    relays = [each for each in relays if each not in on_loops]
    allocation = allocate(circuit, relays, _peak_va(circuit) if peak else circuit.legs.rated_va)
    buses = _bus_voltages(allocation.flow, current.radial, feeder_at)
    branches = {
        vertex: _loading(allocation.flow, current.radial, vertex, feeder_at.get(vertex))
        for vertex in circuit.branches
        if vertex < len(current.normal.parent)
    }
    return OperatingPoint(
        network=network.name,
        network_version=current.version,
        at=at,
        load_scales=allocation.load_scales,
        warnings=[
            *(f"no loading of the model gives the readings of relay {name}" for name in allocation.unmatched),
            *(f"relay {name} is left out: its feeder has been switched since it read" for name in outdated),
            *(f"relay {each.relay.name} is left out: another path shares its load" for each in on_loops),
            *_state_warnings(current),
            *caveats(current.wiring, current.normal),
        ],
        feeders=_feeder_states(current, allocation.flow, buses, branches),
        buses=buses,
        branches=sorted(branches.values(), key=lambda each: (-(each.loading or 0), -each.kw)),
        meters=_meter_voltages(current, circuit, read),
    )


def _state_warnings(current: Snapshot) -> Iterator[str]:
    for switch in current.loops:
        yield f"{supply.tie_name(switch, current)} closes a loop, so its feeders are not scaled to readings"
    for each in supply.off_normal(current):
        if each.phases and each.switch.kind != "jumper":
            yield f"{each.wording}, but the power flow takes all its phases as connected"
    if count := supply.count_off(current):
        yield f"{count:,} customers are de-energized, as the network is switched now"


def _looped_feeders(current: Snapshot, feeder_at: dict[int, str]) -> set[str]:
    """Those at either side of what closes a loop. Their relays' readings include the flow round it."""
    normal, sides = current.normal, list[int]()
    for switch in current.loops:
        is_tie = switch.kind == "device"
        sides += normal.edge_of(normal.devices[switch.name]) if is_tie else map(normal.bus, switch[1:])
    return {feeder_at[vertex] for vertex in sides if vertex in feeder_at}


def _readings(
    network: Network, current: Snapshot, at: datetime
) -> tuple[dict[str, dict[str, ByPhase]], list[str]]:
    """By IED in lower case, and then by quantity; and the relays that fed other loads when they read."""
    from feeders.services import readings  # loads SQLAlchemy

    names = {pk: name for name, pk in readings.ied_ids(network).items()}
    found: dict[str, dict[str, ByPhase]] = {}
    outdated: set[str] = set()
    now, topology_when = current.as_operated, cache(lambda time: snapshot_at(network, time).as_operated)
    for quantity in ("kw", "amperes", "volts"):
        for pk, phases in readings.latest(list(names), quantity, at, READINGS_WITHIN).items():
            ied, then = current.ieds[names[pk]], topology_when(min(each.time for each in phases.values()))
            if then is now or _loads_with(ied, then) == _loads_with(ied, now):
                found.setdefault(names[pk], {})[quantity] = {key: each.value for key, each in phases.items()}
            elif ied.kind == "relay":
                outdated.add(ied.name)
    return found, sorted(outdated)


def _loads_with(ied: Ied, topology: Topology) -> set[str]:
    """Those that shape its readings: beyond its branch, or if it has none, on its feeder."""
    if ied.branch:
        top = topology.branch(ied.branch)
    else:
        top = feeder.top if (feeder := feeder_of(topology, topology.bus(ied.bus))) else NONE
    return {load.name for load in topology.loads_below(top)}


def _peak_va(circuit: Circuit) -> Complexes:
    legs = circuit.legs
    ratios = [o.peak_ratio if isinstance(o, Load) and not o.is_modelled_at_peak else 1.0 for o in legs.owners]
    return legs.rated_va * np.array(ratios)[legs.owner]


def _feeders_by_vertex(current: Snapshot) -> dict[int, str]:
    return {vertex: feeder.name for feeder in current.feeders for vertex in feeder.vertices.tolist()}


def _bus_voltages(flow: PowerFlow, topology: Topology, feeder_at: dict[int, str]) -> list[BusVoltage]:
    circuit, buses = flow.circuit, topology.elements.buses
    voltages = []
    for bus in topology.order[topology.order < topology.first_branch].tolist():
        volts = flow.volts(buses[bus].name)
        pu = {
            phase: abs(volts[n]) / circuit.phase_volts(bus) for n, phase in enumerate("ABC", 1) if n in volts
        }
        pu = {phase: value for phase, value in pu.items() if value > LEAST_LIVE_PU}
        branch = topology.parent[bus]
        fed_from = None if branch == NONE else buses[topology.parent[branch]].name
        distance_km = float(topology.distance_km[bus])
        voltages.append(
            BusVoltage(buses[bus].name, feeder_at.get(bus), fed_from, distance_km, circuit.kv[bus], pu)
        )
    return voltages


def _loading(flow: PowerFlow, topology: Topology, vertex: int, feeder: str | None) -> BranchLoading:
    """A transformer is rated by its kVA. A line is rated by the amperes that its kVA stands for."""
    branch = topology.branch_at(vertex)
    volts, amperes = flow.flow_into(vertex, "from" if topology.runs_forward(vertex) else "to")
    kva, most_amperes = complex(volts @ amperes.conj()) / 1000, float(np.abs(amperes).max(initial=0))
    used_kva = abs(kva)
    if branch.kind != "transformer":
        used_kva = min(len(volts), 3) * most_amperes * flow.circuit.kv[vertex] / math.sqrt(3)
    loading = used_kva / branch.rating_kva if branch.rating_kva else None
    return BranchLoading(branch.name, feeder, branch.kind, kva.real, kva.imag, most_amperes, loading)


def _feeder_states(
    current: Snapshot, flow: PowerFlow, buses: list[BusVoltage], branches: dict[int, BranchLoading]
) -> list[FeederState]:
    topology = current.radial
    volts: dict[Any, list[tuple[float, str]]] = {}
    for bus in buses:
        volts.setdefault(bus.feeder, []).extend((pu, bus.name) for pu in bus.volts_pu.values())
    states, kva = [], _feeder_kva(flow, topology)
    for feeder in current.feeders:
        own = [vertex for vertex in feeder.vertices.tolist() if vertex in branches]
        lowest_pu, lowest_bus = min(volts.get(feeder.name, ()), default=(None, None))
        states.append(
            FeederState(
                name=feeder.name,
                kw=kva[feeder.name].real,
                kvar=kva[feeder.name].imag,
                lowest_pu=lowest_pu,
                lowest_bus=lowest_bus,
                highest_pu=max((pu for pu, _ in volts.get(feeder.name, ())), default=None),
                highest_loading=max(filter(None, (branches[vertex].loading for vertex in own)), default=None),
            )
        )
    return states


def _feeder_kva(flow: PowerFlow, topology: Topology) -> dict[str, complex]:
    """Return what enters each feeder at its tops, less what goes on into feeders that start within it."""
    kva: dict[str, complex] = defaultdict(complex)
    for feeder in find_feeders(topology):
        for top in feeder.tops:
            bus, branch = sorted((top, int(topology.parent[top])))
            is_from = topology.bus(topology.branch_at(branch).from_bus) == bus
            volts, amperes = flow.flow_into(branch, "from" if is_from else "to")
            entering = complex(volts @ amperes.conj()) / 1000 * (1 if top == branch else -1)
            kva[feeder.name] += entering
            if outer := feeder_of(topology, int(topology.parent[top])):
                kva[outer.name] -= entering
    return kva


def _meter_voltages(
    current: Snapshot, circuit: Circuit, read: dict[str, dict[str, ByPhase]]
) -> list[MeterVoltage]:
    meters = []
    for name, ied in current.ieds.items():
        bus = circuit.topology.bus(ied.bus)
        if (volts := read.get(name, {}).get("volts")) and bus in circuit.nodes:
            rated = circuit.phase_volts(bus)
            meters.append(MeterVoltage(ied.name, ied.bus, {phase: v / rated for phase, v in volts.items()}))
    return meters
