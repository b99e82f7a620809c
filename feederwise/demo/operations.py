"""Simulated outages that staff entered: one restored in steps, one by a jumper, and planned work."""

from datetime import datetime, timedelta

import numpy as np
from django.utils import timezone

from feeders.models import Network
from feeders.services import operations
from feeders.services.snapshots import snapshot
from outages.models import Outage
from outages.services import lifecycle

RESTORED_IN_STEPS, WORKED_ON = "orchard_f4", "north_f2"
CUT_LINE = "orchard_l96"


def load(network: Network, rng: np.random.Generator) -> None:
    now = timezone.now().replace(microsecond=0)
    _cut_and_jumper(network, now)
    _restore_in_steps(network, now)
    tomorrow = timezone.localtime(now).replace(hour=9, minute=0, second=0) + timedelta(days=1)
    lifecycle.report(
        network,
        device=WORKED_ON,
        started_at=tomorrow,
        estimated_end_at=tomorrow + timedelta(hours=4),
        is_planned=True,
        notes="Simulated: pole replacement.",
    )


def _cut_and_jumper(network: Network, now: datetime) -> None:
    """Cut a fallen span clear, and lay a cable around it. Both stay until the outage is closed."""
    topology = snapshot(network).normal
    line = topology.branch_at(topology.branch(CUT_LINE))
    operations.switch(network, cut=[CUT_LINE], at=now - timedelta(hours=6), note="Simulated: span down.")
    operations.switch(network, jumpers=[(line.from_bus, line.to_bus)], at=now - timedelta(hours=4.5))
    outage = Outage.objects.get(openings__branch__name=CUT_LINE, network=network)
    lifecycle.note(outage, text="Simulated: a lorry pulled the span down. A cable bypasses it for now.")


def _restore_in_steps(network: Network, now: datetime) -> None:
    outage = lifecycle.report(
        network,
        device=RESTORED_IN_STEPS,
        started_at=now - timedelta(hours=3),
        estimated_end_at=now + timedelta(hours=1),
        cause_text="Tree on line",
        notes="Simulated: a tree lies across the line.",
    )
    topology = snapshot(network).normal
    loads = [load.name for load in topology.loads_below(topology.beyond(RESTORED_IN_STEPS))]
    lifecycle.restore(outage, at=now - timedelta(hours=2), loads=loads[: len(loads) // 2])
    lifecycle.note(outage, text="Simulated: the nearer half is on a generator. The tree crew is on its way.")
