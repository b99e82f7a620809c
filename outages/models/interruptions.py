"""Who was off, from when to when, and in which outage. Both tables are worked out, and never edited.

They store by exception. A load whose customers were all off together is one row. Its customers on some
phases, or one customer, have a row only where they differ.
"""

from django.db import models

from feeders.models import Customer, Load, Operation
from feeders.models.networks import NAME_LENGTH
from outages.models.outages import Outage


class TimeOff(models.Model):
    load = models.ForeignKey(Load, models.PROTECT, related_name="+", db_index=False)
    phases = models.CharField(
        max_length=3, blank=True, help_text="Only the customers on just these phases. Empty for all."
    )
    customer = models.ForeignKey(
        Customer, models.PROTECT, null=True, blank=True, related_name="+", help_text="Only this one."
    )
    started_at = models.DateTimeField("off")
    ended_at = models.DateTimeField("back", null=True, blank=True)
    customers = models.PositiveIntegerField(help_text="How many it stands for, as they were then.")
    kw = models.FloatField("average load (kW)")
    kva = models.FloatField("load (kVA)")

    class Meta:
        abstract = True
        default_permissions = ()  # its outage's apply
        indexes = [models.Index(fields=["load", "ended_at"], name="%(class)s_by_load")]

    def __str__(self) -> str:
        return f"{self.customers} off at load {self.load_id}"


class AffectedLoad(TimeOff):
    """A time for which an outage kept customers off, whatever other outages did to them."""

    outage = models.ForeignKey(Outage, models.CASCADE, related_name="affected_loads")
    how = models.CharField(max_length=NAME_LENGTH, blank=True, help_text="What brought them back.")
    ended_by = models.ForeignKey(Operation, models.PROTECT, null=True, blank=True, related_name="+")


class Interruption(TimeOff):
    """An unbroken time without supply. No customer is in two at once.

    A load's row leaves out, and does not count, each customer who has a row that overlaps it.
    """

    outage = models.ForeignKey(Outage, models.CASCADE, related_name="interruptions")

    class Meta(TimeOff.Meta):
        indexes = [*TimeOff.Meta.indexes, models.Index(fields=["ended_at"], name="interruption_by_end")]
