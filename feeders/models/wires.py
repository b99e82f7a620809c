"""Buses, the branches between them, and the equipment on branches."""

from typing import Any

from auditlog.registry import auditlog
from django.core.exceptions import ValidationError
from django.db import models

from feeders.engine.admittance import stretched
from feeders.formats import primitives
from feeders.models.networks import NAME_LENGTH, Element, not_negative, optional_number, rule
from feeders.models.phases import phases_field


class End(models.TextChoices):
    FROM = "from"
    TO = "to"


class Bus(Element):
    kv = optional_number("rated voltage (kV)", "Line to line. If empty, that of the bus that feeds it.")
    x = optional_number("x")
    y = optional_number("y")
    latitude = optional_number("latitude (°)")
    longitude = optional_number("longitude (°)")

    class Meta(Element.Meta):
        verbose_name_plural = "buses"
        constraints = [*Element.Meta.constraints, *not_negative("bus", "kv")]


class Branch(Element):
    class Kind(models.TextChoices):
        LINE = "line"
        CABLE = "cable"
        TRANSFORMER = "transformer"
        LINK = "link"

    from_bus = models.ForeignKey(Bus, models.RESTRICT, related_name="branches_from")
    to_bus = models.ForeignKey(Bus, models.RESTRICT, related_name="branches_to")
    kind = models.CharField(max_length=20, choices=Kind, default=Kind.LINE)
    phases = phases_field("Letters, such as B or AC. If empty, ABC or those of its OpenDSS model.")
    length_km = optional_number("length (km)")
    r_ohm = optional_number("resistance (Ω)", "Positive sequence, whole branch.")
    x_ohm = optional_number("reactance (Ω)", "Positive sequence, whole branch.")
    r0_ohm = optional_number("zero-sequence resistance (Ω)")
    x0_ohm = optional_number("zero-sequence reactance (Ω)")
    rating_kva = optional_number("rating (kVA)")
    failure_rate = optional_number("permanent faults a year", "Whole branch.")
    temporary_rate = optional_number("temporary faults a year", "Whole branch.")
    repair_hours = optional_number("repair time (h)")
    conductor = models.CharField(max_length=NAME_LENGTH, blank=True)
    is_impedance_estimated = models.BooleanField(
        "impedance is estimated", default=False, help_text="Its source gave none."
    )
    feeder_name = models.CharField(
        "starts the feeder",
        max_length=NAME_LENGTH,
        blank=True,
        help_text="The name of the feeder that starts with this branch, if one does.",
    )
    bends = models.JSONField(
        default=list, blank=True, editable=False, help_text="The points that it passes between its buses."
    )
    primitive = models.JSONField(
        null=True, blank=True, editable=False, help_text="The exact admittance. It wins over the impedances."
    )

    class Meta(Element.Meta):
        verbose_name_plural = "branches"
        constraints = [
            *Element.Meta.constraints,
            *not_negative(
                "branch", "length_km", "rating_kva", "failure_rate", "temporary_rate", "repair_hours"
            ),
            rule(
                "branch_joins_two_buses",
                "A branch joins two different buses.",
                ~models.Q(from_bus=models.F("to_bus")),
            ),
        ]

    def save(self, **options: Any) -> None:
        if self.primitive and self.pk and self.length_km and self.kind in (self.Kind.LINE, self.Kind.CABLE):
            self._follow_length(self.length_km)
        super().save(**options)

    def clean(self) -> None:
        super().clean()
        if self.phases and self.primitive:
            raise ValidationError({"phases": "Its OpenDSS model gives its phases. Change them there."})

    def _follow_length(self, length_km: float) -> None:
        """A corrected length corrects the exact admittance too."""
        stored_km = Branch.objects.values_list("length_km", flat=True).get(pk=self.pk)
        if stored_km and stored_km != length_km:
            ratio = length_km / stored_km
            self.primitive = primitives.to_json(stretched(primitives.from_json(self.primitive), ratio))
            for name in ("r_ohm", "x_ohm", "r0_ohm", "x0_ohm"):
                if (ohms := getattr(self, name)) is not None:
                    setattr(self, name, ohms * ratio)


class Device(Element):
    class Kind(models.TextChoices):
        BREAKER = "breaker"
        RECLOSER = "recloser"
        FUSE = "fuse"
        FUSE_SAVING = "fuse_saving", "Fuse, saved by a recloser"
        SECTIONALIZER = "sectionalizer"
        SWITCH = "switch"

    class Control(models.TextChoices):
        MANUAL = "manual"
        REMOTE = "remote"
        AUTOMATIC = "automatic"

    branch = models.ForeignKey(Branch, models.RESTRICT, related_name="devices")
    end = models.CharField(max_length=4, choices=End, default=End.FROM)
    kind = models.CharField(max_length=20, choices=Kind, default=Kind.SWITCH)
    control = models.CharField(max_length=20, choices=Control, default=Control.MANUAL)
    normally_open = models.BooleanField(default=False)
    switch_minutes = optional_number("switching time (min)")
    success_probability = optional_number(
        "success probability", "That it operates when it should, from 0 to 1."
    )

    class Meta(Element.Meta):
        constraints = [
            *Element.Meta.constraints,
            *not_negative("device", "switch_minutes"),
            rule("device_probability", "A probability is from 0 to 1.", success_probability__range=(0, 1)),
        ]


class Regulator(Element):
    branch = models.ForeignKey(Branch, models.RESTRICT, related_name="regulators")
    end = models.CharField("tapped end", max_length=4, choices=End, default=End.TO)
    tap_pu = models.FloatField("tap (pu)", default=1.0)
    min_tap_pu = models.FloatField("lowest tap (pu)", default=0.9)
    max_tap_pu = models.FloatField("highest tap (pu)", default=1.1)
    step_pu = models.FloatField("step (pu)", default=0.00625)

    class Meta(Element.Meta):
        constraints = [
            *Element.Meta.constraints,
            rule(
                "regulator_taps_positive",
                "Taps and steps are above zero.",
                tap_pu__gt=0,
                min_tap_pu__gt=0,
                step_pu__gt=0,
            ),
        ]


for model in (Bus, Branch, Device, Regulator):
    auditlog.register(model, exclude_fields=["primitive", "bends", "import_digest"])
