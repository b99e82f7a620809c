"""Ending the tokens and sessions of a user who is made inactive, so that none revives with the user."""

from typing import Any

from django.contrib.auth import SESSION_KEY
from django.contrib.auth.models import User
from django.contrib.sessions.models import Session
from django.utils import timezone

from foundation.services import tokens


def end_access(instance: User, update_fields: Any = None, **signal: Any) -> None:
    """Also when the user is made active again, since a bulk update makes one inactive with no signal."""
    if update_fields and "is_active" not in update_fields:
        return
    if User.objects.filter(pk=instance.pk, is_active=not instance.is_active).exists():
        for token in instance.api_tokens.filter(is_revoked=False):
            tokens.revoke(token)
        for session in Session.objects.filter(expire_date__gt=timezone.now()):
            if session.get_decoded().get(SESSION_KEY) == str(instance.pk):
                session.delete()
