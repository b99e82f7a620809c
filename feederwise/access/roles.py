"""The built-in roles. Each is a group whose permissions `migrate` sets from these patterns."""

from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from auditlog.context import disable_auditlog
from django.contrib.auth.models import Group, Permission
from django.db import connection, transaction

from foundation.services.rights import BUILT_IN


class Role(NamedTuple):
    name: str
    patterns: str  # of permissions; the last that matches decides, and one that starts with - withholds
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
        Role("viewer", _VIEWER),
        Role("dispatcher", _STAFF + _DISPATCHER),
        Role("asset engineer", _STAFF + "assetmgmt.*"),
        Role("planner", _STAFF + _PLANNER),
        Role("administrator", "*"),
        Role("sender", _SENDER, signs_in=False),
    )
}


def install(**signal: Any) -> None:
    if Group._meta.db_table not in connection.introspection.table_names():
        return  # migrated only part of the way
    rows = Permission.objects.values_list("content_type__app_label", "codename", "pk")
    permissions = {f"{app}.{codename}": pk for app, codename, pk in rows}
    with transaction.atomic(), disable_auditlog():
        for role in ROLES.values():
            group, _ = Group.objects.get_or_create(name=role.group_name)
            group.permissions.set([pk for name, pk in permissions.items() if role.grants(name)])
