"""The frame of every staff action: lock the outage, write facts, track, and note how to undo it."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, timedelta
from functools import cached_property

from auditlog.models import LogEntry
from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from feeders.engine.operations import Switch
from feeders.models import Operation
from feeders.services import operations
from feeders.services.operations import MAX_AHEAD, NewOperation
from feeders.services.snapshots import Snapshot
from foundation.errors import Conflict, InputError
from outages.models import FaultEvent, Opening, Outage, OutageOperation, OutageSettings, StaffAction
from outages.services import attachments, operated, tracking
from outages.services.lifecycle.journal import Journal
from outages.services.status import status_of
from outages.services.tracking import summary
from outages.services.tracking.reach import Reach
from outages.services.tracking.rewiring import outlast_rewiring
from outages.services.tracking.scope import Register, register_of
from outages.services.tracking.window import feeders_of, switch_of

Status = Outage.Status
NEARBY = timedelta(days=1)


class Edit:
    """One action on an outage, and on any that it is merged with or split into."""

    def __init__(self, outage: Outage, name: str, journal: Journal | None = None) -> None:
        self.outage, self.name, self._journal = outage, name, journal
        self.outages = [outage]
        self._written: list[Operation] = []
        self._changes: list[tracking.Change] = []
        self._was_open = {outage.pk: outage.is_open}
        if journal:
            journal.watch([outage.pk])

    @cached_property
    def user(self) -> User | None:
        """Who acts, as the change log knows. Asking notes the action in the outage's history."""
        changes = {"action": ["", self.name]}
        entry = LogEntry.objects.log_create(self.outage, action=LogEntry.Action.UPDATE, changes=changes)
        return entry.actor

    @property
    def network(self) -> Snapshot:
        return operated.network_of(self.outage)

    @property
    def network_id(self) -> int:
        return operated.network_id_of(self.outage)

    @property
    def register(self) -> Register:
        return register_of(self.network.wiring)

    @property
    def is_traced(self) -> bool:
        """Whether it knows its loads. One that is on no network, or was imported, has only totals."""
        return self.outage.openings.exists()

    def include(self, other: Outage) -> None:
        """Let the action change another outage too."""
        lock_all([other])
        if self._journal:
            self._journal.watch([other.pk])
        other.revision += 1
        self.outages.append(other)
        self._was_open[other.pk] = other.is_open

    def switch_of(self, opening: Opening) -> Switch | None:
        return switch_of(opening, self.register)

    def feeders_of(self, *outages: Outage) -> set[str]:
        """Return the feeders of their openings, by their present names and with all switches normal."""
        register, openings = self.register, Opening.objects.filter(outage__in=outages)
        return {feeder for opening in openings for feeder in feeders_of(opening, register)}

    def reach(self, at: datetime) -> Reach:
        return Reach(self.network_id, self.feeders_of(*self.outages), at)

    def expect(self, verb: str, *statuses: str) -> None:
        for outage in self.outages:
            if outage.status not in statuses:
                raise Conflict(f"cannot {verb} {outage}: its status is {outage.get_status_display().lower()}")

    def log(self, what: str, text: str) -> None:
        attachments.log(self.outage, what, text)

    def record(
        self, new: Sequence[NewOperation], outage: Outage | None = None, *, is_its_own: bool = True
    ) -> list[Operation]:
        """Add entries to the log, for the outage that is being changed or for the one given."""
        if not new:
            return []
        rows = operations.record_operations(self.network_id, new, user=self.user, notify=False)
        if is_its_own:
            self.link((each.key for each in rows), outage)
        self._wrote(rows)
        return rows

    def link(self, keys: Iterable[int], outage: Outage | None = None) -> None:
        links = (OutageOperation(outage=outage or self.outage, operation_id=key) for key in keys)
        OutageOperation.objects.bulk_create(links, ignore_conflicts=True)

    def move(self, entry: Operation, at: datetime) -> None:
        """Give a live entry another time, unless its element has left the network."""
        ids = entry.device_id, entry.branch_id, entry.from_bus_id, entry.to_bus_id
        if entry.occurred_at != at and self.network.wiring.switch_with_ids(*ids):
            self._wrote([operations.correct_operation(entry, at=at, user=self.user, notify=False)], entry)

    def withdraw(self, entry: Operation) -> None:
        """Undo a live entry, or bring back the one that this row undid."""
        self._wrote([operations.undo_operation(entry, user=self.user, notify=False)], entry)

    def touch(self, at: datetime, *, is_open_ended: bool = False) -> None:
        """Note that what staff have stated of the outage has changed from that time on."""
        if self.outage.network_id:
            ends = [each.ended_at for each in self.outages]
            last = None if is_open_ended or None in ends else max(at, *filter(None, ends))
            self._changes += [tracking.Change(feeder, at, last) for feeder in self.feeders_of(*self.outages)]

    def save(self) -> None:
        for outage in self.outages:
            outage.changed_at = timezone.now()
            outage.save()

    def follow(self) -> None:
        """Store the outages, and work out what follows from the facts written so far."""
        self.save()
        if self._changes:
            if self._journal:
                self._journal.watch(self._neighbours())
            tracking.track(self.network_id, self._changes)
            self._changes = []
            for outage in self.outages:
                outage.refresh_from_db()

    def finish(self) -> None:
        """Track what is left, and bring the totals and all that is attached into line."""
        self.follow()
        for outage in self.outages:
            before = dict(vars(outage))
            _add_up(outage)
            if vars(outage) != before:
                outage.save()
            attachments.settle(outage, was_open=self._was_open.get(outage.pk, False))
            attachments.withdraw_unbegun(outage)
        if self._journal:
            self._note_action(self._journal)

    def _neighbours(self) -> list[int]:
        """Return the outages that the action can end, or show to have been part of this one."""
        outage, feeders = self.outage, {self.outage.feeder, *(each.feeder for each in self._changes)}
        times = outage.started_at - NEARBY, (outage.ended_at or timezone.now()) + NEARBY
        near = Q(status__in=Outage.OPEN) | Q(status__in=Outage.COUNTED, started_at__range=times)
        others = Outage.objects.filter(near, network=outage.network_id, feeder__in=feeders)
        return list(others.exclude(pk__in=[each.pk for each in self.outages]).values_list("pk", flat=True))

    def _note_action(self, journal: Journal) -> None:
        ids = sorted(journal.ended().union(each.pk for each in self.outages))
        if (changes := journal.changes(ids)) or self._written:
            changes |= {"entries": [each.pk for each in self._written], "outages": ids}
            StaffAction.objects.create(outage=self.outage, name=self.name, changes=changes)

    def _wrote(self, rows: list[Operation], *superseded: Operation) -> None:
        self._written += rows
        attachments.follow_entries({each.key for each in superseded})
        self._changes += tracking.changes_by(self.network_id, [*rows, *superseded])


@contextmanager
def editing(
    outage: Outage,
    name: str,
    revision: int | None = None,
    others: Sequence[Outage] = (),
    *,
    is_journalled: bool = True,
) -> Iterator[Edit]:
    """Run an action, all or none of it. `name` says what it is, in the user's words."""
    outages = [outage, *others]
    try:
        with transaction.atomic():
            lock_all(outages)
            if revision is not None and revision != outage.revision:
                raise Conflict(
                    f"somebody else has changed {outage} in the meantime; look at it again, and then repeat"
                )
            edit = Edit(outage, name, Journal() if is_journalled else None)
            outage.revision += 1
            for other in others:
                edit.include(other)
            yield edit
            edit.finish()
    except InputError:
        for each in outages:
            each.refresh_from_db()
        raise


def lock_all(outages: Sequence[Outage]) -> None:
    """Lock outages of one network for a change, and fit them to the network as it now is."""
    if network_id := outages[0].network_id:
        tracking.lock_network(network_id)
        # In a storm, a record's outage gets its loads only when a worker comes to it.
        if bare := [each for each in outages if not each.customers]:
            tracking.track_events(list(FaultEvent.objects.filter(outage__in=bare, outage__openings=None)))
    for each in sorted(outages, key=lambda each: each.pk):
        lock(each)
    if network_id:
        outlast_rewiring(network_id, outages)


def lock(outage: Outage) -> None:
    """Read it afresh, and hold it until the transaction ends."""
    outage.refresh_from_db(from_queryset=Outage.objects.select_for_update(no_key=True))


def check_time(at: datetime) -> None:
    if at > timezone.now() + MAX_AHEAD:
        raise InputError(f"{clock(at)} is in the future")


def backwards(off: datetime, back: datetime) -> InputError:
    return InputError(f"supply cannot be back at {clock(back)}, before it went off at {clock(off)}")


def clock(moment: datetime) -> str:
    return f"{timezone.localtime(moment):%Y-%m-%d %H:%M:%S}"


def _add_up(outage: Outage) -> None:
    if outage.status not in Outage.LIVE:
        outage.customers_off = 0
    elif outage.openings.exists():
        summary.add_up(outage, timedelta(minutes=OutageSettings.current().momentary_minutes))
    elif outage.ended_at or outage.is_open:
        outage.status = status_of(outage, has_returns=False)
        outage.customers_off = outage.customers * outage.is_open
    if outage.ended_at and outage.ended_at < outage.started_at:
        raise backwards(outage.started_at, outage.ended_at)
