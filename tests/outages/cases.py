"""Short ways to make outages on the town, and to read what came of them."""

from django.db.models import Sum

from feeders.services import register
from feeders.services.snapshots import snapshot
from outages.models import Crew, CrewOrder, Outage
from outages.services import dispatch, lifecycle, locating, orders
from outages.services.restoration import ticking
from tests import town as small_network
from tests.outages.restoration_cases import changed
from tests.town import at

QUICK = {name: {"switch_minutes": 10} for name in ("B1", "B2", "R", "S", "T")}
# Feeder B2 can take lc. The order for a fault on l2 is: open S, close T; then close R, open T, close S.
TIED_TOWN = changed(small_network.ELEMENTS, k1={"rating_kva": 10_000}, **QUICK)


def store_tied_town():
    network = small_network.store()
    return register.store(network.name, TIED_TOWN).network


def off(network, device, minutes=0, until=None, **fields):
    outage = lifecycle.report(network, device=device, started_at=at(minutes), **fields)
    if until is not None:
        lifecycle.close(outage, at=at(until))
    return outage


def tick(order, *minutes):
    for minute in minutes:
        ticking.tick(order, order.next_step.number, at(minute))


def send_crew(outage, name="North"):
    crew = Crew.objects.create(name=name)
    locating.locate_outage(outage, replan=False)
    dispatch.replan()
    return orders.send(CrewOrder.objects.proposed().filter(outage=outage).first().pk, [crew])


def fresh(row):
    row.refresh_from_db()
    return row


def totals(outage):
    return fresh(outage).customers, outage.customer_minutes


def live():
    return list(Outage.objects.exclude(status__in=Outage.VOID).order_by("started_at", "pk"))


def counted():
    """Return the customers interrupted and the customer minutes, over all outages that are over."""
    over = Outage.objects.filter(status__in=Outage.COUNTED)
    sums = over.aggregate(count=Sum("customers", default=0), minutes=Sum("customer_minutes", default=0.0))
    return sums["count"], sums["minutes"]


def open_devices(network):
    return set(snapshot(network).open_devices)
