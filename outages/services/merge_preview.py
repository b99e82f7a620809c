"""What a merge would do, for staff to see before they ask for it."""

from dataclasses import dataclass

from django.db import transaction

from outages.models import CrewOrder, Outage, SwitchingOrder
from outages.services import lifecycle


@dataclass(frozen=True)
class MergePreview:
    outage: Outage
    other: Outage
    merged: Outage  # not stored
    crews: list[str]  # those at work on the other outage, who move
    moved_orders: list[int]  # the other's switching orders, which go on
    withdrawn_orders: list[int]
    messages: int
    notes: int

    @property
    def columns(self) -> list[Outage]:
        return [self.outage, self.other, self.merged]


def preview(outage: Outage, other: Outage) -> MergePreview:
    """Try the merge and take it back. It refuses what the merge would."""
    issued = other.crew_orders.filter(status=CrewOrder.Status.ISSUED)
    crews = sorted(filter(None, issued.values_list("crews__name", flat=True)))
    current = SwitchingOrder.objects.filter(outage__in=[outage, other], is_current=True)
    before = dict(current.values_list("pk", "outage"))
    with transaction.atomic():
        merged = Outage.objects.get(pk=outage.pk)
        lifecycle.merge(merged, other=Outage.objects.get(pk=other.pk))
        going_on = set(current.values_list("pk", flat=True))
        transaction.set_rollback(True)
    return MergePreview(
        outage,
        other,
        merged,
        crews,
        moved_orders=sorted(pk for pk in going_on if before.get(pk) == other.pk),
        withdrawn_orders=sorted(before.keys() - going_on),
        messages=other.messages.count(),
        notes=other.note_entries.count(),
    )
