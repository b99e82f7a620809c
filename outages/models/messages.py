"""What devices, meters and customers have told us."""

from auditlog.registry import auditlog
from django.core.validators import RegexValidator
from django.db import models
from django.utils import timezone

from feeders.models import Customer, Device, Load, Network, Operation
from feeders.models.networks import NAME_LENGTH
from outages.models.outages import Outage


class Message(models.Model):
    class Kind(models.TextChoices):
        TRIP = "trip"
        RECLOSE = "reclose"
        LOCKOUT = "lockout"
        OPEN = "open"
        CLOSE = "close"
        CALL = "call"
        LAST_GASP = "last_gasp", "Last gasp"
        POWER_UP = "power_up", "Power-up"

    class State(models.TextChoices):
        WAITING = "waiting"
        PROCESSED = "processed"
        UNMATCHED = "unmatched"

    OF_DEVICES = (Kind.TRIP, Kind.RECLOSE, Kind.LOCKOUT, Kind.OPEN, Kind.CLOSE)
    OF_OPEN_DEVICES = (Kind.TRIP, Kind.LOCKOUT, Kind.OPEN)
    OF_LOST_SUPPLY = (Kind.CALL, Kind.LAST_GASP)

    key = models.CharField(max_length=32, unique=True, editable=False, help_text="Tells a repeat.")
    reference = models.CharField("sender's id", max_length=NAME_LENGTH, blank=True, db_index=True)
    kind = models.CharField(max_length=20, choices=Kind)
    occurred_at = models.DateTimeField("occurred")
    alternative_at = models.DateTimeField(
        null=True, blank=True, help_text="What else its time can mean, if the clocks went back in that hour."
    )
    received_at = models.DateTimeField("received", default=timezone.now)
    sender = models.JSONField(help_text="As given: its network, device, account, phone, meter or load.")
    note = models.TextField(blank=True)
    phases = models.CharField(max_length=3, blank=True, default="", db_default="", help_text="Empty for all.")
    fault_amps = models.JSONField(null=True, blank=True, help_text="As the device measured them.")

    state = models.CharField(max_length=20, choices=State, default=State.WAITING)
    reason = models.TextField(blank=True, help_text="Why it is unmatched.")
    network = models.ForeignKey(Network, models.PROTECT, null=True, blank=True, related_name="messages")
    feeder = models.CharField(max_length=NAME_LENGTH, blank=True, help_text="With all switches normal.")
    subject = models.CharField("device or load", max_length=NAME_LENGTH, blank=True)
    account = models.CharField(max_length=NAME_LENGTH, blank=True)
    device = models.ForeignKey(Device, models.PROTECT, null=True, blank=True, related_name="messages")
    load = models.ForeignKey(
        Load, models.PROTECT, null=True, blank=True, related_name="messages", db_index=False
    )
    customer = models.ForeignKey(Customer, models.PROTECT, null=True, blank=True, related_name="messages")
    operation = models.ForeignKey(
        Operation, models.PROTECT, null=True, blank=True, related_name="+", help_text="Its entry in the log."
    )
    set_aside = models.CharField(
        "set aside",
        max_length=NAME_LENGTH,
        blank=True,
        default="",
        db_default="",
        help_text="Why it is not believed.",
    )
    outage = models.ForeignKey(Outage, models.PROTECT, null=True, blank=True, related_name="messages")
    is_pinned = models.BooleanField(
        default=False, help_text="It stays where it is, and is not weighed again."
    )

    class Meta:
        ordering = ["-occurred_at", "-id"]
        indexes = [
            models.Index(fields=["load", "occurred_at"], name="message_by_load"),
            models.Index(fields=["occurred_at"], name="message_by_time"),
            models.Index(
                fields=["occurred_at"],
                condition=models.Q(alternative_at__isnull=False),
                name="message_in_doubt",
            ),
            models.Index(fields=["state"], name="message_by_state"),
        ]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} from {self.subject or 'an unknown sender'}"

    def withhold_personal_data(self) -> None:
        """For showing it: leaves what the register would tell of the place, but not who, nor their words."""
        if self.kind not in self.OF_DEVICES:
            self.sender = {key: value for key, value in self.sender.items() if key in ("network", "load")}
            self.account = self.note = self.reason = ""
            self.customer = None

    @property
    def given(self) -> str:
        return ", ".join(f"{name} {value}" for name, value in self.sender.items() if name != "network")


class EventCode(models.Model):
    """What a CIM end-device event type means. These come before the built-in codes."""

    code = models.CharField(
        max_length=50,
        unique=True,
        validators=[RegexValidator(r"^(\d+|\*)(\.(\d+|\*)){3}\Z", "Give four numbers, such as 3.26.0.85.")],
        help_text="type.domain.subDomain.eventOrAction; * matches any number.",
    )
    kind = models.CharField(
        "means",
        max_length=20,
        choices=Message.Kind,
        blank=True,
        help_text="If empty, such events are ignored.",
    )

    class Meta:
        ordering = ["code"]
        verbose_name = "CIM event code"

    def __str__(self) -> str:
        return self.code


auditlog.register(EventCode)
