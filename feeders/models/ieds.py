from auditlog.registry import auditlog
from django.core.exceptions import ValidationError
from django.db import models

from feeders.models.networks import Element, rule
from feeders.models.wires import Branch, Bus


class Ied(Element):
    """An intelligent electronic device. Its readings are in the readings store, under its id."""

    IS_RETIRED_FOR_HISTORY = False  # its fault records are worked on again, so it stays as long as they do

    class Kind(models.TextChoices):
        RELAY = "relay", "Feeder relay"
        METER = "meter", "Voltage meter"
        INDICATOR = "indicator", "Fault indicator"

    kind = models.CharField(max_length=20, choices=Kind, default=Kind.METER)
    bus = models.ForeignKey(Bus, models.RESTRICT, related_name="ieds")
    branch = models.ForeignKey(
        Branch,
        models.RESTRICT,
        null=True,
        blank=True,
        related_name="ieds",
        help_text="For a relay or an indicator: the branch whose current it measures.",
    )
    sigma = models.FloatField(
        default=0.005,
        help_text="Standard error, as a fraction of a relay's reading or of a meter's rated phase voltage.",
    )
    channel_map = models.JSONField(
        default=dict, blank=True, help_text="Corrections to the guessed channels of its COMTRADE records."
    )

    class Meta(Element.Meta):
        verbose_name = "IED"
        permissions = [("add_reading", "Can add readings")]
        constraints = [
            *Element.Meta.constraints,
            rule("ied_sigma_fraction", "Sigma is a fraction above 0 and below 1.", sigma__gt=0, sigma__lt=1),
            rule(
                "ied_branch_by_kind",
                "A relay or an indicator needs a branch, and a meter has none.",
                models.Q(kind="meter", branch=None)
                | (~models.Q(kind="meter") & models.Q(branch__isnull=False)),
            ),
        ]

    def clean(self) -> None:
        super().clean()
        if self.branch and self.bus_id not in (self.branch.from_bus_id, self.branch.to_bus_id):
            raise ValidationError({"branch": "The branch does not end at this bus."})


auditlog.register(Ied, exclude_fields=["import_digest"])
