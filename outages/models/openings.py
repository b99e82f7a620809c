"""Why an outage's customers are off, and what staff have stated of that."""

from django.db import models

from feeders.models import Branch, Customer, Device, Load, Operation
from feeders.models.networks import NAME_LENGTH
from outages.models.outages import Outage


class Opening(models.Model):
    """A time for which a device or line was open, or a load or one customer was off by itself.

    Logged and predicted ones are worked out from the log and the reports. Held ones are staff's word.
    """

    class Basis(models.TextChoices):
        LOGGED = "logged", "In the switching log"
        HELD = "held", "Stated by staff"
        PREDICTED = "predicted"

    outage = models.ForeignKey(Outage, models.CASCADE, related_name="openings")
    basis = models.CharField(max_length=10, choices=Basis)
    source = models.CharField(max_length=10, help_text="That of its operation, or calls, meters or locator.")
    operation = models.ForeignKey(
        Operation, models.PROTECT, null=True, blank=True, related_name="+", help_text="That began it."
    )
    device = models.ForeignKey(Device, models.PROTECT, null=True, blank=True, related_name="+")
    branch = models.ForeignKey(Branch, models.PROTECT, null=True, blank=True, related_name="+")
    load = models.ForeignKey(Load, models.PROTECT, null=True, blank=True, related_name="+")
    customer = models.ForeignKey(Customer, models.PROTECT, null=True, blank=True, related_name="+")
    phases = models.CharField(max_length=3, blank=True, help_text="Empty for all.")
    started_at = models.DateTimeField("start")
    ended_at = models.DateTimeField("end", null=True, blank=True)
    how = models.CharField(max_length=NAME_LENGTH, blank=True, help_text="What ended it.")
    is_end_inferred = models.BooleanField(default=False, help_text="Later messages can move its end.")
    momentary_operations = models.PositiveIntegerField(default=0)

    class Meta:
        ordering = ["started_at", "id"]
        default_permissions = ()  # its outage's apply

    def __str__(self) -> str:
        return f"Opening {self.pk}"


class Resupply(models.Model):
    """Staff's word that an outage no longer keeps a load off, though the log does not show how."""

    outage = models.ForeignKey(Outage, models.CASCADE, related_name="resupplies")
    load = models.ForeignKey(Load, models.PROTECT, related_name="+")
    occurred_at = models.DateTimeField("back")
    how = models.CharField(max_length=NAME_LENGTH)

    class Meta:
        verbose_name_plural = "resupplies"
        default_permissions = ()

    def __str__(self) -> str:
        return self.how


class OutageOperation(models.Model):
    """An entry of the log that staff made for an outage, or have accepted as part of it."""

    outage = models.ForeignKey(Outage, models.CASCADE, related_name="own_operations")
    operation = models.OneToOneField(
        Operation, models.PROTECT, related_name="link", help_text="The first row of its chain."
    )

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"Entry {self.operation_id} of outage {self.outage_id}"
