"""Which devices are open, as a switching order needs to know it."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

from django.db.models import Q

from feeders.engine.as_operated import cuts_and_jumpers, device_names, names_of
from feeders.engine.operations import Switch, SwitchState, normally_open
from feeders.engine.topology import Topology
from feeders.models import Operation
from feeders.services.operations import INSTANT
from feeders.services.snapshots import Snapshot
from outages.engine.tracking.sweep import FUSES
from outages.models import Outage, SwitchingOrder
from outages.services import operated
from outages.services.lifecycle.statements import own_entries
from outages.services.tracking.scope import register_of


@dataclass(frozen=True)
class States:
    """In lower case. A device that is open on any phase, or only predicted to be, counts as open.

    Cuts and jumpers are named as the devices that stand for them.
    """

    network: Snapshot
    cuts_and_jumpers: SwitchState  # those in place, and those that this outage has had
    now: frozenset[str]
    opened: frozenset[str]  # by this outage
    closed: frozenset[str]

    @property
    def before(self) -> frozenset[str]:
        """As they would be without this outage."""
        return self.now - self.opened | self.closed

    def topology(self, open_devices: frozenset[str]) -> Topology:
        return self.network.with_switches_for(self.cuts_and_jumpers).topology(open_devices)

    def switch(self, name: str) -> Switch | None:
        """Return what a step of that name operates, or None if it is not in the network."""
        key = name.lower()
        return Switch("device", key) if key in self.network.normal.devices else self._standing_for.get(key)

    @cached_property
    def _standing_for(self) -> dict[str, Switch]:
        return {name: switch for switch in self.cuts_and_jumpers for name in device_names(switch)}


def states_of(outage: Outage) -> States:
    network_id, network = operated.network_id_of(outage), operated.network_of(outage)
    normal, state = network.normal, operated.operated_state(network_id)
    own = [entry for entry in _entries_for(outage) if network.wiring.has(entry.switch)]
    state = {entry.switch: normally_open(entry.switch, normal) for entry in own} | state
    running = outage.openings.filter(ended_at=None, load=None).values_list("device", "branch")
    opened = set(
        names_of(filter(None, (network.wiring.switch_with_ids(*ids, None, None) for ids in running)))
    )
    if (
        outage.is_open
        and outage.device
        and outage.openings.filter(ended_at=None, load__isnull=False).exists()
    ):
        opened.add(outage.device.name.lower())  # it has its loads as a list
    now = operated.open_on_any_phase(state, normal)
    if closed := {entry.switch for entry in own if not entry.is_open}:
        earlier = operated.known_state(network_id, outage.started_at - INSTANT)
        closed = {each for each in closed if earlier.get(each, normally_open(each, normal))}
        if outage.device and not outage.device.normally_open:
            closed.discard(Switch("device", outage.device.name.lower()))
    return States(
        network,
        cuts_and_jumpers(state),
        now | opened,
        frozenset(opened - normal.open_devices),
        names_of(closed) - now,
    )


def changed_devices(order: SwitchingOrder, states: States, operated_on: Collection[str] = ()) -> list[str]:
    """Return those that are not as the order expects, and matter to it.

    A fuse on a lateral, or another outage's cut there, changes only the load, so it stops nothing.
    """
    expected, steps = set(order.open_devices), list(order.steps.all()) if order.pk else []
    for step in steps:
        is_switching = step.action in ("open", "close") and step.number > order.listed_after
        if step.done_at and is_switching and (switch := states.switch(step.name)):
            (expected.update if step.action == "open" else expected.difference_update)(device_names(switch))
    differing, wiring = states.now.symmetric_difference(expected), states.network.wiring
    touched = {
        name.lower() for name in (*operated_on, *(step.name for step in steps), *order.plan["tripped"])
    }

    def matters(switch: Switch | None) -> bool:
        if switch is None or touched.intersection(device_names(switch)):
            return True
        if switch.kind == "cut" and states.opened.intersection(device_names(switch)):
            return True
        if switch.kind == "device" and wiring.normal.devices[switch.name].kind not in FUSES:
            return True
        return switch in wiring.tracer([switch]).meshed

    watched = [name for name in order.watched_devices if name.lower() in differing]
    return [name for name in (*watched, *_new_since(order, states)) if matters(states.switch(name))]


def _new_since(order: SwitchingOrder, states: States) -> list[str]:
    """Return the cuts and jumpers that were made after the order, on the feeders that it rests on."""
    watched, register = {name.lower() for name in order.watched_devices}, register_of(states.network.wiring)
    new = [
        switch
        for switch, phases in states.cuts_and_jumpers.items()
        if phases != normally_open(switch, states.network.normal) and device_names(switch)[0] not in watched
    ]
    switches = filter(None, map(states.switch, watched)) if new else ()
    feeders = {feeder for switch in switches for feeder in register.feeders_of(switch)}
    return [device_names(switch)[0] for switch in new if register.feeders_of(switch) & feeders]


def _entries_for(outage: Outage) -> list[Operation]:
    keys = operated.supplying_keys(outage)
    supplying = Operation.objects.live().filter(Q(pk__in=keys) | Q(original__in=keys)).with_names()
    return [*own_entries(outage), *supplying]


def is_back_already(order: SwitchingOrder, states: States) -> bool:
    """Return whether closing the outage has logged the return to normal that its steps were to make."""
    return (
        order.outage.status == Outage.Status.CLOSED
        and bool(order.done_steps)
        and not (states.opened or states.closed)
    )
