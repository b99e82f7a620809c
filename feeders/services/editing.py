"""Edits by hand. One that closes a loop is refused unless that is meant; an island is a step in building."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.db import transaction

from feeders import signals
from feeders.engine import data_quality
from feeders.engine.customers_off import phases_objection
from feeders.engine.feeders import find_feeders
from feeders.engine.findings import Finding
from feeders.engine.topology import Topology
from feeders.models import Load, Network
from feeders.services import after_edits, quality_report
from feeders.services.snapshots import Wiring, snapshot
from feeders.services.supply import tie_name
from foundation.errors import Conflict, InputError


class LoopClosed(Conflict):
    """An edit would close a loop, and nobody has said that it is meant."""


@contextmanager
def keeping_radial(network: Network, *, allow_loop: bool = False) -> Iterator[Wiring]:
    """Undo and refuse the writes inside it if they close a loop, with normal or present switch states.

    The loops that the network has already stand in no edit's way. It gives the wiring before the edit.
    """
    with transaction.atomic():
        Network.objects.select_for_update(no_key=True).get(pk=network.pk)
        before, off_normal = snapshot(network), after_edits.devices_off_normal(network)
        yield before.wiring
        network.mark_changed()
        if not allow_loop and len((normal := snapshot(network).normal).loops) > len(before.normal.loops):
            raise LoopClosed(_new_loop(before.normal, normal))
        after_edits.keep_normal_states(network, off_normal)
        if not allow_loop and len((after := snapshot(network)).loops) > len(before.loops):
            closing = next(each for each in after.loops if each not in before.loops)
            raise LoopClosed(f"with the switches as they are now, {tie_name(closing, after)} closes a loop")
        after_edits.keep_accounts_on_their_loads(network)
        if names := _renamed_feeders(before.wiring, snapshot(network).wiring):
            signals.feeders_renamed.send(Network, network_id=network.pk, names=names)


def check_customer_phases(load: Load, phases: str) -> None:
    if phases:
        registered = snapshot(load.network_id).wiring.registered
        if reason := phases_objection(phases, registered.loads[load.name.lower()], registered):
            raise InputError(reason)


def new_findings(network: Network, before: Wiring) -> list[Finding]:
    """Return what is amiss now and was not before, which is all that the editor needs to be told."""
    known = {(each.kind, each.table, each.name) for each in quality_report.in_register(before)}
    now = quality_report.in_register(snapshot(network).wiring)
    return [
        each for each in now if (each.kind, each.table, each.name) not in known and each.kind != "estimated"
    ]


def _renamed_feeders(before: Wiring, after: Wiring) -> dict[str, str]:
    """Return the new name of each feeder that starts where it did, and whose old name is gone."""

    def by_first_branch(wiring: Wiring) -> dict[int, str]:
        normal = wiring.normal
        firsts = ((max(each.top, int(normal.parent[each.top])), each) for each in find_feeders(normal))
        return {wiring.branch_ids[normal.branch_at(first).name.lower()]: each.name for first, each in firsts}

    old, new = by_first_branch(before), by_first_branch(after)
    return {name: new[pk] for pk, name in old.items() if pk in new and name not in new.values()}


def _new_loop(before: Topology, after: Topology) -> str:
    known, found = {each.branches for each in data_quality.loops(before)}, list(data_quality.loops(after))
    return next((each for each in found if each.branches not in known), found[-1]).reason
