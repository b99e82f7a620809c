"""The built-in roles. Each is a group whose permissions `migrate` sets from these patterns."""

from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from auditlog.context import disable_auditlog
from django.contrib.auth.models import Group, Permission, User
from django.db import connection, transaction
from django.db.models import QuerySet
from django.utils.text import capfirst

from foundation.services.rights import BUILT_IN


class Role(NamedTuple):
    name: str
    patterns: str  # of permissions; the last that matches decides, and one that starts with - withholds
    purpose: str
    signs_in: bool = True

    @property
    def group_name(self) -> str:
        return f"{self.name.capitalize()} {BUILT_IN}"

    def grants(self, permission: str) -> bool:
        matching = [each for each in self.patterns.split() if fnmatchcase(permission, each.lstrip("-"))]
        return bool(matching) and not matching[-1].startswith("-")


_VIEWER = """
    feeders.view_* outages.view_* reliability.view_* assetmgmt.view_*
    -feeders.view_customer -feeders.view_personal_data
    foundation.view_job foundation.*_apitoken -foundation.delete_apitoken
"""
_STAFF = _VIEWER + "foundation.change_job foundation.view_savedmapping "
_DISPATCHER = """
    outages.add_outage outages.change_outage outages.add_message outages.change_message
    outages.add_faultevent outages.change_faultevent outages.add_recording outages.change_recording
    outages.add_sagreport outages.add_evidence outages.delete_evidence
    outages.*_crew outages.change_creworder outages.add_switchingorder outages.change_switchingorder
    feeders.add_switching feeders.view_customer feeders.view_personal_data
"""
_PLANNER = """
    reliability.* outages.add_outage outages.change_outage outages.*_causeword
    feeders.add_* feeders.change_* feeders.delete_*
    -feeders.*_customer -feeders.add_switching -feeders.delete_network
    -feeders.add_retention -feeders.change_retention -feeders.delete_retention
    -feeders.add_importfolder -feeders.change_importfolder -feeders.delete_importfolder
    -feeders.add_mapsettings -feeders.change_mapsettings -feeders.delete_mapsettings
"""
_SENDER = """
    outages.add_faultevent outages.add_message outages.add_recording outages.add_sagreport feeders.add_reading
"""

ROLES = {
    role.name.replace(" ", "-"): role
    for role in (
        Role("viewer", _VIEWER, "reads everything but customers' personal data"),
        Role(
            "dispatcher",
            _STAFF + _DISPATCHER,
            "takes calls, works outages, sends crews and records switching",
        ),
        Role(
            "asset engineer",
            _STAFF + "assetmgmt.*",
            "keeps assets, inspections, maintenance plans and work orders",
        ),
        Role("planner", _STAFF + _PLANNER, "imports and edits networks and outage records, and runs studies"),
        Role("administrator", "*", "does everything, with users, customers and settings"),
        Role(
            "sender",
            _SENDER,
            "a system that sends events and messages with a token, and cannot sign in",
            signs_in=False,
        ),
    )
}


def purpose_of(group: Group) -> str:
    """Return what a built-in role is for, or nothing."""
    return next((capfirst(role.purpose) for role in ROLES.values() if role.group_name == group.name), "")


def described(group: Group) -> str:
    purpose = purpose_of(group)
    return f"{group.name.removesuffix(f' {BUILT_IN}')}. {purpose}." if purpose else group.name


def senders() -> QuerySet[User]:
    """Return the users who have only roles that do not sign in."""
    theirs = [role.group_name for role in ROLES.values() if not role.signs_in]
    users = User.objects.filter(groups__name__in=theirs, is_superuser=False, user_permissions=None)
    return users.exclude(groups__in=Group.objects.exclude(name__in=theirs))


def install(**signal: Any) -> None:
    if Group._meta.db_table not in connection.introspection.table_names():
        return  # migrated only part of the way
    rows = Permission.objects.values_list("content_type__app_label", "codename", "pk")
    permissions = {f"{app}.{codename}": pk for app, codename, pk in rows}
    with transaction.atomic(), disable_auditlog():
        for role in ROLES.values():
            group, _ = Group.objects.get_or_create(name=role.group_name)
            group.permissions.set([pk for name, pk in permissions.items() if role.grants(name)])
        User.objects.filter(pk__in=senders()).update(is_staff=False)
