"""Users and their roles."""

from typing import Any

from axes.utils import reset
from django.contrib import admin, messages
from django.contrib.auth import admin as auth_admin
from django.contrib.auth.models import Group, User
from django.db.models import ManyToManyField, QuerySet
from django.http import HttpRequest
from unfold.admin import ModelAdmin
from unfold.decorators import display
from unfold.forms import AdminPasswordChangeForm, UserChangeForm, UserCreationForm
from unfold.widgets import UnfoldAdminCheckboxSelectMultipleWidget

from feederwise.access import roles
from foundation.services import rights

admin.site.unregister([User, Group])
Group._meta.verbose_name, Group._meta.verbose_name_plural = "role", "roles"


class GrantingAdmin(ModelAdmin):
    """Offers only the groups and permissions that the user holds."""

    def formfield_for_manytomany(self, db_field: ManyToManyField, request: HttpRequest, **kwargs: Any) -> Any:
        offered = rights.groups_within if db_field.related_model is Group else rights.held_by
        rows = offered(request.user)
        kwargs["queryset"] = rows.order_by("name") if rows.model is Group else rows.select_related()
        return super().formfield_for_manytomany(db_field, request, **kwargs)


class RoleFilter(admin.RelatedFieldListFilter):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.title = "role"


@admin.register(User)
class UserAdmin(GrantingAdmin, auth_admin.UserAdmin):
    form = UserChangeForm
    add_form = UserCreationForm
    change_password_form = AdminPasswordChangeForm
    list_display = ["username", "email", "role_names", "is_active", "last_login"]
    add_fieldsets = [
        (None, {"fields": ["username", "email", "usable_password", "password1", "password2"]}),
        (None, {"fields": ["groups"]}),
    ]
    fieldsets = [
        (
            None,
            {"fields": ["username", "password", "first_name", "last_name", "email", "is_active", "groups"]},
        ),
        (
            "More",
            {
                "fields": ["is_superuser", "user_permissions", "last_login", "date_joined"],
                "classes": ["collapse"],
            },
        ),
    ]
    list_filter = ["is_active", ("groups", RoleFilter)]
    filter_horizontal = ["user_permissions"]
    actions = ["unlock"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[User]:
        return rights.users_within(request.user).prefetch_related("groups")

    def formfield_for_manytomany(self, db_field: ManyToManyField, request: HttpRequest, **kwargs: Any) -> Any:
        if db_field.related_model is not Group:
            return super().formfield_for_manytomany(db_field, request, **kwargs)
        widget = UnfoldAdminCheckboxSelectMultipleWidget
        field = super().formfield_for_manytomany(db_field, request, **kwargs, widget=widget, label="Roles")
        field.help_text, field.label_from_instance = "", roles.described
        return field

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        super().save_related(request, form, formsets, change)
        user = form.instance
        if not change or {"groups", "user_permissions", "is_superuser"} & {*form.changed_data}:
            user.is_staff = not roles.senders().filter(pk=user.pk).exists()
            user.save(update_fields=["is_staff"])

    def get_readonly_fields(self, request: HttpRequest, obj: User | None = None) -> list[str]:
        return ["last_login", "date_joined", *([] if request.user.is_superuser else ["is_superuser"])]

    def has_delete_permission(self, request: HttpRequest, obj: User | None = None) -> bool:
        return False  # the change log would forget who it was; make the user inactive

    @display(description="roles")
    def role_names(self, user: User) -> str:
        names = [group.name.removesuffix(f" {rights.BUILT_IN}") for group in user.groups.all()]
        return "Superuser" if user.is_superuser else ", ".join(names)

    @admin.action(description="Let in again after failed sign-ins", permissions=["change"])
    def unlock(self, request: HttpRequest, chosen: QuerySet[User]) -> None:
        for user in chosen:
            reset(username=user.username)
        messages.success(request, "They can sign in again.")


@admin.register(Group)
class GroupAdmin(GrantingAdmin, auth_admin.GroupAdmin):
    """`migrate` sets the built-in roles, so an edit to one would not last."""

    list_display = ["name", "may"]

    @display(description="may")
    def may(self, group: Group) -> str:
        return roles.purpose_of(group) or "As its permissions say"

    def get_queryset(self, request: HttpRequest) -> QuerySet[Group]:
        return rights.groups_within(request.user)

    def has_change_permission(self, request: HttpRequest, obj: Group | None = None) -> bool:
        return super().has_change_permission(request) and not (obj and obj.name.endswith(rights.BUILT_IN))

    def has_delete_permission(self, request: HttpRequest, obj: Group | None = None) -> bool:
        return super().has_delete_permission(request) and not (obj and obj.name.endswith(rights.BUILT_IN))
