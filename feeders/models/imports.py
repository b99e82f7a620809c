"""What a network's later imports need: the base of their merge, and the folder that they come from."""

from pathlib import Path
from typing import Any

from auditlog.registry import auditlog
from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator
from django.db import models, transaction

from feeders.models.networks import NAME_LENGTH, Network
from foundation.models import Import, Schedule

FOLDER_JOB = "feeders.import_from_watched_folders"
FOLDER_MINUTES = 15


class ImportBase(models.Model):
    """One table of a network as its files last gave it. It is only ever read whole, so it is one value."""

    network = models.ForeignKey(
        Network,
        models.CASCADE,
        null=True,
        related_name="import_bases",
        help_text="None for the list of assets.",
    )
    table = models.CharField(max_length=20)
    content = models.BinaryField(help_text="Compressed JSON.")

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint("network", "table", name="importbase_once_a_table")]

    def __str__(self) -> str:
        return f"The {self.table} of {self.network} as last imported"


class ImportFolder(models.Model):
    """A folder on the server into which another system exports a network, for a job to import."""

    network = models.OneToOneField(Network, models.CASCADE, related_name="import_folder")
    path = models.CharField(
        "folder", max_length=1000, help_text="Its full path on the server that runs the jobs."
    )
    pattern = models.CharField(
        "newest file named",
        max_length=NAME_LENGTH,
        blank=True,
        help_text="Such as *.zip, if each export is a new file. If empty, the whole folder is read.",
    )
    max_removed_percent = models.PositiveSmallIntegerField(
        "most removed (%)",
        default=10,
        validators=[MaxValueValidator(100)],
        help_text="An import that would remove more of any kind of record waits for staff.",
    )
    checked_at = models.DateTimeField("last checked", null=True, blank=True, editable=False)
    fingerprint = models.CharField(
        max_length=32,
        blank=True,
        editable=False,
        help_text="Of the names, sizes and times of the files last read.",
    )
    last_import = models.ForeignKey(
        Import, models.SET_NULL, null=True, blank=True, editable=False, related_name="+"
    )
    problem = models.TextField(blank=True, editable=False, help_text="Why the folder cannot be read.")

    class Meta:
        ordering = ["network__name"]
        verbose_name = "watched folder"

    def __str__(self) -> str:
        return f"The folder of {self.network}"

    @transaction.atomic
    def save(self, **options: Any) -> None:
        """The files are read afresh under new settings. The job itself writes by `update`."""
        self.fingerprint = self.problem = ""
        super().save(**options)
        if not Schedule.objects.filter(kind=FOLDER_JOB).exists():
            often = {"kind": FOLDER_JOB, "interval_minutes": FOLDER_MINUTES}
            Schedule.objects.get_or_create(name="Import from watched folders", defaults=often)

    def clean(self) -> None:
        errors = {}
        if self.path and not Path(self.path).is_absolute():
            errors["path"] = "Give its full path, such as /srv/gis/export."
        if set(self.pattern) & set("/\\"):
            errors["pattern"] = "Give a file's name only, such as *.zip."
        if errors:
            raise ValidationError(errors)


auditlog.register(ImportFolder, include_fields=["network", "path", "pattern", "max_removed_percent"])
