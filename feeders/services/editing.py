"""Edits by hand. Each must leave the network radial; an island is let through, as a step in building one."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.db import transaction

from feeders.engine import data_quality
from feeders.engine.customers_off import phases_objection
from feeders.engine.topology import Topology
from feeders.models import Load, Network
from feeders.services import after_edits
from feeders.services.snapshots import snapshot
from feeders.services.supply import tie_name
from foundation.errors import Conflict, InputError


@contextmanager
def keeping_radial(network: Network) -> Iterator[None]:
    """Undoes and refuses the writes inside it if they close a loop, with normal or present switch states."""
    with transaction.atomic():
        Network.objects.select_for_update(no_key=True).get(pk=network.pk)
        before, off_normal = snapshot(network), after_edits.devices_off_normal(network)
        yield
        network.mark_changed()
        if len((normal := snapshot(network).normal).loops) > len(before.normal.loops):
            raise Conflict(_new_loop(before.normal, normal))
        after_edits.keep_normal_states(network, off_normal)
        if len((after := snapshot(network)).loops) > len(before.loops):
            closing = next(each for each in after.loops if each not in before.loops)
            raise Conflict(f"with the switches as they are now, {tie_name(closing, after)} closes a loop")
        after_edits.keep_accounts_on_their_loads(network)


def check_customer_phases(load: Load, phases: str) -> None:
    if phases:
        registered = snapshot(load.network_id).wiring.registered
        if reason := phases_objection(phases, registered.loads[load.name.lower()], registered):
            raise InputError(reason)


def islands(network: Network) -> list[str]:
    normal = snapshot(network).normal
    return [each.reason for each in (*data_quality.islands(normal), *data_quality.unsupplied_loads(normal))]


def _new_loop(before: Topology, after: Topology) -> str:
    known, found = {each.name for each in data_quality.loops(before)}, list(data_quality.loops(after))
    return next((each for each in found if each.name not in known), found[-1]).reason
