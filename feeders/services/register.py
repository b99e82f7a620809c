"""Storing a whole network: all of it or none, and a repeat changes nothing."""

from collections.abc import Sequence

from auditlog.context import disable_auditlog
from django.db import transaction
from django.db.models import Count

from feeders import signals
from feeders.engine import validation
from feeders.engine.elements import Elements
from feeders.engine.merging import Side
from feeders.formats.reading import AssetRecord, CustomerRecord
from feeders.models import Load, Network, Source
from feeders.models.networks import NAME_LENGTH
from feeders.services import after_edits
from feeders.services.merging import leaving
from feeders.services.merging.customers import CustomerMerge
from feeders.services.merging.elements import merge_of
from feeders.services.merging.run import Run
from feeders.services.records import TABLES
from feeders.services.snapshots import snapshot
from foundation.errors import Conflict, InputError, Problem

_SHORT_TEXTS = ("name", "external_id", "conductor", "feeder_name", "sector")


def store(
    name: str,
    elements: Elements,
    *,
    customers: Sequence[CustomerRecord] | None = None,
    assets: Sequence[AssetRecord] | None = None,
    prefer: Side | None = None,
    simulated: bool = False,
) -> Run:
    """Create the network, or merge into it what has changed in its files since they were last imported.

    Customers and assets that are not given stay. For a dry run, roll back a transaction around this call.
    """
    if not 0 < len(name.strip()) <= NAME_LENGTH:
        raise InputError(f"a network's name has 1 to {NAME_LENGTH} characters")
    if problems := [*_long_texts(elements), *validation.check(elements)]:
        raise InputError(problems)
    with transaction.atomic(), disable_auditlog():
        network, is_new = Network.objects.select_for_update().get_or_create(
            name__iexact=name.strip(), defaults={"name": name.strip(), "is_simulated": simulated}
        )
        run, off_normal = Run(network, is_new, prefer), after_edits.devices_off_normal(network)
        _note_switched(run)
        signals.merge_starting.send(Network, run=run)
        merges = [merge_of(run, table, elements) for table in TABLES]
        for merge in merges:
            merge.merge_elements()
        is_rewired = bool(run.created or run.updated)
        has_other_accounts, is_recounted = _merge_customers(run, customers)
        leaving.settle(run)
        signals.elements_merged.send(Network, run=run, assets=assets)
        is_rewired = is_rewired or bool(run.moved) or any(merge.leaving for merge in merges)
        for merge in reversed(merges):
            merge.finish()
        del merge, merges  # they hold a copy of the network, and the steps below read another
        run.tables.clear()
        if is_rewired or is_recounted:
            network.mark_changed()
        run.is_rewired = is_rewired and not is_new
        if run.is_rewired:
            _check_sources(network)
            after_edits.keep_normal_states(network, off_normal)
        if (is_rewired or has_other_accounts) and not is_new:
            run.rephased = after_edits.keep_accounts_on_their_loads(network)
        while run.afterwards:
            run.afterwards.pop()()
    return run


def _merge_customers(run: Run, customers: Sequence[CustomerRecord] | None) -> tuple[bool, bool]:
    """Return whether any account has changed, and whether any load's count of customers has."""
    if customers is None:
        return False, False
    loads, merge = Load.objects.filter(network=run.network), CustomerMerge(run)
    served = None if run.is_first else loads.beyond_given()
    merge.merge_customers(customers)
    del run.tables[merge.table]
    if not (merge.written or merge.leaving):
        return False, False
    run.network.mark_accounts_changed()
    return True, served is None or loads.beyond_given() != served


def _note_switched(run: Run) -> None:
    if not run.network.operations.exists():
        return
    now = snapshot(run.network)
    for switch in now.state:
        if switch.kind == "device":
            run.in_use["devices"][now.wiring.device_ids[switch.name]] = "The switching log has it off normal."
        elif switch.kind == "cut":
            run.in_use["branches"][now.wiring.branch_ids[switch.name]] = "The switching log has it cut."
        else:
            for bus in (switch.name, switch.other):
                run.in_use["buses"][now.wiring.bus_ids[bus]] = "The switching log has a jumper at it."


def _check_sources(network: Network) -> None:
    by_bus = Source.objects.filter(network=network).order_by().values("bus__name").annotate(count=Count("pk"))
    if shared := by_bus.filter(count__gt=1).values_list("bus__name", flat=True):
        reason = "with the changes that staff have made, bus {} would have two sources; delete one"
        raise Conflict(Problem(reason.format(bus)) for bus in shared)


def _long_texts(elements: Elements) -> list[Problem]:
    return [
        Problem(
            f"{'a name' if column == 'name' else column} has at most {NAME_LENGTH} characters", each.origin
        )
        for table in TABLES
        for column in _SHORT_TEXTS
        if column in table.columns
        for each in getattr(elements, table.name)
        if len(getattr(each, column)) > NAME_LENGTH
    ]
