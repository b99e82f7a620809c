"""The present plan for a page, which in a storm must not read the thousands of orders that wait."""

from functools import cached_property

from django.db.models import Q

from outages.models import CrewOrder, Outage
from outages.services.board import Board

SHOWN = 30


class ShortBoard(Board):
    """Its `proposed` holds the orders that have a crew, the most urgent ones, and those of one outage."""

    @cached_property
    def proposed_count(self) -> int:
        return CrewOrder.objects.proposed().count()

    @cached_property
    def unplanned(self) -> list[Outage]:
        """One more than is shown, if there are more."""
        ordered = CrewOrder.objects.filter(status__in=CrewOrder.LIVE).order_by().values_list("outage")
        open_now = Outage.objects.filter(status__in=Outage.OPEN).order_by().values_list("pk")
        # With a limit in the query, PostgreSQL would walk the whole history in the hope of stopping early.
        latest = sorted(pk for (pk,) in open_now.difference(ordered))[-SHOWN - 1 :]
        return list(Outage.objects.filter(pk__in=latest))


def short_board(outage: Outage | None = None) -> ShortBoard:
    most_urgent = list(CrewOrder.objects.proposed().values_list("pk", flat=True)[:SHOWN])
    wanted = Q(start_hours__isnull=False) | Q(pk__in=most_urgent) | (Q(outage=outage) if outage else Q())
    return ShortBoard.read(wanted)
