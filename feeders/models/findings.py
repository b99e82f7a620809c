"""What an import found amiss in its files, which the register cannot show by itself."""

from django.db import models

from feeders.models.networks import Network


class ImportFinding(models.Model):
    """An `engine.findings.Finding`, kept until the next import of its kind.

    It names its element as the files do, and has no key to it, since many are about what was left out.
    """

    network = models.ForeignKey(Network, models.CASCADE, related_name="import_findings")
    importer = models.CharField(max_length=50)
    found_at = models.DateTimeField()
    kind = models.CharField(max_length=50)
    reason = models.TextField()
    element_table = models.CharField(max_length=50, blank=True)
    name = models.TextField(blank=True)
    external_id = models.TextField(blank=True)
    was_imported = models.BooleanField(help_text="Its element went into the register.")
    longitude = models.FloatField(null=True)
    latitude = models.FloatField(null=True)
    bus = models.TextField(blank=True)
    load = models.TextField(blank=True)
    branches = models.JSONField(default=list)
    customers = models.PositiveIntegerField(default=0)
    file = models.TextField(blank=True)
    file_row = models.BigIntegerField(null=True)

    class Meta:
        ordering = ["id"]
        default_permissions = ()

    def __str__(self) -> str:
        return f"Finding {self.pk}"  # its reason may quote an account
