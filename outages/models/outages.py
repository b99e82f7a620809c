"""The outage record: what the reliability indices are counted from."""

from auditlog.registry import auditlog
from django.conf import settings
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.utils import timezone

from feeders.models import Branch, Device, Network
from feeders.models.networks import NAME_LENGTH, optional_number, rule
from foundation.models.settings import Settings


class Outage(models.Model):
    class Status(models.TextChoices):
        SCHEDULED = "scheduled"
        REPORTED = "reported"
        CONFIRMED = "confirmed"
        ASSIGNED = "assigned", "Crew assigned"
        RESTORING = "restoring", "Partly restored"
        RESTORED = "restored"
        CLOSED = "closed"
        MERGED = "merged"
        CANCELLED = "cancelled"

    class Cause(models.TextChoices):
        """The categories of IEEE 1782."""

        EQUIPMENT = "equipment"
        LIGHTNING = "lightning"
        PLANNED = "planned"
        POWER_SUPPLY = "power_supply"
        PUBLIC = "public"
        VEGETATION = "vegetation"
        WEATHER = "weather"
        WILDLIFE = "wildlife"
        UNKNOWN = "unknown"
        OTHER = "other"

    class DeviceSource(models.TextChoices):
        CALLS = "calls", "predicted from calls and meters"
        LOCATOR = "locator", "predicted by the locator"
        TRIP = "trip", "reported open"
        STAFF = "staff", "confirmed by staff"

    OPEN = (Status.REPORTED, Status.CONFIRMED, Status.ASSIGNED, Status.RESTORING)  # somebody is still off
    COUNTED = (Status.RESTORED, Status.CLOSED)  # in the indices
    LIVE = (*OPEN, *COUNTED)
    VOID = (Status.MERGED, Status.CANCELLED)
    PREDICTED = (DeviceSource.CALLS, DeviceSource.LOCATOR)

    import_key = models.CharField(  # noqa: DJ001 - null, so that it can be unique where it is given
        max_length=NAME_LENGTH, null=True, unique=True, editable=False, help_text="Set on imported history."
    )
    reference = models.CharField(max_length=NAME_LENGTH, blank=True, help_text="Its id in another system.")
    status = models.CharField(max_length=20, choices=Status, default=Status.REPORTED)
    is_planned = models.BooleanField("planned", default=False)
    started_at = models.DateTimeField("start")
    ended_at = models.DateTimeField(
        "end", null=True, blank=True, help_text="When the last customer was back."
    )
    estimated_end_at = models.DateTimeField("estimated restoration", null=True, blank=True)
    confirmed_at = models.DateTimeField("confirmed", null=True, blank=True, editable=False)
    assigned_at = models.DateTimeField("crew assigned", null=True, blank=True, editable=False)
    merged_into = models.ForeignKey(
        "self", models.PROTECT, null=True, blank=True, editable=False, related_name="+", db_index=False
    )

    network = models.ForeignKey(Network, models.PROTECT, null=True, blank=True, related_name="outages")
    feeder = models.CharField(max_length=NAME_LENGTH, blank=True)
    substation = models.CharField(max_length=NAME_LENGTH, blank=True)
    device = models.ForeignKey(
        Device, models.PROTECT, null=True, blank=True, related_name="outages", verbose_name="open device"
    )
    is_device_predicted = models.BooleanField(default=False, help_text="Inferred; nobody has seen it open.")
    device_source = models.CharField(
        "open device is", max_length=20, choices=DeviceSource, blank=True, default="", db_default=""
    )
    location = models.ForeignKey(
        "Location", models.SET_NULL, null=True, blank=True, editable=False, related_name="+"
    )
    failed_branch = models.ForeignKey(Branch, models.PROTECT, null=True, blank=True, related_name="outages")
    failed_fraction = optional_number("position on it", "From 0 at its from-bus to 1.")
    cause = models.CharField(max_length=20, choices=Cause, default=Cause.UNKNOWN)
    cause_text = models.CharField("cause in the utility's words", max_length=NAME_LENGTH, blank=True)

    # Totals over its sustained interruptions, or as imported. While it is open, all whom it has affected.
    customers = models.PositiveIntegerField(default=0)
    customers_off = models.PositiveIntegerField(
        default=0, db_default=0, editable=False, help_text="Those whom it keeps off now."
    )
    customer_minutes = optional_number("customer minutes")
    kva = optional_number("load out (kVA)")
    kva_minutes = optional_number("kVA minutes")
    energy_kwh = optional_number("energy not supplied (kWh)")
    momentary_operations = models.PositiveIntegerField(
        default=0, db_default=0, help_text="How often the device opened and reclosed, before any lockout."
    )
    momentary_customers = models.PositiveIntegerField(
        default=0, db_default=0, help_text="The customers beyond that device."
    )

    revision = models.PositiveIntegerField(
        default=0, db_default=0, editable=False, help_text="Rises with every change by staff."
    )
    changed_at = models.DateTimeField("changed", default=timezone.now, editable=False)

    class Meta:
        ordering = ["-started_at", "-id"]
        indexes = [
            models.Index(fields=["started_at"], name="outage_by_start"),
            models.Index(fields=["status", "started_at"], name="outage_by_status"),
            models.Index(fields=["feeder", "started_at"], name="outage_by_feeder"),
        ]
        constraints = [
            rule(
                "outage_ends_after_start",
                "It cannot end before it starts.",
                ended_at__gte=models.F("started_at"),
            )
        ]

    def __str__(self) -> str:
        return f"Outage {self.pk}"

    @property
    def is_open(self) -> bool:
        return self.status in self.OPEN

    @property
    def notes(self) -> str:
        """The text of its notes, oldest first."""
        return "\n".join(note.text for note in self.note_entries.all() if not note.is_replaced)


class Note(models.Model):
    """Notes are added and never edited, so that nobody overwrites a colleague's."""

    outage = models.ForeignKey(Outage, models.CASCADE, related_name="note_entries")
    text = models.TextField()
    written_at = models.DateTimeField("written", default=timezone.now)
    written_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.SET_NULL, null=True, blank=True, related_name="+"
    )
    is_replaced = models.BooleanField(
        default=False, help_text="A program has since set the notes as a whole."
    )

    class Meta:
        ordering = ["written_at", "id"]
        default_permissions = ()  # its outage's apply

    def __str__(self) -> str:
        return f"Note {self.pk}"


class StaffAction(models.Model):
    """One change by staff to an outage, with what it takes to undo it."""

    outage = models.ForeignKey(Outage, models.CASCADE, related_name="actions")
    name = models.CharField(max_length=NAME_LENGTH)
    done_at = models.DateTimeField("done", default=timezone.now)
    changes = models.JSONField(help_text="The rows that it wrote, as they were.")
    is_undone = models.BooleanField(default=False)

    class Meta:
        ordering = ["-id"]
        default_permissions = ()

    def __str__(self) -> str:
        return self.name


def _window(label: str, default: float, highest: float, help_text: str) -> "models.FloatField[float, float]":
    limits = [MinValueValidator(0), MaxValueValidator(highest)]
    return models.FloatField(label, default=default, validators=limits, help_text=help_text)


class OutageSettings(Settings):
    momentary_minutes = _window(
        "longest momentary interruption (min)", 5, 60, "A longer one is sustained. IEEE 1366 says five."
    )
    same_event_seconds = _window(
        "one event (s)", 120, 900, "Fault records, trips and last gasps this close in time belong together."
    )
    roll_up_minutes = _window(
        "roll-up window (min)", 30, 240, "Half of the calls about an outage come within this time."
    )
    late_call_minutes = _window(
        "late calls (min)", 10, 240, "A call this soon after the power is back opens no new outage."
    )
    calling_percent = models.FloatField(
        "customers who call (%)",
        default=15,
        validators=[MinValueValidator(0.1), MaxValueValidator(100)],
        help_text="Of those who are off. It is a first guess, which the calls in each storm correct.",
    )
    old_record_hours = _window(
        "old waveform records (h)",
        24,
        24 * 365,
        "An older record is analysed, and opens no outage unless asked.",
    )

    class Meta:
        verbose_name = verbose_name_plural = "outage settings"


auditlog.register(
    Outage,
    exclude_fields=[
        "location",
        "changed_at",
        "revision",
        "customers_off",
        "is_device_predicted",
    ],
)
auditlog.register(OutageSettings)
