"""Simulated messages of devices, meters and customers, and so the outages that are inferred from them."""

from collections.abc import Iterator
from datetime import datetime, timedelta

import numpy as np
from django.utils import timezone

from feeders.models import Customer, Network
from feeders.services.snapshots import snapshot
from feederwise.demo.model import build_utility
from outages.formats.messages import Incoming
from outages.models import Outage
from outages.services import lifecycle
from outages.services.messages import processing, receiving

BLOWN_FUSE = "orchard_f7"
TWO_PHASE_FUSE, BLOWN_PHASE = "orchard_f1", "A"
RECLOSER, NESTED_FUSE = "orchard_recloser", "orchard_f9"
FAILED_TRANSFORMER, FAILED_SERVICE = "orchard_lp85", "orchard_lp104"
GASPS_HEARD, POWER_UPS_HEARD = 0.6, 0.9  # a mesh loses many messages while its relays are off


def load(network: Network, rng: np.random.Generator) -> None:
    simulation = _Simulation(network, rng)
    said = [*simulation.blown_fuses(), *simulation.lockout(), *simulation.services()]
    receiving.receive(said, network=network.name)
    processing.process_waiting()
    nested = Outage.objects.filter(network=network, status__in=Outage.OPEN, device__name=NESTED_FUSE).get()
    lifecycle.note(nested, text=f"Simulated: these meters did not power up when {RECLOSER} was closed.")


class _Simulation:
    def __init__(self, network: Network, rng: np.random.Generator) -> None:
        self.rng, self.topology = rng, snapshot(network).normal
        self.customers = Customer.objects.filter(network=network).order_by("pk")
        self.now = timezone.now().replace(microsecond=0)

    def blown_fuses(self) -> Iterator[Incoming]:
        """Yield last gasps beyond two fuses, and the power-up of a customer who has started a generator."""
        meters = self._meters(BLOWN_FUSE)
        yield from self._heard("last_gasp", meters, 52, GASPS_HEARD)
        yield Incoming("power_up", self._ago(31), {"meter": meters[0]})
        yield from self._heard("last_gasp", self._meters(TWO_PHASE_FUSE, BLOWN_PHASE), 38, GASPS_HEARD)

    def lockout(self) -> Iterator[Incoming]:
        """Yield a recloser's lockout and its close, after which the meters beyond one fuse stay silent."""
        for kind, minutes in (("trip", 130), ("lockout", 129.8), ("close", 85)):
            yield Incoming(kind, self._ago(minutes), {"device": RECLOSER})
        meters, still_off = self._meters(RECLOSER), set(self._meters(NESTED_FUSE))
        yield from self._heard("last_gasp", meters, 130, GASPS_HEARD)
        yield from self._heard("power_up", [m for m in meters if m not in still_off], 85, POWER_UPS_HEARD)

    def services(self) -> Iterator[Incoming]:
        """Yield the last gasps and calls of a failed transformer, and one customer's call."""
        meters = self.customers.filter(load__name=FAILED_TRANSFORMER).values_list("meter", flat=True)
        yield from self._heard("last_gasp", list(meters), 99, GASPS_HEARD)
        for load, words, times in (
            (FAILED_TRANSFORMER, "heard a bang", (95, 88, 86)),
            (FAILED_SERVICE, "the neighbours have power", (19,)),
        ):
            accounts = self.customers.filter(load__name=load).values_list("account", flat=True)
            for account, minutes in zip(accounts, times, strict=False):
                yield Incoming("call", self._ago(minutes), {"account": account}, note=f"Simulated: {words}.")

    def _meters(self, device: str, phase: str = "") -> list[str]:
        downstream = self.topology.loads_below(self.topology.beyond(device))
        names = [each.name for each in downstream if not phase or build_utility().phases[each.name] == phase]
        return list(self.customers.filter(load__name__in=names).values_list("meter", flat=True))

    def _heard(self, kind: str, meters: list[str], minutes: float, share: float) -> Iterator[Incoming]:
        for meter in meters:
            if self.rng.random() < share:
                at = self._ago(minutes) + timedelta(seconds=int(self.rng.integers(20)))
                yield Incoming(kind, at, {"meter": meter})

    def _ago(self, minutes: float) -> datetime:
        return self.now - timedelta(minutes=minutes)
