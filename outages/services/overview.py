"""An outage as its doors show it: who is still off, the outages around it, and its history."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cached_property

from auditlog.models import LogEntry
from django.db.models import Count, Exists, Field, OuterRef, Q, Sum
from django.utils import timezone

from foundation.models import Job
from outages.models import DispatchPlan, Location, Message, Note, Outage, StaffAction
from outages.services import lifecycle
from outages.services.dispatch import REPLAN_JOB
from outages.services.explanation import Explanation
from outages.services.lifecycle.editing import clock
from outages.services.steps import Step, steps_of
from outages.services.tracking.summary import each_once

SHOWN_NEIGHBOURS = 20
EMPTY = ("None", "", None)


@dataclass(frozen=True, slots=True)
class Totals:
    customers: int
    kva: float


@dataclass(frozen=True, slots=True)
class Change:
    what: str
    before: str
    after: str


@dataclass(frozen=True, slots=True)
class Entry:
    id: int
    at: datetime
    by: str  # empty where no user acted
    is_first: bool
    changes: list[Change]


class Overview:
    def __init__(self, outage: Outage) -> None:
        self.outage, self.explanation = outage, Explanation(outage)

    @cached_property
    def steps(self) -> list[Step]:
        return steps_of(self.outage)

    @cached_property
    def loads(self) -> list[str]:
        return sorted({name for step in self.steps for name in step.loads})

    @cached_property
    def affected(self) -> Totals:
        """Before any share goes to an overlapping outage."""
        return _totals(self.steps) if self.steps else Totals(self.outage.customers, self.outage.kva or 0)

    @cached_property
    def still_off(self) -> Totals:
        if not self.outage.is_open:
            return Totals(0, 0)
        return _totals([step for step in self.steps if not step.ended_at]) if self.steps else self.affected

    @cached_property
    def off_in_others(self) -> int:
        """Return how many of those whom it put off are, though it is over, still kept off by another."""
        running = self.outage.interruptions.filter(ended_at=None)
        return int(running.aggregate(off=Sum("customers", default=0))["off"])

    @property
    def duration(self) -> timedelta | None:
        end = timezone.now() if self.outage.is_open else self.outage.ended_at
        return max(end - self.outage.started_at, timedelta()) if end else None

    @property
    def is_overdue(self) -> bool:
        estimate = self.outage.estimated_end_at
        return bool(self.outage.is_open and estimate and estimate < timezone.now())

    def is_being_worked_out(self) -> bool:
        """Whether a job is about to change its place, its switching or its crew orders."""
        outage, events = self.outage, list(self.outage.fault_events.values_list("pk", flat=True))
        own = Q(arguments__outage_id=outage.pk) | Q(arguments__event_id__in=events)
        planned = DispatchPlan.objects.filter(planned_at__gte=OuterRef("located_at"))
        is_unplanned = Exists(Location.objects.filter(~Exists(planned), pk=outage.location_id or 0))
        live = Job.objects.filter(status__in=[Job.Status.QUEUED, Job.Status.RUNNING], queue=Job.Queue.FAULTS)
        return outage.is_open and live.filter(own | Q(is_unplanned, kind=REPLAN_JOB)).exists()

    @cached_property
    def neighbours(self) -> list[Outage]:
        """Return the others on its feeder at the same time, in which it may be nested."""
        outage = self.outage
        if not outage.network_id:
            return []
        others = Outage.objects.filter(
            Q(status__in=Outage.OPEN) | Q(status__in=Outage.COUNTED, ended_at__gte=outage.started_at),
            network=outage.network_id,
            feeder=outage.feeder,
            started_at__lte=outage.ended_at or timezone.now(),
        )
        return list(others.exclude(pk=outage.pk).select_related("device")[:SHOWN_NEIGHBOURS])

    @cached_property
    def message_counts(self) -> dict[str, int]:
        counts = dict(self.outage.messages.order_by().values_list("kind").annotate(Count("pk")))
        return {kind.label: counts[kind] for kind in Message.Kind if kind in counts}

    @cached_property
    def set_aside(self) -> list[tuple[str, int]]:
        """Return each reason for which reports of it were not believed, with their number."""
        doubted = self.outage.messages.exclude(set_aside="").values_list("set_aside")
        return list(doubted.annotate(count=Count("pk")).order_by("-count", "set_aside"))

    @cached_property
    def notes(self) -> list[Note]:
        return list(self.outage.note_entries.select_related("written_by"))

    @cached_property
    def last_action(self) -> StaffAction | None:
        return lifecycle.last_action(self.outage)

    @property
    def why_cancelled(self) -> str:
        reasons = (
            c.after for entry in self.history for c in entry.changes if c.what == "reason for cancelling"
        )
        return next(reasons, "")

    @cached_property
    def history(self) -> list[Entry]:
        """Latest first."""
        logged = LogEntry.objects.get_for_object(self.outage).select_related("actor").order_by("-pk")
        names = _related_names([entry.changes or {} for entry in logged])
        return [
            Entry(
                entry.pk,
                entry.timestamp,
                str(entry.actor or ""),
                entry.action == LogEntry.Action.CREATE,
                list(_changes(entry, names)),
            )
            for entry in logged
        ]


def _totals(steps: list[Step]) -> Totals:
    rows = each_once(row for step in steps for row in step.rows)
    return Totals(sum(row.customers for row in rows), sum(row.kva for row in rows))


_FIELDS: dict[str, Field] = {field.name: field for field in Outage._meta.fields}
_TOLD_AT_FIRST = ("status", "device", "customers")


def _related_names(changes: list[dict[str, list[str]]]) -> dict[tuple[str, str], str]:
    """The log has only ids. One query for each kind of thing that they refer to."""
    names: dict[tuple[str, str], str] = {}
    for name in ("device", "failed_branch"):
        ids = {value for change in changes for value in change.get(name, ()) if str(value).isdigit()}
        rows = _FIELDS[name].related_model.objects.filter(pk__in=ids)  # type: ignore[union-attr]
        names |= {(name, str(pk)): text for pk, text in rows.values_list("pk", "name")}
    return names


def _changes(entry: LogEntry, names: dict[tuple[str, str], str]) -> Iterator[Change]:
    for name, values in (entry.changes or {}).items():
        if entry.action == LogEntry.Action.CREATE and name not in _TOLD_AT_FIRST:
            continue
        before, after = (names.get((name, value)) or _readable(name, value) for value in values)
        if before != after and (name, after) != ("action", "report"):
            yield Change(str(_FIELDS[name].verbose_name) if name in _FIELDS else name, before, after)


def _readable(name: str, value: str) -> str:
    if value in EMPTY or (field := _FIELDS.get(name)) is None:
        return "" if value in EMPTY else value
    match field.get_internal_type():
        case "DateTimeField":  # logged in UTC, with no offset
            return clock(datetime.fromisoformat(value).replace(tzinfo=UTC))
        case "FloatField":
            return f"{float(value):,.2f}".rstrip("0").rstrip(".")
        case "BooleanField":
            return "yes" if value == "True" else "no"
    return str(dict(field.flatchoices).get(value, value))
