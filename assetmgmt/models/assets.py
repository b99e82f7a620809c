"""The assets, and their failures."""

from datetime import date
from typing import Any, Self

from auditlog.registry import auditlog
from django.core.exceptions import ValidationError
from django.db import models
from django.utils import timezone

from assetmgmt.models.classes import AssetClass, FailureMode, not_finite, unique_name
from feeders.models import Branch, Device, Ied, Network
from feeders.models.networks import NAME_LENGTH, NamedQuerySet, not_negative, optional_number, rule
from outages.models import Outage

DAYS_A_YEAR = 365.25


def protect_in_service(collector: Any, field: Any, assets: Any, using: str) -> None:
    """A branch cannot go from under a working asset, but the assets that it once had do not hold it back."""
    if networks := collector.data.get(Network):
        assets = assets.exclude(pk__in=_unrecorded(assets.filter(source_network__in=networks)))
    if working := assets.filter(status="in_service"):
        models.PROTECT(collector, field, working, using)
    models.SET_NULL(collector, field, assets, using)


def cascade_unrecorded(collector: Any, field: Any, assets: Any, using: str) -> None:
    """The assets that came with a network's files go with it, unless staff have kept records of them."""
    models.CASCADE(collector, field, _unrecorded(assets), using)
    models.SET_NULL(collector, field, assets.exclude(pk__in=_unrecorded(assets)), using)


def _unrecorded(assets: Any) -> Any:
    return assets.filter(inspections=None, failures=None, planned_jobs=None)


class AssetQuerySet(NamedQuerySet["Asset"]):
    def in_service(self) -> Self:
        return self.filter(status=Asset.Status.IN_SERVICE)

    def serving_on(self, day: date) -> Self:
        has_served = models.Q(status=Asset.Status.IN_SERVICE) | models.Q(retired_on__gte=day)
        return self.filter(has_served).exclude(installed_on__gt=day)


class Asset(models.Model):
    class Status(models.TextChoices):
        IN_SERVICE = "in_service", "In service"
        SPARE = "spare"
        RETIRED = "retired"
        FAILED = "failed", "Retired by failure"

    GONE = (Status.RETIRED, Status.FAILED)

    name = models.CharField(max_length=NAME_LENGTH, help_text="The utility's tag for it.")
    asset_class = models.ForeignKey(AssetClass, models.PROTECT, related_name="assets", verbose_name="class")
    status = models.CharField(max_length=20, choices=Status, default=Status.IN_SERVICE)
    branch = models.ForeignKey(Branch, protect_in_service, null=True, blank=True, related_name="assets")
    device = models.ForeignKey(
        Device,
        protect_in_service,
        null=True,
        blank=True,
        related_name="assets",
        help_text="If it is a switching device. It is then on that device's branch.",
    )
    ied = models.ForeignKey(
        Ied,
        models.SET_NULL,
        null=True,
        blank=True,
        related_name="assets",
        verbose_name="IED",
        help_text="The one that measures its load. If empty, the relay on its branch or nearest above.",
    )
    make = models.CharField(max_length=NAME_LENGTH, blank=True)
    model = models.CharField(max_length=NAME_LENGTH, blank=True)
    serial = models.CharField("serial number", max_length=NAME_LENGTH, blank=True)
    rating_kva = optional_number("rating (kVA)", "If empty, its branch's.")
    length_km = optional_number("length (km)", "Of a line or cable. If empty, its branch's.")
    latitude = optional_number("latitude (°)")
    longitude = optional_number("longitude (°)")
    external_id = models.CharField(
        "id in its source", max_length=NAME_LENGTH, blank=True, default="", help_text="Its GIS id."
    )
    source_network = models.ForeignKey(
        Network,
        cascade_unrecorded,
        null=True,
        blank=True,
        editable=False,
        related_name="+",
        help_text="The one whose files it comes with.",
    )
    manufactured_on = models.DateField("made", null=True, blank=True)
    installed_on = models.DateField("installed", null=True, blank=True)
    retired_on = models.DateField("retired", null=True, blank=True)
    purchase_cost = optional_number("purchase cost")
    replacement_cost = optional_number("replacement cost", "Of the whole asset. If empty, its class's.")
    custom = models.JSONField("custom fields", default=dict, blank=True, help_text="Any names and values.")
    replaces = models.OneToOneField(
        "self", models.SET_NULL, null=True, blank=True, editable=False, related_name="replaced_by"
    )

    objects = AssetQuerySet.as_manager()

    class Meta:
        ordering = ["id"]
        constraints = [
            unique_name("asset", "An asset has this name already."),
            *not_negative("asset", "rating_kva", "length_km", "purchase_cost", "replacement_cost"),
            rule(
                "asset_retired_after_installed",
                "It cannot be retired before it was installed.",
                retired_on__gte=models.F("installed_on"),
            ),
            rule(
                "asset_retired_with_date",
                "A retired asset has a date of retirement, and no other has.",
                models.Q(status__in=["retired", "failed"], retired_on__isnull=False)
                | models.Q(status__in=["in_service", "spare"], retired_on=None),
            ),
        ]

    def __str__(self) -> str:
        return self.name

    def save(self, **options: Any) -> None:
        if self.device:
            self.branch_id = self.device.branch_id
        super().save(**options)

    def clean(self) -> None:
        errors = not_finite(self)
        branch = self.device.branch if self.device else self.branch
        if self.branch and self.branch != branch:
            errors["device"] = f"It is on branch {branch}, not {self.branch}."
        if self.ied and branch and self.ied.network_id != branch.network_id:
            errors["ied"] = "It belongs to another network."
        if self.status == self.Status.IN_SERVICE and (self.installed_on or date.min) > timezone.localdate():
            errors["installed_on"] = "An asset in service cannot have been installed in the future."
        if (self.retired_on or date.min) > timezone.localdate():
            errors["retired_on"] = "It is in the future."
        for name, most in (("latitude", 90), ("longitude", 180)):
            if isinstance(degrees := getattr(self, name), float) and abs(degrees) > most:
                errors[name] = f"It is from -{most} to {most}."
        if self.custom is None:
            self.custom = {}
        if not isinstance(self.custom, dict):
            errors["custom"] = 'Give names and values, such as {"cooling": "ONAN"}.'
        if errors:
            raise ValidationError(errors)

    @property
    def network(self) -> Network | None:
        return self.branch.network if self.branch else None

    def age_years(self, on: date | None = None) -> float | None:
        born = self.installed_on or self.manufactured_on
        until = on or self.retired_on or timezone.localdate()
        return None if born is None else max((until - born).days, 0) / DAYS_A_YEAR


class Failure(models.Model):
    DAYS_TO_RETIRE = 90  # an asset that is retired by failure this soon after one was ended by that one

    asset = models.ForeignKey(Asset, models.PROTECT, related_name="failures")
    failed_on = models.DateField("date", default=timezone.localdate)
    mode = models.ForeignKey(
        FailureMode, models.SET_NULL, null=True, blank=True, related_name="+", verbose_name="failure mode"
    )
    cause = models.CharField(max_length=NAME_LENGTH, blank=True)
    cost = optional_number("cost of repair")
    outage = models.ForeignKey(Outage, models.SET_NULL, null=True, blank=True, related_name="asset_failures")
    is_inferred = models.BooleanField(
        "inferred", default=False, editable=False, help_text="Taken from its outage, and follows that record."
    )

    class Meta:
        ordering = ["-failed_on", "-id"]
        constraints = [
            models.UniqueConstraint(
                fields=["asset", "outage"],
                name="failure_once_an_outage",
                violation_error_message="This asset's failure in this outage is recorded already.",
            ),
            *not_negative("failure", "cost"),
        ]

    def __str__(self) -> str:
        return f"{self.asset} on {self.failed_on}"

    def clean(self) -> None:
        if not (self.asset_id and isinstance(self.failed_on, date)):
            return
        if reason := why_not_on(self.failed_on, self.asset.installed_on, self.asset.retired_on):
            raise ValidationError({"failed_on": f"{self.failed_on} is {reason}."})
        if errors := not_finite(self):
            raise ValidationError(errors)
        if self.mode and self.mode.asset_class_id != self.asset.asset_class_id:
            raise ValidationError({"mode": "It is a mode of another class."})


def why_not_on(day: date, installed_on: date | None = None, retired_on: date | None = None) -> str:
    """Why nothing can have happened to an asset on that day; empty if it can."""
    if day > timezone.localdate():
        return "in the future"
    if installed_on and day < installed_on:
        return f"before the asset was installed, on {installed_on}"
    if retired_on and day > retired_on:
        return f"after the asset was retired, on {retired_on}"
    return ""


auditlog.register(Asset)
auditlog.register(Failure)
