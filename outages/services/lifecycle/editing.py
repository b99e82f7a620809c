"""The frame of every staff action: lock the outage, write facts, track, and note how to undo it."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, timedelta
from functools import cached_property

from auditlog.models import LogEntry
from django.contrib.auth.models import User
from django.db import transaction
from django.utils import timezone

from feeders.models import Operation
from feeders.services import operations
from feeders.services.operations import MAX_AHEAD, NewOperation
from feeders.services.snapshots import Snapshot
from foundation.errors import Conflict, InputError
from outages.models import Outage, OutageOperation, OutageSettings, StaffAction
from outages.services import attachments, operated, tracking
from outages.services.lifecycle.journal import Journal
from outages.services.lifecycle.reach import Reach
from outages.services.tracking import summary
from outages.services.tracking.scope import register_of
from outages.services.tracking.window import feeders_of

Status = Outage.Status
LIVE = (*Outage.OPEN, *Outage.COUNTED)


class Edit:
    """One action on an outage, and on the `others` that it is merged with or split into."""

    def __init__(self, outage: Outage, name: str, others: Sequence[Outage] = ()) -> None:
        self.outage, self.name, self.outages = outage, name, [outage, *others]
        self.written: list[Operation] = []
        self._changes: list[tracking.Change] = []
        self._was_open = {each.pk: each.is_open for each in self.outages}

    @cached_property
    def user(self) -> User | None:
        """Who acts, as the change log knows. Asking notes the action in the outage's history."""
        changes = {"action": ["", self.name]}
        entry = LogEntry.objects.log_create(self.outage, action=LogEntry.Action.UPDATE, changes=changes)
        return entry.actor  # type: ignore[no-any-return]

    @property
    def network(self) -> Snapshot:
        return operated.network_of(self.outage)

    @property
    def network_id(self) -> int:
        return operated.network_id_of(self.outage)

    @property
    def is_traced(self) -> bool:
        """Whether it knows its loads. One that is on no network, or was imported, has only totals."""
        return self.outage.openings.exists()

    def reach(self, at: datetime) -> Reach:
        return Reach(self.network_id, self._feeders(), at)

    def expect(self, verb: str, *statuses: str) -> None:
        for outage in self.outages:
            if outage.status not in statuses:
                raise Conflict(f"cannot {verb} {outage}: its status is {outage.get_status_display().lower()}")

    def log(self, what: str, text: str) -> None:
        attachments.log(self.outage, what, text)

    def record(self, new: Sequence[NewOperation], *, is_its_own: bool = True) -> list[Operation]:
        """Add entries to the log."""
        if not new:
            return []
        rows = operations.record_operations(self.network_id, new, user=self.user, notify=False)
        if is_its_own:
            self.link(each.key for each in rows)
        self._wrote(rows)
        return rows

    def link(self, keys: Iterable[int], outage: Outage | None = None) -> None:
        links = (OutageOperation(outage=outage or self.outage, operation_id=key) for key in keys)
        OutageOperation.objects.bulk_create(links, ignore_conflicts=True)

    def move(self, entry: Operation, at: datetime) -> None:
        if entry.occurred_at != at:
            self._wrote([operations.correct_operation(entry, at=at, user=self.user, notify=False)], entry)

    def withdraw(self, entry: Operation) -> None:
        """Undo a live entry, or bring back the one that this row undid."""
        self._wrote([operations.undo_operation(entry, user=self.user, notify=False)], entry)

    def touch(self, at: datetime, *, is_open_ended: bool = False) -> None:
        """Note that what staff have stated of the outage has changed from that time on."""
        if self.outage.network_id:
            ends = [each.ended_at for each in self.outages]
            last = None if is_open_ended or None in ends else max(at, *filter(None, ends))
            self._changes += [tracking.Change(feeder, at, last) for feeder in self._feeders()]

    def save(self) -> None:
        for outage in self.outages:
            outage.changed_at = timezone.now()
            outage.save()

    def follow(self) -> None:
        """Store the outages, and work out what follows from the facts written so far."""
        self.save()
        if self._changes:
            tracking.track(self.network_id, self._changes)
            self._changes = []
            for outage in self.outages:
                outage.refresh_from_db()

    def finish(self) -> None:
        self.follow()
        momentary = timedelta(minutes=OutageSettings.current().momentary_minutes)
        for outage in self.outages:
            before = dict(vars(outage))
            if outage.status in LIVE and outage.openings.exists():
                summary.add_up(outage, momentary)
            elif outage.status in LIVE and (outage.ended_at or outage.is_open):
                outage.status = summary.status_of(outage, has_returns=False)
                outage.customers_off = outage.customers * outage.is_open
            else:
                outage.customers_off = 0
            if outage.ended_at and outage.ended_at < outage.started_at:
                raise backwards(outage.started_at, outage.ended_at)
            if vars(outage) != before:
                outage.save()
            attachments.settle(outage, was_open=self._was_open.get(outage.pk, False))

    def _wrote(self, rows: list[Operation], *superseded: Operation) -> None:
        self.written += rows
        attachments.follow_entries({each.key for each in superseded})
        self._changes += tracking.changes_by(self.network_id, [*rows, *superseded])

    def _feeders(self) -> set[str]:
        register = register_of(self.network.wiring)
        openings = (opening for outage in self.outages for opening in outage.openings.all())
        return {feeder for opening in openings for feeder in feeders_of(opening, register)}


@contextmanager
def editing(
    outage: Outage,
    name: str,
    revision: int | None = None,
    others: Sequence[Outage] = (),
    *,
    is_journalled: bool = True,
) -> Iterator[Edit]:
    """`name` says what the action is, in the user's words."""
    with transaction.atomic():
        if outage.network_id:
            tracking.lock_network(outage.network_id)
        for each in sorted([outage, *others], key=lambda each: each.pk):
            lock(each)
        if revision is not None and revision != outage.revision:
            raise Conflict(
                f"somebody else has changed {outage} in the meantime; look at it again, and then repeat"
            )
        journal, edit = Journal([outage, *others]), Edit(outage, name, others)
        for each in edit.outages:
            each.revision += 1
        yield edit
        edit.finish()
        changes = journal.changes() if is_journalled else {}
        if changes or (is_journalled and edit.written):
            changes |= {
                "entries": [each.pk for each in edit.written],
                "outages": [each.pk for each in edit.outages],
            }
            StaffAction.objects.create(outage=outage, name=name, changes=changes)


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
