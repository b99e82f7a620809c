from auditlog.registry import auditlog
from django.conf import settings
from django.db import models
from django.utils import timezone


class ApiToken(models.Model):
    """A key to the API, with at most its user's permissions. Only its hash is kept."""

    class Scope(models.TextChoices):
        INGEST = "ingest", "Ingest only"
        READ = "read", "Read only"
        FULL = "full", "All that its user may do"

    name = models.CharField(max_length=100, help_text="The system that uses it.")
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="api_tokens")
    scope = models.CharField(
        max_length=10,
        choices=Scope,
        default=Scope.FULL,
        help_text="To ingest is to send events, messages, records and readings, and to read nothing.",
    )
    prefix = models.CharField("starts with", max_length=12, editable=False)
    sha256 = models.CharField(max_length=64, unique=True, editable=False)
    created_at = models.DateTimeField("created", default=timezone.now, editable=False)
    expires_at = models.DateTimeField("expires", null=True, blank=True)
    last_used_at = models.DateTimeField("last used", null=True, editable=False)
    is_revoked = models.BooleanField("revoked", default=False)

    class Meta:
        verbose_name = "API token"
        ordering = ["name", "id"]

    def __str__(self) -> str:
        return self.name

    @property
    def has_expired(self) -> bool:
        return bool(self.expires_at and self.expires_at <= timezone.now())


auditlog.register(ApiToken, exclude_fields=["sha256", "last_used_at"])
