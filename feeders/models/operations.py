"""The log of operations: the only record of what is open, cut or jumpered."""

from collections.abc import Sequence
from typing import Self

from django.conf import settings
from django.db import models
from django.utils import timezone

from feeders.engine.operations import Switch
from feeders.engine.switch_states import on_phases
from feeders.models.networks import NAME_LENGTH, Network, rule
from feeders.models.phases import phases_field
from feeders.models.wires import Branch, Bus, Device

NOTE_LENGTH = 300
ELEMENTS = ("device", "branch", "from_bus", "to_bus")
_VERBS = {"device": ("opened", "closed"), "cut": ("cut", "mended"), "jumper": ("removed", "placed")}


def _only(*columns: str) -> models.Q:
    return models.Q(**{f"{column}__isnull": column not in columns for column in ELEMENTS})


class OperationQuerySet(models.QuerySet["Operation"]):
    def live(self) -> Self:
        """Keep the rows that count: those with a state that nothing undoes."""
        return self.exclude(state="").filter(undone_by__isnull=True)

    def with_names(self) -> Self:
        """Fetch all that a row's wording needs."""
        return self.select_related("network", "user", "undoes", "undone_by", *ELEMENTS)


class Operation(models.Model):
    """A device opened or closed, a line cut or mended, or a jumper placed or removed.

    Rows are added, never changed. A correction undoes a row and has a state of its own, an undo has no
    state, and a redo undoes the undo. The rows of such a chain share a `key`, and only its last can be live.
    """

    class State(models.TextChoices):
        OPEN = "open"
        CLOSED = "closed"

    class Source(models.TextChoices):
        STAFF = "staff"
        ORDER = "order", "Switching order"
        SCADA = "scada", "SCADA"
        TRIP = "trip"
        RECLOSE = "reclose"
        LOCKOUT = "lockout"
        MIGRATED = "migrated", "Carried over"

    effects: Sequence[str] = ()  # on records that were closed, in words; only on a row just written

    network = models.ForeignKey(Network, models.CASCADE, related_name="operations")
    device = models.ForeignKey(
        Device, models.RESTRICT, null=True, blank=True, related_name="operations", db_index=False
    )
    branch = models.ForeignKey(Branch, models.RESTRICT, null=True, blank=True, related_name="cuts")
    from_bus = models.ForeignKey(Bus, models.RESTRICT, null=True, blank=True, related_name="jumpers_from")
    to_bus = models.ForeignKey(Bus, models.RESTRICT, null=True, blank=True, related_name="jumpers_to")
    deleted_device = models.CharField(
        max_length=NAME_LENGTH, blank=True, help_text="The name of a device that an earlier release deleted."
    )
    phases = phases_field("Empty for all.")
    state = models.CharField(
        max_length=6, choices=State, blank=True, help_text="A cut is open. A jumper in place is closed."
    )
    occurred_at = models.DateTimeField("time")
    recorded_at = models.DateTimeField("recorded", default=timezone.now)
    source = models.CharField(max_length=10, choices=Source, default=Source.STAFF)
    user = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.SET_NULL, null=True, blank=True, related_name="+"
    )
    note = models.CharField(max_length=NOTE_LENGTH, blank=True)
    undoes = models.OneToOneField("self", models.RESTRICT, null=True, blank=True, related_name="undone_by")
    original = models.ForeignKey("self", models.RESTRICT, null=True, blank=True, related_name="revisions")

    objects = OperationQuerySet.as_manager()

    class Meta:
        ordering = ["-id"]
        default_permissions = ()  # see Switching
        indexes = [
            models.Index(fields=["network", "occurred_at"], name="operation_by_time"),
            models.Index(fields=["device", "occurred_at"], name="operation_by_device"),
        ]
        constraints = [
            rule(
                "operation_of_one_element",
                "An operation is of a device, a branch or a pair of buses.",
                _only("device")
                | _only("branch")
                | _only("from_bus", "to_bus")
                | (_only() & ~models.Q(deleted_device="")),
            ),
            rule(
                "operation_sets_or_undoes",
                "An operation has a state, or undoes another.",
                models.Q(state__in=["open", "closed"]) | models.Q(state="", undoes__isnull=False),
            ),
        ]

    def __str__(self) -> str:
        return self.wording(self.state)

    def wording(self, state: str) -> str:
        """Describe it as it would be with that state."""
        name = f"jumper {self.element_name}" if self.kind == "jumper" else self.element_name
        if not state:
            return f"entry for {name} undone"
        return f"{name} {_VERBS[self.kind][state == self.State.CLOSED]}{on_phases(self.phases)}"

    @property
    def revision(self) -> str:
        """What this row did to its entry: "corrected", "undone" or "redone". Empty for the first row."""
        if self.undoes is None:
            return ""
        return "undone" if not self.state else "corrected" if self.undoes.state else "redone"

    @property
    def key(self) -> int:
        """The id of the first row of its chain, which corrections leave the same."""
        return self.original_id or self.pk

    @property
    def is_open(self) -> bool:
        return self.state == self.State.OPEN

    @property
    def is_superseded(self) -> bool:
        return hasattr(self, "undone_by")

    @property
    def kind(self) -> str:
        return "cut" if self.branch_id else "jumper" if self.from_bus_id else "device"

    @property
    def element_name(self) -> str:
        if self.from_bus and self.to_bus:
            return "\N{EN DASH}".join(sorted([self.from_bus.name, self.to_bus.name], key=str.lower))
        return str(self.device or self.branch or self.deleted_device)

    @property
    def switch(self) -> Switch:
        if self.from_bus and self.to_bus:
            return Switch("jumper", *sorted([self.from_bus.name.lower(), self.to_bus.name.lower()]))
        return Switch("cut" if self.branch_id else "device", self.element_name.lower())


class Switching(Operation):
    """The log under the name that its permissions, pages and API route have."""

    class Meta:
        proxy = True
        default_permissions = ["add", "view"]
        verbose_name = "switching log entry"
        verbose_name_plural = "switching log entries"
