"""The present plan, as pages, the API and the command show it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

from django.db.models import Q

from outages.models import Crew, CrewOrder, DispatchPlan, Outage


@dataclass(frozen=True)
class Board:
    plan: DispatchPlan
    crews: list[Crew]
    issued: list[CrewOrder]
    proposed: list[CrewOrder]  # earliest first

    @classmethod
    def read(cls, *of_proposals: Q) -> Self:
        orders = CrewOrder.objects.in_full()
        return cls(
            plan=DispatchPlan.current(),
            crews=list(Crew.objects.all()),
            issued=list(orders.issued().order_by("issued_at", "id")),
            proposed=list(orders.proposed().filter(*of_proposals)),
        )

    @cached_property
    def order_of(self) -> dict[Crew, CrewOrder]:
        return {crew: order for order in self.issued for crew in order.crews.all()}

    @cached_property
    def free_crews(self) -> list[Crew]:
        return [crew for crew in self.crews if crew.is_on_duty and crew not in self.order_of]

    @cached_property
    def ready(self) -> list[CrewOrder]:
        """The proposals that can start now."""
        return [order for order in self.proposed if order.start_hours == 0]

    @cached_property
    def unplanned(self) -> list[Outage]:
        """Open outages with no order: not located yet, or finished with but not restored."""
        planned = {order.outage_id for order in self.issued + self.proposed}
        return [
            outage for outage in Outage.objects.filter(status__in=Outage.OPEN) if outage.pk not in planned
        ]

    def ahead_of(self, order: CrewOrder) -> tuple[list[Outage], list[Outage]]:
        """The other outages that its crews have been sent to, and those that the plan puts first."""
        team = set(order.crews.all())

        def outages_of(orders: list[CrewOrder]) -> list[Outage]:
            shared = (other.outage for other in orders if team.intersection(other.crews.all()))
            return [outage for outage in dict.fromkeys(shared) if outage != order.outage]

        return outages_of(self.issued), outages_of(self.proposed[: self.proposed.index(order)])


def board() -> Board:
    return Board.read()
