"""That the demo's simulated messages and switching come out as the outages that they were made from."""

from feeders.models import Load
from feeders.services.operations import network_state
from feederwise.demo.model import build_utility
from outages.models import Message, Outage


def customers_at(numbers, phase=None):
    loads = Load.objects.filter(name__in=[f"orchard_lp{number}" for number in numbers])
    return sum(load.customers for load in loads if phase in (None, build_utility().phases[load.name]))


def test_the_demo_shows_phases_nesting_a_stray_report_and_a_jumper(demo):
    open_now = Outage.objects.filter(status__in=Outage.OPEN)
    one_phase, nested = (open_now.get(device__name=name) for name in ("orchard_f1", "orchard_f9"))
    assert (one_phase.openings.get().phases, one_phase.customers_off) == (
        "A",
        customers_at(range(46, 55), "A"),
    )
    lockout = Outage.objects.get(device__name="orchard_recloser", status="restored")
    assert (nested.started_at, nested.customers_off) == (lockout.started_at, customers_at(range(99, 103)))
    assert open_now.get(openings__customer__isnull=False).customers_off == 1
    stray = Message.objects.exclude(set_aside="").get()
    assert (stray.kind, stray.outage.device.name) == ("power_up", "orchard_f7")
    cut = Outage.objects.get(openings__branch__name="orchard_l96")
    assert cut.customer_minutes == 90 * customers_at(range(96, 99))
    assert {"cut", "jumper"} <= {switch.kind for switch in network_state(cut.network_id)}
