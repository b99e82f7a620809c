"""Reading accounts' histories from rows that are stored by exception. The rows here are written by hand."""

from datetime import datetime, timedelta

import pytest
from django.core.management import CommandError

from feeders.models import Customer, FormerConnection, Load
from outages.models import AffectedLoad, Interruption, Outage
from outages.services import customer_history
from tests.town import at

DAY = ("--from", "2025-06-10", "--to", "2025-06-10")


def off(outage, load, start, end, customers, phases="", account=None, model=Interruption):
    model.objects.create(
        outage=outage,
        load=Load.objects.get(name=load),
        phases=phases,
        customer=account and Customer.objects.get(account=account),
        started_at=at(start),
        ended_at=None if end is None else at(end),
        customers=customers,
        kw=0,
        kva=0,
    )


@pytest.fixture
def outage(town):
    return Outage.objects.create(network=town, started_at=at(0), status="restoring")


@pytest.fixture
def listed(command):
    def minutes(text):
        return text and (datetime.fromisoformat(text) - at(0)) / timedelta(minutes=1)

    def run(*options):
        rows = command("list_interruptions", *options, "--json")["interruptions"]
        return sorted((row["account"], minutes(row["start"]), minutes(row["end"])) for row in rows)

    return run


def test_a_loads_row_stands_for_its_accounts_but_those_with_their_own(outage, listed):
    off(outage, "ld", 0, 60, 9)
    off(outage, "ld", 0, None, 1, account="ld-2")
    off(outage, "le", 0, 5, 20)
    off(outage, "le", 100, 105.01, 20)

    assert listed(*DAY) == [("ld-1", 0, 60), ("ld-2", 0, None), ("le-1", 100, 105.01), ("le-2", 100, 105.01)]
    assert listed(*DAY, "--account", "LD-2", "--network", "town") == [("ld-2", 0, None)]


def test_an_own_row_of_the_day_before_still_leaves_its_customer_out(outage, listed):
    off(outage, "ld", -1000, 60, 1, account="ld-2")
    off(outage, "ld", 0, 60, 9)

    assert listed(*DAY) == [("ld-1", 0, 60)]


def test_a_row_with_phases_stands_for_the_customers_on_just_those(outage, listed):
    Customer.objects.filter(account="ld-1").update(phases="B")
    off(outage, "ld", 0, 30, 1, "B")
    off(outage, "ld", 0, 60, 9, "ABC")

    assert listed(*DAY) == [("ld-1", 0, 30), ("ld-2", 0, 60)]


def test_a_customer_keeps_its_history_when_it_moves_or_leaves(outage, listed):
    for load, start in (("ld", 0), ("le", 20), ("ld", 200), ("le", 220)):
        off(outage, load, start, start + 10, 10)
    moved = Customer.objects.get(account="ld-1")
    FormerConnection.objects.create(customer=moved, load=moved.load, until=at(100))
    Customer.objects.filter(pk=moved.pk).update(load=Load.objects.get(name="le"))
    Customer.objects.filter(account="le-1").update(retired_at=at(100))
    Load.objects.filter(name="ld").update(retired_at=at(300))

    assert listed("--account", "ld-1") == [("ld-1", 0, 10), ("ld-1", 220, 230)]
    assert listed("--account", "le-1") == [("le-1", 20, 30)]
    assert len(listed()) == 2 + 1 + 2 + 2


def test_days_are_the_utilitys_and_times_keep_their_fractions(outage, command, settings):
    settings.TIME_ZONE = "Pacific/Auckland"  # where noon UTC is midnight
    off(outage, "ld", -1e-6 / 60, 60, 1, account="ld-1")
    off(outage, "le", 0, 60, 20)

    assert command("list_interruptions", *DAY, "--json")["interruptions"] == [
        {
            "account": "ld-1",
            "outage": outage.pk,
            "start": "2025-06-10T23:59:59.999999+12:00",
            "end": "2025-06-11T01:00:00+12:00",
        }
    ]
    assert "le-2" in command("list_interruptions", "--from", "2025-06-11", "--to", "9999-12-31")


def test_any_page_of_a_history_is_that_part_of_the_whole(outage):
    for start, load in enumerate(("la", "lb", "lc")):
        off(outage, load, start, 60, 100)
    history = customer_history.interruptions()
    accounts = ["la-1", "la-2", "lb-1", "lb-2", "lc-1", "lc-2"]

    for first in range(8):
        for last in range(8):
            assert [each.account for each in history[first:last]] == accounts[first:last]


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        (("--account", "nobody"), "no account 'nobody'"),
        (("--network", "nowhere"), "no network"),
        (("--from", "2025-06-11", "--to", "2025-06-10"), "before the first"),
        (("--from", "June"), "invalid day"),
    ],
)
def test_refusals(town, command, options, reason):
    with pytest.raises(CommandError, match=reason):
        command("list_interruptions", *options)


def test_who_is_off_names_accounts_and_counts_the_rest(outage):
    off(outage, "ld", 0, 30, 10, model=AffectedLoad)
    off(outage, "ld", 20, None, 1, account="ld-2", model=AffectedLoad)
    off(outage, "le", 0, None, 20, model=AffectedLoad)

    found = customer_history.who_is_off(outage)

    ends = {each.account: each.end for each in found.accounts}
    assert ends == {"ld-1": at(30), "ld-2": None, "le-1": None, "le-2": None}
    assert (len(found.accounts), found.unnamed, found.unnamed_off) == (4, 8 + 18, 18)
