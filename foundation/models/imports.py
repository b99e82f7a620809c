import uuid
from pathlib import Path

from auditlog.registry import auditlog
from django.conf import settings
from django.db import models
from django.db.models.functions import Lower
from django.utils import timezone

from foundation.models.jobs import Job


class Import(models.Model):
    """Files brought in, or uploaded to be: the history of imports."""

    class Status(models.TextChoices):
        UPLOADED = "uploaded"
        CHECKING = "checking"
        CHECKED = "checked"
        IMPORTING = "importing"
        IMPORTED = "imported"
        REFUSED = "refused"

    importer = models.CharField(max_length=50)
    files = models.JSONField(default=list, help_text="Their names.")
    upload_key = models.UUIDField(default=uuid.uuid4, editable=False)
    parameters = models.JSONField(default=dict)
    options = models.JSONField(default=dict, help_text="How the files are read: sheet, mapping and so on.")
    skip_invalid = models.BooleanField(default=False)
    status = models.CharField(max_length=20, choices=Status, default=Status.UPLOADED)
    job = models.ForeignKey(Job, models.SET_NULL, null=True, blank=True, related_name="+")
    user = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.SET_NULL, null=True, blank=True, related_name="+"
    )
    is_scheduled = models.BooleanField("scheduled", default=False, help_text="A job found the files.")
    started_at = models.DateTimeField("started", default=timezone.now)
    created = models.PositiveIntegerField(default=0)
    updated = models.PositiveIntegerField(default=0)
    unchanged = models.PositiveIntegerField(default=0)
    rejected_count = models.PositiveIntegerField("rejected", default=0)
    rejected = models.JSONField(default=list, help_text="The file, row and reason of each.")
    warnings = models.JSONField(default=list)
    details = models.JSONField(default=dict, help_text="What else the importer reports.")
    changes = models.JSONField(default=list, help_text="To what was stored before; the conflicts come first.")
    error = models.TextField(blank=True)

    class Meta:
        ordering = ["-id"]
        default_permissions = ["view"]  # to import takes the importer's own permission

    def __str__(self) -> str:
        return f"Import of {self.importer} from {', '.join(self.files)}"[:200]

    @property
    def details_in_words(self) -> dict[str, object]:
        return {name.replace("_", " "): value for name, value in self.details.items()}

    @property
    def folder(self) -> Path:
        return Path(settings.MEDIA_ROOT) / "imports" / self.upload_key.hex

    @property
    def paths(self) -> list[Path]:
        return [self.folder / name for name in self.files]

    @property
    def is_running(self) -> bool:
        return self.status in (self.Status.CHECKING, self.Status.IMPORTING) and not self.is_abandoned

    @property
    def is_abandoned(self) -> bool:
        """Its job was cancelled, or failed before it could say so here."""
        is_waiting = self.status in (self.Status.CHECKING, self.Status.IMPORTING)
        ended_badly = (Job.Status.FAILED, Job.Status.CANCELLED)
        return is_waiting and (self.job is None or self.job.status in ended_badly)


class SavedMapping(models.Model):
    """How to read one system's exports, kept for next time."""

    importer = models.CharField(max_length=50)
    name = models.CharField(max_length=100)
    options = models.JSONField(default=dict)

    class Meta:
        ordering = ["importer", "name"]
        default_permissions = ["view", "delete"]
        constraints = [models.UniqueConstraint("importer", Lower("name"), name="savedmapping_name_unique")]

    def __str__(self) -> str:
        return self.name


auditlog.register(SavedMapping)
