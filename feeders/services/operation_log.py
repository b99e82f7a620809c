"""Reading the log of operations, from any moment on."""

from collections.abc import Collection
from datetime import UTC, datetime
from typing import Any

from django.db.models import Exists, OuterRef, Q, QuerySet, Subquery, Value
from django.db.models.functions import Coalesce

from feeders.engine.operations import Entry, SwitchState, state_after
from feeders.engine.phases import LETTERS, mask_of
from feeders.engine.switch_states import off_normal
from feeders.formats.phases import PHASINGS
from feeders.models import Device, Operation
from feeders.models.operations import ELEMENTS
from feeders.services.wiring import Wiring, wiring_of

BEGINNING = datetime(1000, 1, 1, tzinfo=UTC)
END = datetime(9000, 1, 1, tzinfo=UTC)


def entries(
    network_id: int, since: datetime | None = None, device_ids: Collection[int] | None = None
) -> list[Entry]:
    """Return the live entries from `since` on, after the earlier ones that leave a switch off normal then.

    `device_ids` limits the devices; cuts and jumpers always come. Retired elements are left out.
    """
    wiring = wiring_of(network_id)
    rows = Operation.objects.live().filter(network=network_id)
    if device_ids is not None:
        rows = rows.filter(Q(device__in=device_ids) | Q(device=None))
    if since is None:
        return _entries(rows, wiring)
    earlier = _deciding(network_id, wiring, since, device_ids)
    deciding = state_after(earlier, wiring.normal)
    later = _entries(rows.filter(occurred_at__gte=since), wiring)
    return [*(entry for entry in earlier if entry.switch in deciding), *later]


def state_before(network_id: int, wiring: Wiring, moment: datetime = END) -> SwitchState:
    """Return what the entries before that moment leave off normal."""
    return off_normal(state_after(_deciding(network_id, wiring, moment), wiring.normal), wiring.normal)


def _deciding(
    network_id: int, wiring: Wiring, before: datetime, device_ids: Collection[int] | None = None
) -> list[Entry]:
    """For each phase of each switch, the entries from the last that settles its state on.

    An opening and a closing with the same time settle nothing, since their order depends on what came before.
    """
    earlier = Operation.objects.live().filter(occurred_at__lt=before).order_by()
    devices = Device.objects.filter(network=network_id).order_by()
    if device_ids is not None:
        devices = devices.filter(pk__in=device_ids)
    # The search starts from the devices, so that it costs a few probes of an index for each.
    devices = devices.filter(Exists(Operation.objects.filter(device=OuterRef("pk"))))
    found = []
    for letter in LETTERS:
        phasings = ["", *(each for each in PHASINGS if letter in each)]
        on_phase = earlier.filter(phases__in=phasings)
        since = _last_settled(on_phase, device=OuterRef("pk"))
        own = Q(operations__occurred_at__gte=since, operations__occurred_at__lt=before)
        found.append(devices.filter(own, operations__phases__in=phasings).values("operations"))
        for columns in (["branch"], ["from_bus", "to_bus"]):
            since = _last_settled(on_phase, **{column: OuterRef(column) for column in columns})
            temporary = on_phase.filter(network=network_id, device=None, **{f"{columns[0]}__isnull": False})
            found.append(temporary.filter(occurred_at__gte=since).values("pk"))
    return _entries(Operation.objects.live().filter(pk__in=found[0].union(*found[1:])), wiring)


def _last_settled(rows: QuerySet[Operation], **switch: Any) -> Coalesce:
    same = {column: OuterRef(column) for column in (*switch, "occurred_at")}
    opposed = rows.filter(**same).exclude(state=OuterRef("state"))
    settled = rows.filter(~Exists(opposed), **switch).order_by("-occurred_at")
    return Coalesce(Subquery(settled.values("occurred_at")[:1]), Value(BEGINNING))


def _entries(rows: QuerySet[Operation], wiring: Wiring) -> list[Entry]:
    columns = rows.order_by().values_list(
        "occurred_at", "pk", "original", "phases", "state", "source", *ELEMENTS
    )
    return sorted(
        Entry(at, original or pk, switch, mask_of(phases), state == Operation.State.OPEN, source)
        for at, pk, original, phases, state, source, *ids in columns
        if (switch := wiring.switch_with_ids(*ids))
    )
