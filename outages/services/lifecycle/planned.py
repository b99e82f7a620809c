"""Work that is only scheduled. Tracking passes over it until it is started, so its loads are listed here."""

from collections.abc import Sequence

from feeders.engine.operations import Switch
from outages.engine.tracking.area import load_kva
from outages.models import AffectedLoad, Opening
from outages.services.lifecycle import statements
from outages.services.lifecycle.editing import Edit
from outages.services.tracking.reach import Reach


def schedule(edit: Edit, switch: Switch | None, names: Sequence[str]) -> None:
    """Note what will be opened, or which loads will be off."""
    outage, ids = edit.outage, edit.network.wiring.load_ids
    places = [{"device_id": outage.device_id}] if switch else [{"load_id": ids[name]} for name in names]
    outage.openings.all().delete()
    Opening.objects.bulk_create(
        Opening(outage=outage, started_at=outage.started_at, **statements.BY_STAFF, **each) for each in places
    )
    statements.name_feeder(edit, switch, names)
    list_loads(edit)


def scheduled(edit: Edit) -> tuple[Switch | None, list[str]]:
    """Return the device that is to be opened, or else the loads that are to be off."""
    openings = list(edit.outage.openings.all())
    switch = next((edit.switch_of(each) for each in openings if each.device_id), None)
    if switch:
        return switch, []
    known, loads = edit.register.load_names, edit.outage.affected_loads.values_list("load", flat=True)
    return None, sorted({known[pk] for pk in (*loads, *(each.load_id for each in openings)) if pk in known})


def list_loads(edit: Edit) -> None:
    """Store whom the work will put off."""
    outage, network, (switch, names) = edit.outage, edit.network, scheduled(edit)
    if switch:
        names = sorted(Reach.of_device(edit.network_id, switch, outage.started_at).downstream_loads(switch))
    outage.affected_loads.all().delete()
    rows = AffectedLoad.objects.bulk_create(
        AffectedLoad(
            outage=outage,
            load_id=network.wiring.load_ids[load.name.lower()],
            started_at=outage.started_at,
            customers=load.customers,
            kw=load.kw,
            kva=round(load_kva(load), 6),
        )
        for load in (network.normal.loads[name] for name in names)
    )
    outage.customers, outage.kva = sum(row.customers for row in rows), sum(row.kva for row in rows)
