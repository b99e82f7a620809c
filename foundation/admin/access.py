"""API tokens and the change log."""

from datetime import datetime
from typing import Any

from auditlog.admin import LogEntryAdmin
from auditlog.filters import ResourceTypeFilter
from auditlog.models import LogEntry
from django.contrib import admin, messages
from django.core.exceptions import ValidationError
from django.db.models import ForeignKey, QuerySet
from django.forms import ModelForm
from django.http import HttpRequest
from django.utils import timezone
from unfold.admin import ModelAdmin

from foundation.models import ApiToken
from foundation.services import rights, tokens

admin.site.unregister(LogEntry)


@admin.register(LogEntry)
class ChangeLogAdmin(LogEntryAdmin, ModelAdmin):
    list_display = ["created", "user_url", "action", "resource_url", "msg_short"]
    list_filter = ["action", ResourceTypeFilter]
    fieldsets = [(None, {"fields": ["created", "user_url", "remote_addr", "resource_url", "action", "msg"]})]


class TokenForm(ModelForm[ApiToken]):
    def clean_expires_at(self) -> datetime | None:
        expires_at: datetime | None = self.cleaned_data["expires_at"]
        if expires_at and expires_at <= timezone.now():
            raise ValidationError("That is in the past.")
        return expires_at


@admin.register(ApiToken)
class ApiTokenAdmin(ModelAdmin):
    list_display = ["name", "user", "scope", "prefix", "last_used_at", "expires_at", "is_revoked"]
    list_filter = ["scope", "is_revoked"]
    list_select_related = ["user"]
    actions = ["revoke"]
    form = TokenForm

    def get_queryset(self, request: HttpRequest) -> QuerySet[ApiToken]:
        return super().get_queryset(request).filter(user__in=rights.token_owners(request.user))

    def get_changeform_initial_data(self, request: HttpRequest) -> dict[str, Any]:
        return {"user": request.user.pk, "scope": ApiToken.Scope.READ}

    def formfield_for_foreignkey(self, db_field: ForeignKey, request: HttpRequest, **kwargs: Any) -> Any:
        kwargs["queryset"] = rights.token_owners(request.user)
        return super().formfield_for_foreignkey(db_field, request, **kwargs)

    def get_fields(self, request: HttpRequest, obj: ApiToken | None = None) -> list[str]:
        stored = ["is_revoked", "prefix", "created_at", "last_used_at"] if obj else []
        return ["name", "user", "scope", "expires_at", *stored]

    def get_readonly_fields(self, request: HttpRequest, obj: ApiToken | None = None) -> list[str]:
        """Whoever holds the secret must not gain by a later edit."""
        if obj is None:
            return []
        ended = ["is_revoked"] * obj.is_revoked + ["expires_at"] * obj.has_expired
        return ["user", "scope", "prefix", "created_at", "last_used_at", *ended]

    def save_model(self, request: HttpRequest, obj: ApiToken, form: Any, change: bool) -> None:
        if change:
            obj.save(update_fields=form.changed_data)
        else:
            messages.warning(request, f"Copy the token now; it is not shown again: {tokens.issue(obj)}")

    @admin.action(description="Revoke", permissions=["change"])
    def revoke(self, request: HttpRequest, chosen: QuerySet[ApiToken]) -> None:
        for token in chosen:
            tokens.revoke(token)
        messages.success(request, "Revoked.")
