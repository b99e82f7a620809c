"""All that staff and the field can do to the village's outages, with the details left to `pick`."""

from datetime import timedelta
from itertools import count
from unittest import mock

from django.db import transaction
from django.utils import timezone

from feeders.models import Operation
from feeders.services import operations
from foundation.errors import InputError
from outages.formats.messages import parse_all
from outages.models import Crew, CrewOrder, Outage, StaffAction, SwitchingOrder
from outages.services import dispatch, lifecycle, locating, orders
from outages.services.messages import processing, receiving
from outages.services.restoration import orders as switching_orders
from outages.services.restoration import ticking
from tests import town
from tests.outages import invariants, village

DAY = 1440
DEVICES = ["R", "B1", "R", "B1", "S", "F1", "F2", "B2", "T"]
LOADS = [["lc"], ["ld"], ["ld", "le"], ["lb", "lh"], ["la"], ["lz"]]
BRANCHES = ["l2", "l1", "l3", "f2", "g1", "k1"]
# Caches know an outage by the time of its last change, so no two readings of the clock may be alike.
_MICROSECONDS = count(1)


def receive(messages):
    """Take in triples of a kind, a device or account, and minutes."""
    items = [
        {
            "kind": kind,
            "occurred_at": town.at(minutes).isoformat(),
            "device" if sender in town.DEVICES else "account": sender,
        }
        for kind, sender, minutes in messages
    ]
    receiving.receive(parse_all(items, timezone.get_default_timezone()))
    processing.process_waiting()


class ControlRoom:
    """`pick` chooses one of a list. `story` tells what has been done.

    Times are three minutes apart or more, since supply for a shorter time between two trips is not counted.
    """

    def __init__(self, network):
        self.network, self.minute, self.story, self.sent = network, 0, [], []
        self.pick = None
        self.clock = mock.patch.object(timezone, "now", self._now)

    def do(self, action, *arguments, **options):
        """Run an action. If refused it must change nothing, and if it can be undone that must restore all."""
        self.minute += self.pick([3, 6, 12, 12, 45])
        words = [*map(_told, arguments), *(f"{name}={_told(value)}" for name, value in options.items())]
        self.story.append(f"{self.minute:>6}: {action.__name__}({', '.join(words)})")
        before, last = invariants.record(), StaffAction.objects.first()
        try:
            result = action(*arguments, **options)
        except InputError as error:
            self.story[-1] += f"  refused: {error}"
            invariants.assert_same(before, invariants.record(), "a refused action changed something")
            return None
        if isinstance(result, Outage | SwitchingOrder):
            self.story[-1] += f" -> {result}"
        if (done := StaffAction.objects.first()) != last and not done.outage.merged_into_id:
            with transaction.atomic():
                lifecycle.undo(done.outage)
                invariants.assert_same(
                    before, invariants.record(), "undo did not return to the earlier state"
                )
                transaction.set_rollback(True)
        return result

    def minutes(self):
        return self.minute - self.pick([0, 0, 0, 0, 3, 6, 21, 90, 4 * DAY])

    def when(self):
        return town.at(self.minutes())

    def on_outage(self, action, statuses, **options):
        """Mostly on one for which the action is meant, and now and then on any."""
        outages = Outage.objects.order_by("-pk")
        meant = list(outages.filter(status__in=statuses))
        if candidates := [*meant * 8, *outages[:1]]:
            self.do(action, self.pick(candidates), **options)

    def wait_for_days(self):
        self.minute += self.pick([DAY, 2 * DAY, 5 * DAY])

    def report(self):
        what = self.pick([{"device": self.pick(DEVICES)}] * 3 + [{"loads": self.pick(LOADS)}])
        self.do(lifecycle.report, self.network, started_at=self.when(), **what)

    def plan_work(self):
        what = self.pick([{"device": self.pick(DEVICES)}, {"loads": self.pick(LOADS)}])
        self.do(lifecycle.report, self.network, is_planned=True, started_at=town.at(self.minute + 30), **what)

    def start(self):
        self.on_outage(lifecycle.start, ["scheduled"], at=self.when())

    def confirm(self):
        self.on_outage(lifecycle.confirm, Outage.OPEN, device=self.pick(["", *DEVICES]))

    def confirm_location(self):
        self.on_outage(lifecycle.confirm_location, Outage.LIVE, branch=self.pick(BRANCHES))

    def restore(self):
        steps = [
            {},
            {"loads": self.pick(LOADS)},
            {"section": self.pick(DEVICES)},
            {"opened": [self.pick(["S", "R"])], "closed": ["T"]},
            {"opened": ["S"], "closed": [self.pick(["R", "B1"])]},
            {"closed": [self.pick(DEVICES)]},
        ]
        self.on_outage(lifecycle.restore, Outage.OPEN, at=self.when(), **self.pick(steps))

    def close(self):
        options = self.pick([{"at": self.when()}, {}, {"at": self.when(), "keep_switching": True}])
        self.on_outage(lifecycle.close, [*Outage.OPEN, "restored"], **options)

    def correct(self):
        changes = [
            {"started_at": self.when()},
            {"ended_at": self.when()},
            {"device": self.pick(DEVICES)},
            {"notes": "checked", "cause": "wildlife"},
        ]
        self.on_outage(lifecycle.correct, [*Outage.LIVE, "scheduled"], **self.pick(changes))

    def correct_step(self):
        options = {"step": self.pick([1, 2]), "at": self.pick([self.when(), None])}
        self.on_outage(lifecycle.correct_step, ["restoring", *Outage.COUNTED], **options)

    def merge(self):
        if others := list(Outage.objects.filter(status__in=Outage.LIVE)):
            self._regroup(lifecycle.merge, other=self.pick(others))

    def split(self):
        what = self.pick([{"device": self.pick(["S", "F1", "F2", "R"])}, {"loads": self.pick(LOADS[:4])}])
        self._regroup(lifecycle.split, **what)

    def reopen(self):
        self.on_outage(lifecycle.reopen, [*Outage.COUNTED, "cancelled"])

    def cancel(self):
        self.on_outage(lifecycle.cancel, [*Outage.LIVE, "scheduled"])

    def undo(self):
        self.on_outage(lifecycle.undo, [*Outage.LIVE, "cancelled"])

    def note(self):
        self.on_outage(lifecycle.note, Outage.LIVE, text=f"at minute {self.minute}")

    def switch(self):
        device, branch, buses = self.pick(DEVICES), self.pick(["l3", "f2"]), self.pick(["ez", "be"])
        steps = [
            *[{"opened": [device]}, {"closed": [device]}] * 2,
            {self.pick(["opened", "closed"]): ["T"]},
            {self.pick(["cut", "mended"]): [branch]},
            {self.pick(["jumpers", "removed_jumpers"]): [list(buses)]},
        ]
        phases = self.pick(["", "", "", "A", "B"])
        self.do(operations.switch, self.network, at=self.when(), phases=phases, **self.pick(steps))

    def back_to_normal(self):
        self.do(operations.back_to_normal, self.network, at=self.when())

    def correct_entry(self):
        if entries := list(Operation.objects.live()):
            change = self.pick([{"at": self.when()}, {"at": self.when()}, {"phases": self.pick(["", "A"])}])
            self.do(operations.correct_operation, self.pick(entries), **change)

    def undo_entry(self):
        if rows := list(Operation.objects.filter(undone_by=None)):
            self.do(operations.undo_operation, self.pick(rows))

    def send_crew(self):
        for outage in Outage.objects.filter(status__in=Outage.OPEN, is_planned=False):
            locating.locate_outage(outage, replan=False)
        if not Crew.objects.exists():
            Crew.objects.bulk_create([Crew(name="North"), Crew(name="South")])
        dispatch.replan()
        if proposed := list(CrewOrder.objects.proposed()):
            self.do(orders.send, self.pick(proposed).pk, [self.pick(list(Crew.objects.all()))])

    def free_crew(self):
        if issued := list(CrewOrder.objects.filter(status="issued")):
            self.do(self.pick([orders.recall, orders.finish]), self.pick(issued).pk)

    def make_order(self):
        if outages := list(Outage.objects.filter(status__in=Outage.OPEN, device__isnull=False)):
            outage = self.pick(outages)
            self.do(switching_orders.make, outage, town.DEVICES[outage.device.name][0])

    def tick(self):
        if waiting := [each for each in SwitchingOrder.objects.filter(is_current=True) if each.next_step]:
            order = self.pick(waiting)
            self.do(ticking.tick, order, order.next_step.number, self.when())

    def untick(self):
        if begun := [each for each in SwitchingOrder.objects.filter(is_current=True) if each.done_steps]:
            order = self.pick(begun)
            self.do(ticking.untick, order, order.done_steps[-1].number)

    def list_return(self):
        if current := list(SwitchingOrder.objects.filter(is_current=True)):
            self.do(ticking.list_return, self.pick(current))

    def hear_from_device(self):
        kind = self.pick(["trip", "trip", "reclose", "lockout", "open", "close"])
        self._receive(
            [(kind, self.pick(DEVICES if kind in ("open", "close") else DEVICES[:2]), self.minutes())]
        )

    def hear_from_customers(self):
        kind, minutes = (
            self.pick(["last_gasp", "call", "power_up"]),
            self.minute - self.pick([0, 0, 6, 21, 90]),
        )
        loads = self.pick([*LOADS, ["lb", "lc", "lh"]])
        accounts = [each for each in village.PHASES if each[:2] in loads][: self.pick([9, 9, 1])]
        self._receive([(kind, account, minutes) for account in accounts])

    def hear_again(self):
        if self.sent:
            before = invariants.record()
            self.do(receive, self.pick(self.sent))
            invariants.assert_same(before, invariants.record(), "a repeated message changed something")

    def _regroup(self, action, **options):
        before = invariants.time_off()
        self.on_outage(action, Outage.LIVE, **options)
        invariants.assert_same(before, invariants.time_off(), "regrouping changed who was off")

    def _now(self):
        return town.at(self.minute) + timedelta(microseconds=next(_MICROSECONDS))

    def _receive(self, messages):
        self.sent.append(messages)
        self.do(receive, messages)


ACTIONS = [
    name
    for name, member in vars(ControlRoom).items()
    if callable(member) and name[0] != "_" and name not in ("do", "minutes", "when", "on_outage")
]


def _told(value):
    if hasattr(value, "tzinfo"):
        return f"at({(value - town.at(0)) // invariants.MINUTE})"
    if isinstance(value, Operation):
        return f"<{value} {_told(value.occurred_at)}>"
    return str(value) if hasattr(value, "pk") else repr(value)
