"""Loads the simulated utility, with everything that each part of the product shows."""

import numpy as np
from django.db import transaction

from feeders.models import Network
from feederwise.demo import (
    assets,
    faults,
    history,
    maintenance,
    messages,
    operations,
    readings,
    recordings,
    restoration,
    studies,
)
from feederwise.demo.model import SEED
from feederwise.demo.network import store_customers, store_network
from outages.models import Crew, Outage

CREWS_ON_DUTY, CREWS_OFF_DUTY = 6, 2
# In the order of loading, each with the number that seeds it, so that a new part leaves the others the same.
PARTS = {
    history: 0,
    readings: 1,
    operations: 2,
    messages: 9,
    faults: 3,
    recordings: 4,
    restoration: 5,
    assets: 6,
    maintenance: 7,
    studies: 8,
}


def is_loaded() -> bool:
    return Network.objects.filter(is_simulated=True).exists()


def holds_own_data() -> bool:
    """Whether any network or outage is stored that the demo did not make."""
    own_outages = Outage.objects.exclude(network__is_simulated=True)
    return Network.objects.filter(is_simulated=False).exists() or own_outages.exists()


@transaction.atomic
def load() -> Network:
    network = store_network()
    # An OpenDSS model does not say that its breakers reclose and so save its fuses, as in the history.
    for kind, as_operated in (("breaker", "recloser"), ("fuse", "fuse_saving")):
        network.device_set.filter(kind=kind).update(kind=as_operated)
    network.mark_changed()
    store_customers(network)
    if not Crew.objects.exists():
        Crew.objects.bulk_create(
            Crew(name=f"Crew {number}", is_on_duty=number <= CREWS_ON_DUTY)
            for number in range(1, CREWS_ON_DUTY + CREWS_OFF_DUTY + 1)
        )
    for part, number in PARTS.items():
        part.load(network, np.random.default_rng([SEED, number]))
    return network
