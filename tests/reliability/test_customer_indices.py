"""The indices that tell customers apart, against each customer's own minutes without supply."""

import random
from collections import defaultdict
from datetime import UTC, datetime, timedelta
from itertools import groupby

import pytest

from feeders.engine import elements as parts
from feeders.engine.operations import Switch
from feeders.models import Customer, FormerConnection, Load
from feeders.services import register
from feeders.services.operations import NewOperation, record_operations
from outages.models import Opening, Outage
from outages.services import lifecycle, tracking
from tests import town as small_network

START = datetime(2024, 6, 27, tzinfo=UTC)  # so that the days fall in two months
BEYOND = {"cb": {"near", "far"}, "fuse": {"far"}}
ELEMENTS = parts.Elements(
    buses=tuple(parts.Bus(name=name, kv=12.47) for name in "sab"),
    sources=(parts.Source(name="grid", bus="s", kv=12.47),),
    branches=(
        parts.Branch(name="sa", from_bus="s", to_bus="a"),
        parts.Branch(name="ab", from_bus="a", to_bus="b"),
    ),
    devices=(
        parts.Device(name="cb", branch="sa", kind="breaker"),
        parts.Device(name="fuse", branch="ab", kind="fuse"),
    ),
    loads=(
        parts.Load(name="near", bus="a", customers=0, kw=10),
        parts.Load(name="far", bus="b", customers=9, kw=10),
    ),
)
PHASINGS = ("A", "A", "B", "C", "AB", "")
# Each load has an account for each phasing, and `far` has three customers more, who have no name.
ACCOUNTS = {f"{load}-{n}": (load, phases) for load in ("near", "far") for n, phases in enumerate(PHASINGS)}
EVERYONE = ACCOUNTS | {f"unnamed-{n}": ("far", "") for n in range(3)}
SERVED = 15


def at(minute):
    return START + timedelta(minutes=minute)


@pytest.fixture
def network(db):
    network = register.store("hamlet", ELEMENTS).network
    for account, (load, phases) in ACCOUNTS.items():
        Customer(network=network, account=account, load=Load.objects.get(name=load), phases=phases).save()
    return network


def trip(network, device, phases, start, end):
    switch = Switch("device", device)
    shots = [
        NewOperation(switch, True, at(start), phases, "trip"),
        NewOperation(switch, False, at(end), phases, "scada"),
    ]
    record_operations(network.pk, shots)


def service_fault(network, account, start, end):
    customer = Customer.objects.get(account=account)
    Opening.objects.create(
        outage=Outage.objects.create(network=network, started_at=at(start)),
        basis="held",
        source="staff",
        load=customer.load,
        customer=customer,
        phases=customer.phases,
        started_at=at(start),
        ended_at=at(end),
    )
    tracking.track(network.pk, [tracking.Change("cb", at(start), at(end))])


def run_faults(network, rng):
    """Return each customer's minutes without supply, over a week of faults of every extent."""
    off = defaultdict(set)
    for day in range(7):
        for device in rng.sample(list(BEYOND), rng.choice([1, 1, 2])):
            start, phases = day * 1440 + rng.choice([0, 20, 400]), rng.choice(["", "A", "B", "C", "AC"])
            end = start + rng.choice([2, 5, 6, 45, 130, 240, 300])
            trip(network, device, phases, start, end)
            for name, (load, own) in EVERYONE.items():
                if load in BEYOND[device] and set(own or "ABC") & set(phases or "ABC"):
                    off[name].update(range(start, end))
        if rng.random() < 0.6:
            account, start = rng.choice(list(ACCOUNTS)), day * 1440 + rng.choice([10, 100, 800])
            end = start + rng.choice([30, 250])
            service_fault(network, account, start, end)
            off[account].update(range(start, end))
    return off


def unbroken(minutes):
    runs = (list(run) for _, run in groupby(enumerate(sorted(minutes)), lambda pair: pair[1] - pair[0]))
    return [(run[0][1], run[-1][1] + 1) for run in runs]


@pytest.mark.parametrize("seed", range(12))
def test_customers_of_one_load_who_differ(network, indices, command, seed):
    times = {name: unbroken(minutes) for name, minutes in run_faults(network, random.Random(seed)).items()}
    lasting = [[end - start for start, end in own if end - start > 5] for own in times.values()]
    count, minutes, interrupted = sum(map(len, lasting)), sum(map(sum, lasting)), sum(map(bool, lasting))
    blinks = sum(map(len, times.values())) - count
    expected = {
        "customers_served": SERVED,
        "customer_interruptions": count,
        "customer_minutes": minutes,
        "customers_interrupted": interrupted,
        "ctaidi_minutes": minutes / interrupted,
        "caifi": count / interrupted,
        "cemi": sum(len(own) >= 3 for own in lasting) / SERVED,
        "celid_s": sum(max(own, default=0) >= 240 for own in lasting) / SERVED,
        "celid_t": sum(sum(own) >= 360 for own in lasting) / SERVED,
    }
    if blinks:
        expected["cemsmi"] = sum(len(own) >= 3 for own in times.values()) / SERVED

    result = indices("2024-06-01", "2024-07-31", "--by", "month")
    listed = command("list_interruptions", "--json")["interruptions"]

    assert {key: result[key] for key in expected} == pytest.approx(expected)
    assert sorted((row["account"], row["start"], row["end"]) for row in listed) == sorted(
        (name, at(start).isoformat(), at(end).isoformat())
        for name in ACCOUNTS
        for start, end in times.get(name, ())
        if end - start > 5
    )


def test_a_customer_who_moves_takes_its_interruptions_along(network, indices):
    for day in (0, 1):
        trip(network, "fuse", "C", day * 1440, day * 1440 + 60)
    moved = Customer.objects.get(account="far-3")
    moved.load = Load.objects.get(name="near")
    moved.save()
    FormerConnection.objects.update(until=at(2 * 1440))
    lifecycle.restore(
        lifecycle.report(network, loads=["near"], started_at=at(3 * 1440)), at=at(3 * 1440 + 60)
    )

    result = indices("2024-06-01", "2024-07-31")

    # Phase C at `far` was five customers, twice. Then `near` was seven, of whom one had been among those.
    assert (result["customer_interruptions"], result["customers_interrupted"]) == (17, 11)
    assert result["cemi"] * result["customers_served"] == pytest.approx(1)


def test_two_interruptions_in_one_outage_are_two(town, indices):
    at = small_network.at
    outage = lifecycle.report(town, device="R", started_at=at(0))
    lifecycle.restore(outage, at=at(180), opened=["S"], closed=["T"])
    lifecycle.restore(outage, at=at(200), opened=["T"], closed=["R"])
    lifecycle.restore(outage, at=at(320))

    result = indices("2025-06-10", "2025-06-10")

    # `lb` and `lh`, with 240 customers, were off for 200 minutes. `lc`, with 300, for 180 and then 120.
    assert (result["customer_interruptions"], result["customers_interrupted"]) == (840, 540)
    assert (result["caifi"], result["celid_s"]) == pytest.approx((840 / 540, 0))
