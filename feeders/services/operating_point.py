"""Voltages and loadings at a moment, from the model and the readings of that moment."""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cache, partial
from typing import Any

import numpy as np
from django.utils import timezone

from feeders.engine.circuit import Circuit
from feeders.engine.elements import Ied, Load
from feeders.engine.feeders import feeder_of
from feeders.engine.legs import Complexes
from feeders.engine.load_allocation import RelayReadings, allocate
from feeders.engine.powerflow import PowerFlow
from feeders.engine.topology import NONE, Topology
from feeders.models import Network
from feeders.services.operations import topology_at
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
    circuit = Circuit(current.topology())
    at = None if peak else at or timezone.now()
    read, outdated = _readings(network, current, at) if at else ({}, [])
    relays = [
        RelayReadings(ied, **read[name])
        for name, ied in current.ieds.items()
        if ied.kind == "relay" and name in read
    ]
    allocation = allocate(circuit, relays, _peak_va(circuit) if peak else circuit.legs.rated_va)
    feeder_at = _feeders_by_vertex(current)
    buses = _bus_voltages(allocation.flow, feeder_at)
    branches = {
        vertex: _loading(allocation.flow, vertex, feeder_at.get(vertex)) for vertex in circuit.branches
    }
    return OperatingPoint(
        network=network.name,
        network_version=current.version,
        at=at,
        load_scales=allocation.load_scales,
        warnings=[
            *(f"no loading of the model gives the readings of relay {name}" for name in allocation.unmatched),
            *(f"relay {name} is left out: its feeder has been switched since it read" for name in outdated),
        ],
        feeders=_feeder_states(current, buses, branches),
        buses=buses,
        branches=sorted(branches.values(), key=lambda each: (-(each.loading or 0), -each.kw)),
        meters=_meter_voltages(current, circuit, read),
    )


def _readings(
    network: Network, current: Snapshot, at: datetime
) -> tuple[dict[str, dict[str, ByPhase]], list[str]]:
    """By IED in lower case, and then by quantity; and the relays that fed other loads when they read."""
    from feeders.services import readings  # loads SQLAlchemy

    names = {pk: name for name, pk in readings.ied_ids(network).items()}
    found: dict[str, dict[str, ByPhase]] = {}
    outdated: set[str] = set()
    now, topology_when = current.topology(), cache(partial(topology_at, network.pk))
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
    ratios = [o.peak_kw / o.kw if isinstance(o, Load) and o.kw and o.peak_kw else 1.0 for o in legs.owners]
    return legs.rated_va * np.array(ratios)[legs.owner]


def _feeders_by_vertex(current: Snapshot) -> dict[int, str]:
    below = current.topology().below
    return {vertex: feeder.name for feeder in current.feeders for vertex in below(feeder.top).tolist()}


def _bus_voltages(flow: PowerFlow, feeder_at: dict[int, str]) -> list[BusVoltage]:
    circuit, topology = flow.circuit, flow.circuit.topology
    buses = topology.elements.buses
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


def _loading(flow: PowerFlow, vertex: int, feeder: str | None) -> BranchLoading:
    """A transformer is rated by its kVA. A line is rated by the amperes that its kVA stands for."""
    topology = flow.circuit.topology
    branch = topology.branch_at(vertex)
    volts, amperes = flow.flow_into(vertex, "from" if topology.runs_forward(vertex) else "to")
    kva, most_amperes = complex(volts @ amperes.conj()) / 1000, float(np.abs(amperes).max(initial=0))
    used_kva = abs(kva)
    if branch.kind != "transformer":
        used_kva = min(len(volts), 3) * most_amperes * flow.circuit.kv[vertex] / math.sqrt(3)
    loading = used_kva / branch.rating_kva if branch.rating_kva else None
    return BranchLoading(branch.name, feeder, branch.kind, kva.real, kva.imag, most_amperes, loading)


def _feeder_states(
    current: Snapshot, buses: list[BusVoltage], branches: dict[int, BranchLoading]
) -> list[FeederState]:
    topology = current.topology()
    volts: dict[Any, list[tuple[float, str]]] = {}
    for bus in buses:
        volts.setdefault(bus.feeder, []).extend((pu, bus.name) for pu in bus.volts_pu.values())
    states = []
    for feeder in current.feeders:
        own = [vertex for vertex in topology.below(feeder.top).tolist() if vertex in branches]
        heads = [branches[vertex] for vertex in _heads(topology, feeder.top)]
        lowest_pu, lowest_bus = min(volts.get(feeder.name, ()), default=(None, None))
        states.append(
            FeederState(
                name=feeder.name,
                kw=sum(head.kw for head in heads),
                kvar=sum(head.kvar for head in heads),
                lowest_pu=lowest_pu,
                lowest_bus=lowest_bus,
                highest_pu=max((pu for pu, _ in volts.get(feeder.name, ())), default=None),
                highest_loading=max(filter(None, (branches[vertex].loading for vertex in own)), default=None),
            )
        )
    return states


def _heads(topology: Topology, top: int) -> list[int]:
    """The branches through which a feeder's power enters. A bank of single-phase units is several."""
    if top < topology.first_branch:
        return np.flatnonzero(topology.parent == top).tolist()
    beside = np.flatnonzero(topology.parent == topology.parent[top]).tolist()
    return [vertex for vertex in beside if vertex == top or topology.is_bank(vertex, top)]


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
