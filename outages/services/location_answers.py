"""From what is known of a fault to its location, through the engine. Nothing is stored here."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from django.utils import timezone

from feeders.engine.feeders import find_feeders
from feeders.engine.operations import SwitchState
from feeders.engine.topology import NONE, Topology, Vertices
from feeders.services.snapshots import Snapshot
from foundation.errors import InputError
from outages.engine.location import locator
from outages.engine.location.evidence import Evidence
from outages.engine.location.lines import lines_among, serving
from outages.engine.location.locator import Method, Result
from outages.engine.location.records import FaultRecord
from outages.formats.events import parse_record
from outages.formats.locations import rounded
from outages.models import FaultEvent, Location, LocatorSettings, Outage
from outages.services.feeder_models import feeder_model, meters_beyond, model_errors, tree_of_relay
from outages.services.operated import open_on_any_phase

IN_AN_ISLAND = "no line in the register joins it to a source, as the data-quality report shows"


@dataclass(frozen=True)
class Known:
    """All that an answer depends on, but for the network and the settings."""

    outage_id: int | None
    record: dict[str, Any] | None
    open_devices: list[str]
    cuts_and_jumpers: SwitchState
    evidence: list[tuple[str, str]]
    only_loads: set[str]
    switched: SwitchState | None  # the state now, while switching has restored a part


def answer(
    network: Snapshot,
    event: FaultEvent | None,
    outage: Outage | None,
    known: Known,
    settings: LocatorSettings,
    method: Method,
) -> Location:
    registered, network = network, network.with_switches_for(known.cuts_and_jumpers)
    topology = _tree(network, event, outage, known)
    evidence = _evidence(network, topology, known.evidence, settings)
    evidence = replace(evidence, energised=_energised(registered, topology, outage, known))
    meters = []
    if event:
        record = _with_registered_names(parse_record(event.record), network)
        result = _from_record(
            network, known.open_devices, event.relay.name, record, evidence, settings, method
        )
        meters = _meter_states(meters_beyond(network, event.relay.name, known.open_devices), record, result)
    elif _is_in_an_island(network, outage, known):
        result = Result(status="not_applicable", reason=IN_AN_ISLAND)
    else:
        among = serving(topology, known.only_loads)
        if not len(among):
            top = _feeder_top(network.topology(known.open_devices), outage, topology)
            among = (
                topology.order if top == NONE else topology.order[topology.may_supply(top, topology.order)]
            )
        result = _without_record(topology, among, evidence, "there is no fault record")
    parameters = {"method": method, "errors": asdict(model_errors(settings)), "evidence": asdict(evidence)}
    return Location(
        event=event,
        network_version=network.version,
        open_devices=known.open_devices,
        parameters=parameters | {"cuts_and_jumpers": list(known.cuts_and_jumpers.items())},
        located_at=timezone.now(),
        status=result.status,
        reason=result.reason,
        fault_type=result.fault_type,
        resistance_ohm=rounded(result.resistance_ohm),
        j=rounded(result.screen.j) if result.screen.meters else None,
        ri=rounded(result.screen.ri),
        variance_factor=rounded(result.variance_factor),
        meters=meters,
        candidates=[rounded(asdict(candidate)) for candidate in result.candidates],
        influences=[rounded(asdict(influence)) for influence in result.influences],
    )


def _tree(network: Snapshot, event: FaultEvent | None, outage: Outage | None, known: Known) -> Topology:
    """The part of the network in which the fault must be."""
    if event:
        return tree_of_relay(network, event.relay.name, known.open_devices)
    whole = network.topology(known.open_devices)
    top = _feeder_top(whole, outage, whole)
    tree = whole if top == NONE else whole.tree_of(top)
    return tree if all(name.lower() in tree.loads for name in known.only_loads) else whole


def _is_in_an_island(network: Snapshot, outage: Outage | None, known: Known) -> bool:
    """Whether the data give it no supply to lose. Any line that the register has would be a false lead."""
    normal = network.normal
    vertices = [normal.bus(load.bus) for name in known.only_loads if (load := normal.loads.get(name.lower()))]
    if outage and outage.device and (device := normal.devices.get(outage.device.name.lower())):
        vertices += normal.edge_of(device)
    if not vertices or any(map(normal.is_fed, vertices)):
        return False
    return not any(map(network.topology(known.open_devices).is_fed, vertices))


def _feeder_top(whole: Topology, outage: Outage | None, topology: Topology) -> int:
    """The first vertex of the outage's feeder, as `topology` numbers it; NONE if it has none that is fed."""
    for top in (feeder.top for feeder in find_feeders(whole) if outage and feeder.name == outage.feeder):
        is_bus = top < whole.first_branch
        vertex = (
            topology.bus(whole.elements.buses[top].name)
            if is_bus
            else topology.branch(whole.branch_at(top).name)
        )
        return vertex if topology.is_fed(vertex) else NONE
    return NONE


def _from_record(
    network: Snapshot,
    open_devices: list[str],
    relay: str,
    record: FaultRecord,
    evidence: Evidence,
    settings: LocatorSettings,
    method: Method,
) -> Result:
    if not record.shows_fault():
        return locator.NO_FAULT
    try:
        feeder = feeder_model(network, relay, open_devices, record.meters)
    except InputError as error:
        tree = tree_of_relay(network, relay, open_devices)
        top = tree.branch(network.ieds[relay.lower()].branch or "")
        return _without_record(tree, tree.below(top), evidence, str(error))
    return locator.locate(feeder, record, evidence, model_errors(settings), method)


def _without_record(topology: Topology, among: Vertices, evidence: Evidence, reason: str) -> Result:
    lines = lines_among(topology, among)
    if not len(lines.vertices):
        return Result(status="not_applicable", reason=reason)
    return locator.locate_without_record(topology, lines, evidence, reason)


def _evidence(
    network: Snapshot, topology: Topology, items: list[tuple[str, str]], settings: LocatorSettings
) -> Evidence:
    """A subject that another source feeds, or that has since left the network, is passed over."""
    known: dict[str, Collection[str]] = {
        "tripped": topology.devices,
        "patrolled": topology.branches,
        "dark": topology.loads,
        "lit": topology.loads,
    }
    subjects: dict[str, set[str]] = defaultdict(set)
    for kind, subject in items:
        name = subject.lower()
        if name in known.get(kind, ()):
            subjects[kind].add(name)
        elif kind not in known and (indicator := network.ieds.get(name)) and indicator.branch:
            subjects[kind] |= {indicator.branch} if indicator.branch.lower() in topology.branches else set()
    by_kind: dict[str, Any] = {kind: tuple(sorted(names)) for kind, names in subjects.items()}
    return Evidence(
        **by_kind,
        wrong_report_probability=settings.wrong_report_probability,
        patrol_miss_probability=settings.patrol_miss_probability,
    )


def _energised(network: Snapshot, tree: Topology, outage: Outage | None, known: Known) -> tuple[str, ...]:
    """The branches beyond the outage's device that have supply again."""
    if not (outage and outage.device) or known.switched is None:
        return ()
    if (device := outage.device.name.lower()) not in tree.devices:
        return ()
    now = network.with_switches_for(known.switched).topology(
        open_on_any_phase(known.switched, network.normal)
    )
    beyond = tree.below(tree.beyond(device))
    names = (tree.branch_at(vertex).name for vertex in beyond[beyond >= tree.first_branch].tolist())
    return tuple(name for name in names if name.lower() in now.branches and now.is_fed(now.branch(name)))


def _with_registered_names(record: FaultRecord, network: Snapshot) -> FaultRecord:
    def registered(name: str) -> str:
        ied = network.ieds.get(name.strip().lower())
        return ied.name if ied else name

    return replace(record, meters={registered(name): sag for name, sag in record.meters.items()})


def _meter_states(on_feeder: list[str], record: FaultRecord, result: Result) -> list[dict[str, Any]]:
    def state(name: str) -> str:
        if name not in on_feeder:
            return "ignored"
        if name in result.screen.rejected:
            return "rejected"
        return (
            "used"
            if name in record.meters and np.isfinite(record.meters[name].fault_volts).any()
            else "silent"
        )

    names = dict.fromkeys([*on_feeder, *record.meters])
    return [
        {"name": name, "j": rounded(result.screen.meters.get(name)), "state": state(name)} for name in names
    ]
