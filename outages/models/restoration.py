"""Switching orders, and the limits that they keep to."""

from auditlog.registry import auditlog
from django.conf import settings
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.utils import timezone

from feeders.models import Operation
from feeders.models.networks import NAME_LENGTH
from foundation.models.settings import Settings
from outages.models.outages import Outage


class SwitchingOrder(models.Model):
    """Advice on how to restore one outage. A new order replaces the last, which is kept if it was begun."""

    outage = models.ForeignKey(Outage, models.CASCADE, related_name="switching_orders")
    is_current = models.BooleanField("current", default=True)
    made_at = models.DateTimeField("made", default=timezone.now)
    made_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.SET_NULL, null=True, related_name="+")
    plan = models.JSONField(help_text="As `restore --json` gives it, with its inputs and without its steps.")
    open_devices = models.JSONField(help_text="The switch states from which its steps were listed.")
    listed_after = models.PositiveIntegerField(default=0, help_text="How many steps had been done by then.")
    watched_devices = models.JSONField(help_text="Those whose states the plan rests on.")
    branch_minutes = models.JSONField(help_text="For the map: until each interrupted branch is back.")

    class Meta:
        ordering = ["-id"]
        constraints = [
            models.UniqueConstraint(
                fields=["outage"], condition=models.Q(is_current=True), name="one_current_switching_order"
            )
        ]

    def __str__(self) -> str:
        return f"Switching order {self.pk}"

    @property
    def done_steps(self) -> "list[SwitchingStep]":
        return [step for step in self.steps.all() if step.done_at]

    @property
    def next_step(self) -> "SwitchingStep | None":
        return next((step for step in self.steps.all() if not step.done_at), None)


class SwitchingStep(models.Model):
    class Action(models.TextChoices):
        OPEN = "open"
        CLOSE = "close"
        ENERGISE = "energise", "Energise a source"
        START = "start", "Start an island"
        STOP = "stop", "Stop an island"
        SET = "set", "Set a generator"
        RELEASE = "release", "Return a generator to its usual output"

    order = models.ForeignKey(SwitchingOrder, models.CASCADE, related_name="steps", db_index=False)
    number = models.PositiveIntegerField()
    action = models.CharField(max_length=20, choices=Action)
    name = models.CharField(max_length=NAME_LENGTH, help_text="Of the device, generator or source.")
    text = models.TextField()
    minutes = models.FloatField(null=True, help_text="After the order was made. None on the way back.")
    kw = models.FloatField(null=True)
    kvar = models.FloatField(null=True)
    restores = models.JSONField(default=list, help_text="The loads that it gives supply.")
    interrupts = models.JSONField(default=list, help_text="The loads that it cuts off.")
    operation = models.ForeignKey(
        Operation, models.PROTECT, null=True, related_name="steps", help_text="Its entry in the log."
    )
    done_at = models.DateTimeField("done", null=True, help_text="It follows that entry.")
    done_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.SET_NULL, null=True, related_name="+")

    class Meta:
        ordering = ["number"]
        default_permissions = ()  # its order's apply
        constraints = [models.UniqueConstraint(fields=["order", "number"], name="switching_step_unique")]

    def __str__(self) -> str:
        return f"{self.number}. {self.text}"

    @property
    def is_return(self) -> bool:
        return self.minutes is None


def _number(
    label: str, default: float, low: float, high: float, text: str = ""
) -> "models.FloatField[float, float]":
    limits = [MinValueValidator(low), MaxValueValidator(high)]
    return models.FloatField(label, default=default, validators=limits, help_text=text)


class RestorationSettings(Settings):
    lowest_pu = _number("lowest voltage (pu)", 0.9, 0.6, 0.99)
    highest_pu = _number("highest voltage (pu)", 1.05, 1.0, 1.2)
    loading_percent = _number(
        "greatest loading (% of rating)", 100, 10, 300, "Above 100 where emergency ratings may be used."
    )
    at_peak = models.BooleanField(
        "hold the limits at peak load",
        default=True,
        help_text="Else at average load, as where no peak is given.",
    )
    priority_weight = _number(
        "weight of a priority load",
        100,
        1,
        10_000,
        "Its outage cost counts so many times in choosing a plan.",
    )
    island_minutes = _number(
        "time to start an island (min)",
        0,
        0,
        1440,
        "For a grid-forming generator to energise a dead network.",
    )
    feeders_away = models.PositiveSmallIntegerField(
        "feeders that may help",
        default=2,
        choices=[(1, "Those tied to the faulted one"), (2, "And those that can take load from them")],
    )
    seconds = _number("time limit (s)", 5, 0.1, 60, "After it, the best safe plan so far is given.")

    class Meta:
        verbose_name = verbose_name_plural = "restoration settings"


auditlog.register(RestorationSettings)
