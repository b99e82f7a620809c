"""What must hold of the village's outages, whatever staff have done and whatever messages have come."""

from collections import Counter
from datetime import timedelta

import pytest
from django.db import transaction
from django.utils import timezone

from feeders.models import Operation
from outages.models import (
    AffectedLoad,
    CrewOrder,
    Interruption,
    Message,
    Note,
    Opening,
    Outage,
    Resupply,
    SwitchingOrder,
    SwitchingStep,
)
from outages.services import tracking
from outages.services.tracking.window import MAX_LOOK
from tests import town
from tests.outages.village import PHASES, without_supply

MINUTE = timedelta(minutes=1)
MOMENTARY = 5 * MINUTE
WHO = ("load__name", "phases", "customer__account")
TIMES = ("started_at", "ended_at")


def rows(queryset, *columns):
    return list(queryset.values_list(*columns, named=True))


def covers(row, at):
    return row.started_at <= at and (row.ended_at is None or at < row.ended_at)


def overlap(first, second):
    return covers(first, second.started_at) or covers(second, first.started_at)


def accounts_of(row):
    if row.customer__account:
        return {row.customer__account}
    return {each for each, own in PHASES.items() if each[:2] == row.load__name and row.phases in ("", own)}


def record():
    """Return all that users can see of the outages that count, of the log and of the orders."""
    shown = Outage.objects.exclude(status__in=Outage.VOID)
    own = {"outage__in": shown}
    fields = ("status", *TIMES, "device__name", "feeder", "failed_branch__name", "cause", "is_planned")
    totals = ("customers", "customers_off", "customer_minutes")
    entry = ("device__name", "branch__name", "from_bus__name", "phases", "state", "occurred_at")
    tables = {
        "outage": shown.values_list("pk", *fields, *totals),
        "affected": AffectedLoad.objects.filter(**own).values_list("outage", *WHO, *TIMES, "customers"),
        "interruption": Interruption.objects.values_list("outage", *WHO, *TIMES, "customers"),
        "entry": Operation.objects.live().values_list(*entry),
        "note": Note.objects.filter(**own).values_list("outage", "text", "is_replaced"),
        "crew order": CrewOrder.objects.exclude(status="proposed").values_list("pk", "outage", "status"),
        "order": SwitchingOrder.objects.values_list("pk", "outage", "is_current"),
        "step": SwitchingStep.objects.filter(done_at__isnull=False).values_list("order", "number", "done_at"),
    }
    return Counter(" ".join(map(str, (name, *row))) for name, found in tables.items() for row in found)


def time_off():
    """Return the interruptions, whichever outages they belong to."""
    return Counter(" ".join(map(str, row)) for row in Interruption.objects.values_list(*WHO, *TIMES))


def assert_same(before, after, what):
    assert before == after, "\n".join(
        [what, *(f"- {each}" for each in before - after), *(f"+ {each}" for each in after - before)]
    )


class Facts:
    """The log, the predictions and staff's statements, from which to work out who was off."""

    def __init__(self):
        elements = ("device__name", "branch__name", "from_bus__name", "to_bus__name")
        self.log = rows(Operation.objects.live(), "occurred_at", "state", "phases", "source", *elements)
        self.openings = rows(
            Opening.objects.filter(outage__status__in=Outage.LIVE),
            *("outage", "basis", "is_end_inferred", "device__name", "branch__name", *WHO, *TIMES),
        )
        stated = Resupply.objects.filter(outage__status__in=Outage.LIVE)
        by_meters = AffectedLoad.objects.filter(how="meters powered up", customer=None)
        self.resupplies = [
            *stated.values_list("outage", "load__name", "occurred_at"),
            *by_meters.values_list("outage", "load__name", "ended_at"),
        ]

    def times(self):
        ends = (at for each in self.openings for at in (each.started_at, each.ended_at) if at)
        return {*(each.occurred_at for each in self.log), *ends, *(at for *_, at in self.resupplies)}

    def off(self, at):
        """Return who must have been off, and who can have been.

        They differ by the loads that staff or meters have said are back, by some means that no trace shows.
        """
        state = self._state(at)
        opened = {(branch_of(name), phase) for (name, phase), is_open in state.items() if is_open}
        jumpers = [
            (name[1:], phase) for (name, phase), is_open in state.items() if "-" in name and not is_open
        ]
        running, alone = [each for each in self.openings if covers(each, at)], set()
        for each in (each for each in running if each.basis != "logged"):
            if each.load__name:
                phases = set(each.phases or "ABC")
                own = {a for a, its in PHASES.items() if a[:2] == each.load__name and phases & set(its)}
                alone |= {each.customer__account} if each.customer__account else own
            else:
                name = each.device__name or each.branch__name
                opened |= {(branch_of(name), phase) for phase in each.phases or "ABC"}
        traced = without_supply(opened, jumpers)
        going_on = {each.outage for each in running}
        back = {load for outage, load, since in self.resupplies if since <= at and outage in going_on}
        return {each for each in traced | alone if each[:2] not in back}, traced | alone

    def _state(self, at):
        """Return whether each phase of each device, cut and jumper was open."""
        changes = {}
        for each in self.log:
            name = each.device__name or each.branch__name or f"-{each.from_bus__name}{each.to_bus__name}"
            for phase in each.phases or "ABC":
                changes.setdefault((each.occurred_at, name, phase), []).append(each)
        seen_closed = {
            (each.ended_at, each.device__name or each.branch__name, phase)
            for each in self.openings
            if each.basis == "logged" and each.is_end_inferred
            for phase in each.phases or "ABC"
        }
        state = {("T", phase): True for phase in "ABC"}
        for when, name, phase in sorted(each for each in {*changes, *seen_closed} if each[0] <= at):
            is_open = state.get((name, phase), name[0] == "-")
            own = changes.get((when, name, phase), [])
            opens = sum(each.state == "open" for each in own)
            closes = len(own) - opens
            # Of entries at one instant, each that changes the state comes first.
            if any(each.source == "lockout" for each in own):
                is_open = True
            elif opens != closes or not own:
                is_open = opens > closes
            state[name, phase] = is_open
        return state


def branch_of(name):
    return town.DEVICES[name][0] if name in town.DEVICES else name


def check_who_is_off():
    """After every change, a customer is in one interruption if the trace has it off, and else in none."""
    facts, stored = Facts(), rows(Interruption.objects.all(), *WHO, *TIMES, "customers")
    personal = [each for each in stored if each.customer__account]
    members = []
    for row in stored:
        own = accounts_of(row)
        if not row.customer__account:
            own -= {each.customer__account for each in personal if overlap(each, row)}
        assert row.customers == len(own) or row.started_at == row.ended_at, f"miscounted: {row}"
        members.append((row, own))
    for when in sorted(facts.times() | {at for row in stored for at in (row.started_at, row.ended_at) if at}):
        at = when.replace(second=30, microsecond=0)
        off = Counter(account for row, own in members if covers(row, at) for account in own)
        surely, possibly = facts.off(at)
        assert max(off.values(), default=1) == 1, f"off twice at {at}: {off}"
        assert surely <= off.keys(), f"not counted as off at {at}: {sorted(surely - off.keys())}"
        assert off.keys() <= possibly, f"wrongly counted as off at {at}: {sorted(off.keys() - possibly)}"


def sustained(interruptions):
    """Return the customers interrupted and the customer minutes."""
    own = [each for each in interruptions if each.ended_at and each.ended_at - each.started_at > MOMENTARY]
    minutes = sum(each.customers * (each.ended_at - each.started_at) / MINUTE for each in own)
    return sum(each.customers for each in own), pytest.approx(minutes)


def check_totals():
    stored = rows(Interruption.objects.all(), "outage", "outage__status", *TIMES, "customers")
    assert {each.outage__status for each in stored} <= {*Outage.LIVE}, "an interruption of a void outage"
    waiting = set(AffectedLoad.objects.filter(ended_at=None).values_list("outage", flat=True))
    traced = set(Opening.objects.values_list("outage", flat=True))
    for outage in Outage.objects.filter(status__in=Outage.LIVE):
        assert outage.pk in traced, f"nothing explains {outage}"
        assert outage.is_open == (outage.ended_at is None), f"{outage} is {outage.status}, against its end"
        if not outage.is_open:
            assert outage.pk not in waiting, f"{outage} is over, and has customers off"
            own = sustained(each for each in stored if each.outage == outage.pk)
            assert (outage.customers, outage.customer_minutes) == own, f"totals of {outage} are not {own}"


def check_orders():
    for order in CrewOrder.objects.filter(status="issued").select_related("outage"):
        assert order.outage.is_open, f"a crew is on {order.outage}, which is over"
    for order in SwitchingOrder.objects.filter(is_current=True).select_related("outage"):
        steps = SwitchingStep.objects.filter(order__outage=order.outage, done_at__isnull=False)
        is_returning = order.outage.status in Outage.COUNTED and steps.exists()
        assert order.outage.is_open or is_returning, f"{order} has outlived {order.outage}"
    for outage in Outage.objects.filter(status__in=["reported", "confirmed", "assigned"]):
        has_crew = outage.crew_orders.filter(status__in=["issued", "finished"]).exists()
        assert (outage.status == "assigned") == has_crew, f"{outage} is {outage.status}, against its crews"
    assert not Message.objects.filter(outage__status="merged").exists(), "a message of a merged outage"


def check_tracking_again(network):
    """Reports are not weighed against an outage that began days ago, so there a fresh look may differ."""
    is_old = Opening.objects.filter(started_at__lt=timezone.now() - MAX_LOOK).exists()
    if is_old and Message.objects.filter(load__isnull=False).exists():
        return
    before = record()
    with transaction.atomic():
        tracking.track(network.pk, [tracking.Change("", town.at(-30 * 1440))])
        after = record()
        transaction.set_rollback(True)
    assert_same(before, after, "tracking the whole history again changed it")


def check_all(network):
    check_who_is_off()
    check_totals()
    check_orders()
    check_tracking_again(network)
