"""Keeping the log and the accounts true to the register when its elements are edited or imported."""

from django.db.models import Max
from django.utils import timezone

from feeders.engine.customers_off import phases_objection
from feeders.engine.operations import normally_open
from feeders.models import Customer, Network, Operation
from feeders.services.operations import INSTANT, NewOperation, record_operations
from feeders.services.snapshots import snapshot
from feeders.services.wiring import wiring_of

NORMAL_STATE_NOTE = "Its normal state was set in the register. Nothing was operated."


def devices_off_normal(network: Network) -> set[int]:
    """Return their ids, to be taken before an edit and given to `keep_normal_states` after it."""
    if not network.operations.exists():
        return set()
    now = snapshot(network)
    return {now.wiring.device_ids[switch.name] for switch in now.state if switch.kind == "device"}


def keep_normal_states(network: Network, off_normal_before: set[int]) -> None:
    """Leave a device that was in its normal state in its new one, whatever its old entries say."""
    if not (moved := devices_off_normal(network) - off_normal_before):
        return
    now = snapshot(network)
    last = network.operations.filter(device__in=moved).aggregate(at=Max("occurred_at"))["at"]
    at = max(timezone.now(), last + INSTANT)
    new = [
        NewOperation(
            each, bool(normally_open(each, now.normal)), at, "", Operation.Source.MIGRATED, NORMAL_STATE_NOTE
        )
        for each in now.state
        if each.kind == "device" and now.wiring.device_ids[each.name] in moved
    ]
    record_operations(network, new, notify=False)  # nobody lost supply by it


def keep_accounts_on_their_loads(network: Network) -> int:
    """Give its load's phases to each account on a phase that the load no longer has. Return how many."""
    phased = Customer.objects.filter(network=network).exclude(phases="")
    if not phased.exists():
        return 0
    wiring, count = wiring_of(network.pk), 0
    for name, groups in wiring.accounts.items():
        for letters in groups:
            if phases_objection(letters, wiring.registered.loads[name], wiring.registered):
                for customer in phased.filter(load=wiring.load_ids[name], phases=letters):
                    customer.phases = ""
                    customer.save()
                    count += 1
    return count
