"""From a change of the facts to the stored outages: gather, infer, match, store."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from django.db import transaction
from django.utils import timezone

from feeders.engine.operations import Switch
from feeders.models import Operation
from feeders.services.wiring import wiring_of
from foundation.services import bulk
from outages.engine.inference.attribution import attribute
from outages.engine.inference.evidence import POWER_UP
from outages.engine.inference.infer import Inferred, infer
from outages.engine.tracking.records import NEVER, Incident
from outages.models import FaultEvent, Interruption, Message, Outage, OutageSettings
from outages.services import attachments, dispatch
from outages.services.tracking import summary
from outages.services.tracking.facts import Gathered, gather
from outages.services.tracking.matching import Matched, match
from outages.services.tracking.rewiring import outlast_rewiring
from outages.services.tracking.rows import Rows
from outages.services.tracking.scope import Scope, lock_network, register_of
from outages.services.tracking.times import seconds, windows_of
from outages.services.tracking.window import MAX_LOOK, Window, window_around

RECOUNT_JOB = "outages.recount"
UNDONE = "its entry in the switching log was undone"


class Change(NamedTuple):
    """Facts about a feeder, by its name with all switches normal, are new from `first` to `last`."""

    feeder: str
    first: datetime
    last: datetime | None = None  # None: they bear on all that follows


@transaction.atomic
def track(network_id: int, changes: Iterable[Change]) -> list[str]:
    """Work out again all that the changes can bear on, and say which closed outages changed."""
    lock_network(network_id)
    settings, register = OutageSettings.current(), register_of(wiring_of(network_id))
    waiting, recounts = sorted(changes, key=lambda each: each.first), []
    while waiting:
        feeder, first, _ = waiting[0]
        last: datetime | None = first
        for each in (each for each in waiting if each.feeder == feeder):
            if last and each.first <= last + MAX_LOOK:
                last = each.last and max(last, each.last)
        done = _track(Scope(network_id, register, frozenset()).widened([feeder]), first, last, settings)
        window, until = done.window, seconds(done.window.until)
        recounts += done.recounts
        waiting = [
            each for each in waiting if each.feeder not in window.scope.feeders or seconds(each.last) > until
        ]
    return recounts


def track_events(events: Sequence[FaultEvent]) -> None:
    """Work those events of one network into the outages."""
    changes = []
    for event in (each for each in events if each.role):
        wiring = wiring_of(event.network_id)
        if (relay := wiring.ieds.get(event.relay.name.lower())) and relay.branch:
            feeders = register_of(wiring).feeders_of(Switch("cut", relay.branch.lower()))
            changes += [Change(feeder, event.occurred_at, event.occurred_at) for feeder in feeders]
    if changes:
        track(events[0].network_id, changes)
    for event in events:
        event.refresh_from_db(fields=["outage"])


def changes_by(network_id: int, operations: Sequence[Operation]) -> list[Change]:
    """Return what those rows of the log change: each bears on the time until its switch is next operated."""
    wiring, found = wiring_of(network_id), []
    times = defaultdict(list)
    for row in operations:
        times[row.device_id, row.branch_id, row.from_bus_id, row.to_bus_id].append(row.occurred_at)
    for ids, own in times.items():
        if switch := wiring.switch_with_ids(*ids):
            same = dict(zip(("device", "branch", "from_bus", "to_bus"), ids, strict=True))
            later = Operation.objects.live().filter(occurred_at__gt=max(own), phases="", **same)
            last = later.order_by("occurred_at").values_list("occurred_at", flat=True).first()
            found += [Change(feeder, min(own), last) for feeder in register_of(wiring).feeders_of(switch)]
    return found


def follow_operations(network_id: int, operations: Sequence[Operation]) -> list[str]:
    """Make the outages and switching orders follow new, corrected and undone entries of the log."""
    attachments.follow_entries({each.key for each in operations if each.undoes_id})
    return track(network_id, changes_by(network_id, operations))


def recount_all() -> None:
    """Add up the outages again, for when the longest momentary interruption has been set anew."""
    momentary = timedelta(minutes=OutageSettings.current().momentary_minutes)
    counted = Outage.objects.filter(status__in=Outage.COUNTED, pk__in=Interruption.objects.values("outage"))
    for pk, network_id in list(counted.values_list("pk", "network")):
        with transaction.atomic():
            lock_network(network_id)
            outage = Outage.objects.get(pk=pk)
            before = _fields(outage)
            summary.add_up(outage, momentary)
            _save(outage, before)


def _track(scope: Scope, first: datetime, last: datetime | None, settings: OutageSettings) -> "_Storing":
    window = window_around(scope, first, last, windows_of(settings))
    if outlast_rewiring(scope.network_id, window.outages.values()):
        return _track(scope, first, last, settings)
    gathered = gather(window, settings)
    inferred = infer(gathered.facts)
    ends = (span.end for incident in inferred.swept.incidents for span in incident.spans)
    if (end := max(ends, default=-NEVER)) > seconds(window.until):
        assert last is not None
        return _track(
            scope, first, None if end == NEVER else last + timedelta(seconds=end - seconds(last)), settings
        )
    storing = _Storing(window, gathered, inferred)
    storing.run()
    return storing


class _Storing:
    def __init__(self, window: Window, gathered: Gathered, inferred: Inferred) -> None:
        self.window, self.gathered, self.inferred, self.facts = window, gathered, inferred, gathered.facts
        self.reports, reasons = attribute(self.facts.reports, inferred.swept.incidents, self.facts.windows)
        self.set_aside = reasons | inferred.set_aside
        self.matched: Matched = match(window, gathered, inferred, self.reports)
        self.with_news: set[int] = set()  # the outages of whose fault more is known
        self.recounts: list[str] = []

    def run(self) -> None:
        outage_of, heirs = self.matched.outage_of, self.matched.heirs
        before = self._lock([*outage_of.values(), *heirs])
        for incident, outage in outage_of.items():
            summary.place(outage, incident, self.facts, self.inferred.swept.trees, self.window.scope.register)
            if outage.status == Outage.Status.CANCELLED:
                outage.status = Outage.Status.REPORTED
            if outage.pk is None:
                outage.customers = sum(
                    1 if s.customer else self.facts.area.points[s.point].customers for s in incident.spans
                )
                outage.status = summary.status_of(outage, has_returns=False)
                outage.save()
        operations = self._momentary_operations()
        changed = Rows(self.window, self.facts, outage_of).store()
        self._move_reports()
        self._move_events()
        self._move_device_messages()
        for outage, heir in heirs.items():
            self._retire(outage, heir)
        outages = {each.pk: each for each in (*outage_of.values(), *heirs)}
        others = Outage.objects.select_for_update(no_key=True).in_bulk(changed - outages.keys())
        before |= {pk: _fields(each) for pk, each in others.items()}
        for pk, outage in (outages | others).items():
            is_reshaped = pk in changed or _fields(outage) != before.get(pk)
            if is_reshaped and outage.status not in Outage.VOID:
                summary.add_up(outage, timedelta(seconds=self.facts.windows.momentary_s))
            if pk in operations:
                outage.momentary_operations, outage.momentary_customers = operations[pk]
            self._finish(outage, before.get(pk), pk in changed)

    def _lock(self, outages: list[Outage]) -> dict[int, dict[str, Any]]:
        """Read them afresh, since sending a crew or locating takes no lock on the network."""
        stored = {each.pk: each for each in outages if each.pk}
        rows = Outage.objects.select_for_update(no_key=True).filter(pk__in=stored).order_by("pk")
        fresh = {row["id"]: dict(row) for row in rows.values()}
        for pk, row in fresh.items():
            vars(stored[pk]).update(row)
        return fresh

    def _momentary_operations(self) -> dict[int, tuple[int, int]]:
        """Return them with their customers, where the log's count has changed. Else a correction stays."""
        stored: dict[int, int] = defaultdict(int)
        for row in self.window.openings:
            stored[row.outage_id] = max(stored[row.outage_id], row.momentary_operations)
        found = {}
        for incident, outage in self.matched.outage_of.items():
            count = max(each.momentary_operations for each in incident.openings)
            if count != stored[outage.pk] or (count and not outage.revision):
                first = min(each.start for each in incident.openings if each.momentary_operations == count)
                points = {span.point for span in incident.spans if span.start == first and count}
                found[outage.pk] = count, sum(self.facts.area.points[point].customers for point in points)
        return found

    def _outage_id(self, incident: Incident | None) -> int | None:
        outage = self.matched.outage_of.get(incident) if incident else None
        return outage.pk if outage else None

    def _move_reports(self) -> None:
        moved = []
        for report in self.facts.reports:
            now = self._outage_id(self.reports.get(report.id)), self.set_aside.get(report.id, "")
            if now != (was := self.gathered.messages[report.id]):
                moved.append((report.id, *now))
                self.with_news.update(filter(None, (was[0], now[0]) if report.kind != POWER_UP else ()))
        bulk.update(Message, "id", ("outage_id", "set_aside"), moved)

    def _move_events(self) -> None:
        incident_of, opening_of = self.inferred.swept.incident_of, self.inferred.opening_of_fault
        for pk, was in self.gathered.events.items():
            now = self._outage_id(incident_of.get(opening_of[pk])) if pk in opening_of else None
            if now != was:
                FaultEvent.objects.filter(pk=pk).update(outage=now)
                self.with_news.update(filter(None, (was, now)) if was else ())

    def _move_device_messages(self) -> None:
        outage_of: dict[int, int | None] = {}
        for incident in self.matched.outage_of:
            for each in incident.openings:
                keys = (each.key, each.end_key, *(repeat.key for repeat in each.repeats))
                outage_of |= dict.fromkeys(keys, self._outage_id(incident))
                between = (
                    c.key
                    for c in self.facts.closes
                    if c.switch == each.switch and each.start <= c.at <= each.end
                )
                outage_of |= dict.fromkeys(between, self._outage_id(incident))
            ending = (span.ended_by.end_key for span in incident.spans if span.ended_by)
            outage_of = dict.fromkeys(ending, self._outage_id(incident)) | outage_of
        live, unexpected = (
            {each.key for each in self.window.entries},
            {c.key for c in self.facts.closes if c.is_unexpected},
        )
        told = Message.objects.filter(
            self.window.during(), device__in=self.window.scope.device_ids, operation__isnull=False
        )
        moved = []
        for pk, key, *was in told.values_list("pk", "operation", "outage", "set_aside"):
            now = [outage_of.get(key), ""] if key in live else [was[0], UNDONE]
            if now[0] is None and key in unexpected:
                now[1] = "nothing says when it had opened; enter that in the switching log"
            if now != was:
                moved.append((pk, *now))
        bulk.update(Message, "id", ("outage_id", "set_aside"), moved)

    def _retire(self, outage: Outage, heir: Outage | None) -> None:
        """Its evidence has proved to belong to another outage, or to none."""
        outside = outage.openings.exclude(self.window.overlapping())
        if outside.exists():
            outage.openings.filter(self.window.overlapping()).delete()
        elif heir is None:
            attachments.log(
                outage, "reason for cancelling", "the switching log and the reports no longer show it"
            )
            outage.status, outage.customers_off = Outage.Status.CANCELLED, 0
            outage.affected_loads.all().delete()
        else:
            outage.openings.all().delete()
            attachments.absorb(heir, outage)
            attachments.log(heir, "merged with", str(outage))
            self.with_news.add(heir.pk)

    def _finish(self, outage: Outage, before: Mapping[str, Any] | None, has_new_rows: bool) -> None:
        has_changed = _save(outage, before, has_new_rows)
        was_open = before is not None and before["status"] in Outage.OPEN
        if before is not None:
            attachments.settle(outage, was_open=was_open)
            self.recounts += _note_recount(outage, before)
        if has_changed and was_open and outage.is_open and outage.location_id:
            dispatch.queue_replan()
        is_seen_anew = has_new_rows and (
            outage.status == Outage.Status.RESTORING
            or outage.device_source not in ("", summary.Source.LOCATOR)
        )
        if outage.pk in self.with_news or is_seen_anew:
            attachments.relocate(outage)


def _note_recount(outage: Outage, before: Mapping[str, Any]) -> list[str]:
    """Say in the history of a closed outage that late word has changed it, and return that as a sentence."""
    if before["status"] != Outage.Status.CLOSED:
        return []
    if outage.status != Outage.Status.CLOSED:
        return [f"{outage} was closed, and is now {outage.get_status_display().lower()}"]
    was, now = (
        f"{each['customers']:,} customers and {each['customer_minutes'] or 0:,.0f} customer minutes"
        for each in (before, vars(outage))
    )
    if was == now:
        return []
    attachments.log(outage, "counted again", f"{now}, in place of {was}")
    return [f"{outage}, which is closed, now counts {now}, in place of {was}"]


def _fields(outage: Outage) -> dict[str, Any]:
    return {field.attname: getattr(outage, field.attname) for field in Outage._meta.concrete_fields}


def _save(outage: Outage, before: Mapping[str, Any] | None, has_new_rows: bool = False) -> bool:
    if has_changed := has_new_rows or _fields(outage) != before:
        outage.changed_at = timezone.now()
        outage.save()
    return has_changed
