import hashlib
import secrets
from contextlib import suppress
from datetime import timedelta

from django.db import OperationalError
from django.db.models import Q
from django.utils import timezone

from foundation.models import ApiToken
from foundation.services import write_lock

USE_NOTED_EVERY = timedelta(minutes=5)


def issue(token: ApiToken) -> str:
    """Save a new token and return its secret, which cannot be shown again."""
    secret = f"fw_{secrets.token_urlsafe(32)}"
    token.prefix, token.sha256 = secret[:9], _digest(secret)
    token.save()
    return secret


def find_valid(secret: str) -> ApiToken | None:
    unexpired = Q(expires_at__isnull=True) | Q(expires_at__gt=timezone.now())
    valid = ApiToken.objects.filter(unexpired, is_revoked=False, user__is_active=True)
    return valid.select_related("user").filter(sha256=_digest(secret)).first()


def note_use(token: ApiToken) -> None:
    """Seldom, so that nearly every request is spared the write."""
    now = timezone.now()
    if token.last_used_at and now - token.last_used_at < USE_NOTED_EVERY:
        return
    token.last_used_at = now
    with suppress(OperationalError), write_lock.waiting_at_most(0):  # a reader must not wait for an import
        ApiToken.objects.filter(pk=token.pk).update(last_used_at=now)


def revoke(token: ApiToken) -> None:
    token.is_revoked = True
    token.save(update_fields=["is_revoked"])


def _digest(secret: str) -> str:
    # The secret is 256 random bits, so a fast hash is as safe as a slow one.
    return hashlib.sha256(secret.encode()).hexdigest()
