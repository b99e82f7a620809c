"""Fault records, the other evidence about a fault, and where they put it."""

from auditlog.registry import auditlog
from django.conf import settings
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.utils import timezone

from feeders.models import Device, Ied, Network
from feeders.models.networks import NAME_LENGTH, optional_number
from foundation.models.settings import Settings
from outages.models.outages import Outage


class FaultEvent(models.Model):
    """What a feeder's relay and meters saw of one fault."""

    class Role(models.TextChoices):
        NONE = "", "It shows no lasting fault"
        OPENS = "opens", "It opens an outage, unless one is known"
        JOINS = "joins", "It came too late to open an outage unasked"
        FIXED = "fixed", "Staff have settled its outage"

    network = models.ForeignKey(Network, models.PROTECT, related_name="fault_events")
    reference = models.CharField("id", max_length=NAME_LENGTH, help_text="The sender's id for it.")
    occurred_at = models.DateTimeField("occurred")
    received_at = models.DateTimeField("received", default=timezone.now)
    relay = models.ForeignKey(Ied, models.PROTECT, related_name="fault_events")
    record = models.JSONField(help_text="The event's `root` and `meters`.")
    digest = models.CharField(max_length=32, editable=False, help_text="Of the event as first received.")
    role = models.CharField(max_length=5, choices=Role, blank=True, default="", db_default="")
    predicted_device = models.ForeignKey(
        Device, models.PROTECT, null=True, blank=True, related_name="+", help_text="That cleared the fault."
    )
    is_self_clearing = models.BooleanField("self-clearing", default=False)
    outage = models.ForeignKey(Outage, models.PROTECT, null=True, blank=True, related_name="fault_events")

    class Meta:
        ordering = ["-occurred_at", "-id"]
        constraints = [models.UniqueConstraint("network", "reference", name="fault_event_once")]
        indexes = [models.Index(fields=["relay", "occurred_at"], name="fault_event_by_relay")]

    def __str__(self) -> str:
        return self.reference


class Evidence(models.Model):
    """One more thing known about an outage's fault. `subject` names a device, indicator, load or branch."""

    class Kind(models.TextChoices):
        TRIPPED = "tripped", "Device tripped"
        INDICATED = "indicated", "Indicator saw the fault"
        NOT_INDICATED = "not_indicated", "Indicator saw nothing"
        DARK = "dark", "Load reported off"
        LIT = "lit", "Load reported on"
        PATROLLED = "patrolled", "Patrolled, nothing found"

    outage = models.ForeignKey(Outage, models.CASCADE, related_name="evidence")
    kind = models.CharField(max_length=20, choices=Kind)
    subject = models.CharField(max_length=NAME_LENGTH)
    recorded_at = models.DateTimeField("recorded", default=timezone.now)
    recorded_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.SET_NULL, null=True, blank=True, related_name="+"
    )

    class Meta:
        verbose_name_plural = "evidence"
        ordering = ["id"]
        constraints = [models.UniqueConstraint("outage", "kind", "subject", name="evidence_once")]

    def __str__(self) -> str:
        return f"{self.get_kind_display()}: {self.subject}"


class Location(models.Model):
    """The present answer for a fault event, or for an outage that has only other evidence."""

    class Status(models.TextChoices):
        LOCATED = "located"
        NOT_APPLICABLE = "not_applicable"
        NO_FAULT = "no_fault"

    event = models.OneToOneField(FaultEvent, models.CASCADE, null=True, blank=True, related_name="location")
    network = models.ForeignKey(Network, models.PROTECT, related_name="+")
    network_version = models.PositiveIntegerField()
    open_devices = models.JSONField(default=list, help_text="The switch states that it was worked out on.")
    parameters = models.JSONField(default=dict, help_text="The method and settings that were used.")
    located_at = models.DateTimeField("located", default=timezone.now)
    status = models.CharField(max_length=20, choices=Status)
    reason = models.TextField(blank=True)
    fault_type = models.CharField(max_length=3, blank=True)
    resistance_ohm = optional_number("fault resistance (Ω)")
    j = optional_number("J")
    ri = optional_number("RI")
    variance_factor = optional_number(
        "variance factor", "How much the errors were widened because no place fits; 1 means not at all."
    )
    meters = models.JSONField(
        default=list, help_text="Each meter's name, J and state: used, rejected, silent or ignored."
    )
    candidates = models.JSONField(
        default=list,
        help_text="Most probable first. "
        "Where the record could not be used, they rest on the other evidence and the failure rates alone.",
    )
    influences = models.JSONField(default=list, help_text="How each kind of evidence moved the answer.")
    dispatch = models.JSONField(null=True, blank=True, help_text="The plan for this fault alone.")

    def __str__(self) -> str:
        return f"{self.get_status_display()} {self.fault_type}".strip()


def _fraction(
    label: str, default: float, highest: float, help_text: str
) -> "models.FloatField[float, float]":
    limits = [MinValueValidator(0.001), MaxValueValidator(highest)]
    return models.FloatField(label, default=default, validators=limits, help_text=help_text)


class LocatorSettings(Settings):
    common_impedance_error = _fraction(
        "impedance error, whole feeder", 0.01, 0.3, "Standard error that all lines share, as a fraction."
    )
    line_impedance_error = _fraction(
        "impedance error, each line", 0.02, 0.5, "Standard error of one line, as a fraction."
    )
    load_error = _fraction(
        "load error", 0.2, 1, "How far one load strays from its share of the feeder's, as a fraction."
    )
    load_exponent_error = _fraction(
        "load exponent error",
        0.2,
        2,
        "Standard error of the exponents by which the loads follow the voltage.",
    )
    wrong_report_probability = _fraction(
        "wrong reports", 0.02, 0.4, "The chance that an indicator, a trip or a meter's report misleads."
    )
    patrol_miss_probability = _fraction(
        "patrol misses", 0.05, 0.9, "The chance that a patrol passes the fault unseen."
    )

    class Meta:
        verbose_name = verbose_name_plural = "fault location settings"


auditlog.register(LocatorSettings)
