"""The frame of every change to an outage: lock it, change it and its steps, and work out all that follows."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from datetime import datetime, timedelta

from auditlog.models import LogEntry
from django.db import transaction
from django.utils import timezone

from foundation.errors import Conflict, InputError
from outages.engine import netting
from outages.engine.netting import NEVER, Sizes, Spell
from outages.models import Outage, Step
from outages.services import dispatch, evidence, interruptions
from outages.services.lifecycle import areas

Status = Outage.Status
FURTHEST_AHEAD = timedelta(days=1)


@dataclass(frozen=True, slots=True)
class Part:
    """A `Step` while it is being edited."""

    started_at: datetime
    ended_at: datetime | None
    loads: Sizes
    how: str = ""
    is_from_message: bool = False

    def only(self, names: Collection[str]) -> "Part":
        return replace(self, loads={name: size for name, size in self.loads.items() if name in names})

    def without(self, names: Collection[str]) -> "Part":
        return replace(self, loads={name: size for name, size in self.loads.items() if name not in names})

    def still_off(self) -> "Part":
        return Part(self.started_at, None, self.loads)


def parts_of(steps: Iterable[Step]) -> list[Part]:
    return [Part(s.started_at, s.ended_at, s.loads, s.how, s.is_from_message) for s in steps]


def tidy(parts: list[Part]) -> list[Part]:
    """Like parts joined and empty ones dropped, in the order of their return."""
    joined: dict[tuple[datetime, datetime | None, str, bool], Sizes] = defaultdict(dict)
    for part in [part for part in parts if part.loads] or parts[:1]:  # a device may feed no load at all
        joined[part.started_at, part.ended_at, part.how, part.is_from_message].update(part.loads)
    parts = [Part(start, end, loads, how, told) for (start, end, how, told), loads in joined.items()]
    return sorted(parts, key=lambda part: (part.ended_at or NEVER, part.started_at, part.how))


class Edit:
    """An outage with no `parts` is on no network, or was imported: it has only its totals."""

    def __init__(self, outage: Outage) -> None:
        self.outage = outage
        self.parts = parts_of(outage.steps.all()) if outage.pk else []
        self._stored = list(self.parts)
        self._counted = self._counted_spells()
        self._was_open = bool(outage.pk) and outage.is_open
        self._switched_devices = outage.switched_devices

    @property
    def loads(self) -> Sizes:
        return {name: size for part in self.parts for name, size in part.loads.items()}

    @property
    def loads_off(self) -> Sizes:
        return {name: size for part in self.parts if not part.ended_at for name, size in part.loads.items()}

    def expect(self, verb: str, *statuses: str) -> None:
        if self.outage.status not in statuses:
            raise Conflict(
                f"cannot {verb} {self.outage}: its status is {self.outage.get_status_display().lower()}"
            )

    def take_over(self) -> None:
        """Staff have decided who is off, or when. What messages had said until now stays as it is."""
        self.outage.follows_messages = False
        self.parts = [replace(part, is_from_message=False) for part in self.parts]
        self.outage.messages.update(is_pinned=True)

    def cover(self, area: areas.Area, source: str) -> None:
        """Make it the outage of this area. Loads that it had already keep their times."""
        outage = self.outage
        areas.place(outage, area, source)
        added = Part(outage.started_at, outage.ended_at, area.loads).without(self.loads)
        self.parts = [added, *(part.only(area.loads) for part in self.parts)]

    def move_start(self, at: datetime) -> None:
        first = self.outage.started_at
        self.parts = [
            replace(part, started_at=at) if part.started_at <= max(first, at) else part for part in self.parts
        ]
        self.outage.started_at = at

    def check_time(self, at: datetime) -> None:
        if at > max(timezone.now(), self.outage.started_at) + FURTHEST_AHEAD:
            raise InputError(f"{clock(at)} is in the future")

    def log(self, what: str, text: str) -> None:
        """For the history, where no field of the outage would show it."""
        LogEntry.objects.log_create(self.outage, action=LogEntry.Action.UPDATE, changes={what: ["", text]})

    def save(self) -> None:
        outage = self.outage
        self.parts = tidy(self.parts)
        timed: list[Part | Outage] = [*self.parts] or [outage]
        for off, back in ((each.started_at, each.ended_at) for each in timed):
            if back and back < off:
                raise InputError(
                    f"supply cannot be back at {clock(back)}, before it went off at {clock(off)}"
                )
        if self.parts:
            self._follow_parts()
        outage.status = self._status()
        outage.changed_at = timezone.now()
        outage.save()
        if self.parts:
            self._store_parts()
        if self._changes_urgency():
            dispatch.queue_replan()
        is_sought = outage.is_open and outage.location_id and not outage.failed_branch_id
        if is_sought and outage.switched_devices != self._switched_devices:
            evidence.queue_location(outage)

    def _changes_urgency(self) -> bool:
        """It has ended or opened again, or some of its loads have."""
        if self._was_open != self.outage.is_open:
            return self._was_open or bool(self.outage.location_id)
        has_returns = any(part.ended_at for part in (*self._stored, *self.parts))
        return self._was_open and has_returns and self.parts != self._stored

    def _follow_parts(self) -> None:
        outage = self.outage
        outage.started_at = min(part.started_at for part in self.parts)
        outage.ended_at = self.parts[-1].ended_at
        if self._status() not in Outage.COUNTED:
            for name, value in asdict(netting.affected(part.loads for part in self.parts)).items():
                setattr(outage, name, value)

    def _status(self) -> str:
        outage = self.outage
        if outage.status in (*Outage.VOID, Status.SCHEDULED):
            return outage.status
        if outage.ended_at:
            return Status.CLOSED if outage.status == Status.CLOSED else Status.RESTORED
        if outage.status in Outage.COUNTED and not self.parts:
            return outage.status  # history that was imported with no end
        if any(part.ended_at for part in self.parts):
            return Status.RESTORING
        if outage.assigned_at:
            return Status.ASSIGNED
        is_seen = outage.confirmed_at or outage.device_source == Outage.DeviceSource.TRIP
        return Status.CONFIRMED if is_seen else Status.REPORTED

    def _store_parts(self) -> None:
        outage = self.outage
        if self.parts != self._stored:
            if self._stored:
                outage.steps.all().delete()
            Step.objects.bulk_create(
                Step(outage=outage, **{name: getattr(part, name) for name in Part.__slots__})
                for part in self.parts
            )
        counted = self._counted_spells()
        if not counted:
            interruptions.store_gross(outage, self._spells())
        if counted != self._counted and outage.network_id:
            interruptions.recount(outage.network_id, self._counted + counted)
            outage.refresh_from_db()

    def _spells(self) -> list[Spell]:
        return [
            Spell(self.outage.pk, part.started_at, part.ended_at or NEVER, part.loads) for part in self.parts
        ]

    def _counted_spells(self) -> list[Spell]:
        return self._spells() if self.outage.status in Outage.COUNTED else []


@contextmanager
def editing(outage: Outage, revision: int | None = None, *, by_staff: bool = True) -> Iterator[Edit]:
    with transaction.atomic():
        if outage.network_id:
            interruptions.lock_network(outage.network_id)
        lock(outage)
        if revision is not None and revision != outage.revision:
            raise Conflict(
                f"somebody else has changed {outage} in the meantime; look at it again, and then repeat"
            )
        edit = Edit(outage)
        yield edit
        outage.revision += by_staff
        edit.save()


def lock(outage: Outage) -> None:
    """Read it afresh, and hold it until the transaction ends."""
    outage.refresh_from_db(from_queryset=Outage.objects.select_for_update(no_key=True))


def clock(moment: datetime) -> str:
    return f"{timezone.localtime(moment):%Y-%m-%d %H:%M:%S}"
