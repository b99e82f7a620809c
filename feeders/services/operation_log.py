"""Reading the log of operations from any moment on, at a cost that does not grow with the log's age."""

from collections.abc import Collection
from contextlib import nullcontext
from datetime import UTC, datetime
from typing import Any

from django.db import connection, transaction
from django.db.models import Q, QuerySet

from feeders.engine.operations import Entry, SwitchState, state_after
from feeders.engine.phases import mask_of
from feeders.engine.switch_states import off_normal
from feeders.models import Operation
from feeders.models.operations import ELEMENTS
from feeders.services.wiring import Wiring, wiring_of
from foundation.services import bulk

BEGINNING = datetime(1000, 1, 1, tzinfo=UTC)
END = datetime(9000, 1, 1, tzinfo=UTC)

# With NOT EXISTS or IS NULL in place of "< 1", PostgreSQL expects next to no rows and reads them all.
_LIVE_ON_PHASE = """
    entry.state <> '' AND (entry.phases = '' OR entry.phases LIKE phase.pattern)
    AND COALESCE((SELECT id FROM feeders_operation WHERE undoes_id = entry.id), 0) < 1
"""
# Each phase of a device that may be off normal, with the time of the last entry that settles it. An opening
# and a closing with the same time settle nothing, since their order depends on what came before.
_OFF_NORMAL_SINCE = f"""
WITH phase (pattern) AS (VALUES ('%%A%%'), ('%%B%%'), ('%%C%%')),
settled AS MATERIALIZED (
    SELECT device.id AS device_id, device.normally_open, phase.pattern, COALESCE((
        SELECT entry.occurred_at FROM feeders_operation entry
        WHERE entry.device_id = device.id AND entry.occurred_at < %(before)s AND {_LIVE_ON_PHASE}
        AND COALESCE((
            SELECT id FROM feeders_operation
            WHERE device_id = entry.device_id AND occurred_at = entry.occurred_at AND state <> entry.state
            LIMIT 1
        ), 0) < 1
        ORDER BY entry.occurred_at DESC LIMIT 1
    ), %(beginning)s) AS since
    FROM feeders_device device CROSS JOIN phase
    WHERE device.network_id = %(network)s {{among}}
    AND (SELECT id FROM feeders_operation WHERE device_id = device.id LIMIT 1) IS NOT NULL
)
SELECT device_id, MIN(since) FROM settled phase WHERE (
    SELECT entry.id FROM feeders_operation entry
    WHERE entry.device_id = phase.device_id AND entry.occurred_at >= phase.since
    AND entry.occurred_at < %(before)s AND (entry.state = 'open') <> phase.normally_open AND {_LIVE_ON_PHASE}
    LIMIT 1
) IS NOT NULL
GROUP BY device_id
"""


def entries(
    network_id: int,
    since: datetime | None = None,
    device_ids: Collection[int] | None = None,
    wiring: Wiring | None = None,
) -> list[Entry]:
    """Return the live entries from `since` on, after the earlier ones that leave a switch off normal then.

    `device_ids` limits the devices; cuts and jumpers always come. Retired elements are left out.
    """
    wiring = wiring or wiring_of(network_id)
    own = Q(network=network_id) & (Q() if device_ids is None else Q(device__in=bulk.among(device_ids)))
    if since is None:
        return _entries(Operation.objects.live().filter(own | Q(device=None)), wiring)
    found = _deciding(network_id, wiring, since, device_ids, own & Q(occurred_at__gte=since))
    deciding = state_after((entry for entry in found if entry.at < since), wiring.normal)
    return [entry for entry in found if entry.at >= since or entry.switch in deciding]


def state_before(network_id: int, wiring: Wiring, moment: datetime = END) -> SwitchState:
    """Return what the entries before that moment leave off normal."""
    earlier = [entry for entry in _deciding(network_id, wiring, moment, None, Q()) if entry.at < moment]
    return off_normal(state_after(earlier, wiring.normal), wiring.normal)


def _deciding(
    network_id: int, wiring: Wiring, before: datetime, device_ids: Collection[int] | None, also: Q
) -> list[Entry]:
    """Return enough of the devices' entries to give the state at that moment, and all cuts and jumpers."""
    live = Operation.objects.live()
    # Cuts and jumpers are few. The wiring drops those of other networks, so that the index by device is used.
    found = _entries(live.filter(Q(device=None) | also), wiring)
    if since := _off_normal_since(network_id, before, device_ids):
        times = Q(occurred_at__gte=min(since.values()), occurred_at__lt=before)
        own = _entries(live.filter(times, device__in=bulk.among(since)), wiring)
        found += [entry for entry in own if entry.at >= since[wiring.device_ids[entry.switch.name]]]
    return sorted(found)


def _off_normal_since(
    network_id: int, before: datetime, device_ids: Collection[int] | None
) -> dict[int, datetime]:
    among = "" if device_ids is None else f"AND device.id IN (0{''.join(f', {pk:d}' for pk in device_ids)})"
    values: dict[str, Any] = {
        "network": network_id,
        "before": bulk.moment(before),
        "beginning": bulk.moment(BEGINNING),
    }
    is_postgresql = connection.vendor == "postgresql"
    with (
        transaction.atomic(savepoint=False) if is_postgresql else nullcontext(),
        connection.cursor() as cursor,
    ):
        if is_postgresql:
            cursor.execute("SET LOCAL jit = off")  # compiling the query takes ten times as long as running it
        cursor.execute(_OFF_NORMAL_SINCE.format(among=among), values)
        rows = cursor.fetchall()
    return {pk: at if is_postgresql else datetime.fromisoformat(at).replace(tzinfo=UTC) for pk, at in rows}


def _entries(rows: QuerySet[Operation], wiring: Wiring) -> list[Entry]:
    columns = rows.order_by().values_list(
        "occurred_at", "pk", "original", "phases", "state", "source", *ELEMENTS
    )
    return sorted(
        Entry(at, original or pk, switch, mask_of(phases), state == Operation.State.OPEN, source)
        for at, pk, original, phases, state, source, *ids in columns
        if (switch := wiring.switch_with_ids(*ids))
    )
