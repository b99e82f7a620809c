"""Which devices are open, as a switching order needs to know it."""

from collections.abc import Collection
from dataclasses import dataclass

from feeders.engine.operations import Switch
from feeders.services.snapshots import Snapshot
from outages.engine.tracking.sweep import FUSES
from outages.models import Outage, SwitchingOrder
from outages.services import operated
from outages.services.lifecycle.statements import own_entries


@dataclass(frozen=True)
class States:
    """In lower case. A device that is open on any phase, or only predicted to be, counts as open."""

    network: Snapshot
    now: frozenset[str]
    opened: frozenset[str]  # by this outage
    closed: frozenset[str]

    @property
    def before(self) -> frozenset[str]:
        """As they would be without this outage."""
        return self.now - self.opened | self.closed


def states_of(outage: Outage) -> States:
    network = operated.network_of(outage)
    now = operated.open_on_any_phase(operated.operated_state(operated.network_id_of(outage)), network.normal)
    running = outage.openings.filter(ended_at=None, device__isnull=False).values_list(
        "device__name", flat=True
    )
    opened = {name.lower() for name in running}
    if (
        outage.is_open
        and outage.device
        and outage.openings.filter(ended_at=None, load__isnull=False).exists()
    ):
        opened.add(outage.device.name.lower())  # it has its loads as a list
    closed = {entry.switch.name for entry in own_entries(outage) if entry.device_id and not entry.is_open}
    was_open = set(operated.open_before_outage(outage)) if closed else set()
    return States(
        network,
        now | opened,
        frozenset(opened - network.normal.open_devices),
        frozenset(closed & was_open - now),
    )


def changed_devices(order: SwitchingOrder, states: States, operated_on: Collection[str] = ()) -> list[str]:
    """Return those that are not as the order expects, and matter to it.

    A fuse on a lateral that the order does not touch changes only the load, so it stops nothing.
    """
    expected, steps = set(order.open_devices), list(order.steps.all()) if order.pk else []
    for step in steps:
        if step.done_at and step.number > order.listed_after and step.action in ("open", "close"):
            (expected.add if step.action == "open" else expected.discard)(step.name.lower())
    differing = states.now.symmetric_difference(expected)
    touched = {
        name.lower() for name in (*operated_on, *(step.name for step in steps), *order.plan["tripped"])
    }

    def matters(name: str) -> bool:
        device = states.network.normal.devices.get(name)
        is_lateral = (
            device
            and device.kind in FUSES
            and Switch("device", name) not in states.network.wiring.tracer().meshed
        )
        return name in touched or not is_lateral

    return [name for name in order.watched_devices if name.lower() in differing and matters(name.lower())]


def is_back_already(order: SwitchingOrder, states: States) -> bool:
    """Return whether closing the outage has logged the return to normal that its steps were to make."""
    return (
        order.outage.status == Outage.Status.CLOSED
        and bool(order.done_steps)
        and not (states.opened or states.closed)
    )
