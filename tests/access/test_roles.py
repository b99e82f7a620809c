"""The built-in roles, and that nobody raises themselves. `utility.py` has each role do its job."""

import pytest
from auditlog.models import LogEntry
from django.contrib.auth.models import Group, Permission, User
from django.contrib.contenttypes.models import ContentType
from django.core.management import CommandError

from assetmgmt.models import Asset
from feeders.models import Customer
from feederwise.access import roles
from foundation.services import jobs
from tests.access.utility import add_user, api_of, browser_of

pytestmark = pytest.mark.django_db


def user_with(*codenames, name="helpdesk"):
    user = User.objects.create_user(name, is_staff=True)
    user.user_permissions.set(Permission.objects.filter(codename__in=codenames))
    return user


def group(role):
    return Group.objects.get(name=roles.ROLES[role].group_name)


def test_every_pattern_names_a_permission():
    known = [f"{each.content_type.app_label}.{each.codename}" for each in Permission.objects.select_related()]
    for pattern in {each.lstrip("-") for role in roles.ROLES.values() for each in role.patterns.split()}:
        assert any(map(roles.Role("", pattern, "").grants, known)), pattern


def test_the_first_migrate_gives_an_administrator_everything():
    assert set(group("administrator").permissions.all()) == set(Permission.objects.all())


def test_roles_follow_new_tables_and_leave_other_groups_alone():
    own = Group.objects.create(name="Viewer")
    own.permissions.set([closing := Permission.objects.get(codename="change_outage")])
    group("viewer").permissions.add(closing)
    kind = ContentType.objects.get_for_model(Asset)
    seeing, adding = (
        Permission.objects.create(content_type=kind, codename=f"{v}_drone") for v in ("view", "add")
    )
    roles.install()
    assert list(own.permissions.all()) == [closing]
    assert {seeing, adding, closing} & set(group("viewer").permissions.all()) == {seeing}
    assert {seeing, adding} <= set(group("asset-engineer").permissions.all())


def test_add_user(command, client):
    made = command("add_user", "night", "--role", "Dispatcher", "--role", "asset engineer", "--json")
    assert (
        client.post("/admin/login/", {"username": "night", "password": made["password"]}).status_code == 302
    )
    assert User.objects.get().has_perms(["outages.change_creworder", "assetmgmt.approve_maintenanceplan"])
    assert not (sender := add_user("sender")).is_staff
    assert not sender.has_usable_password()
    for name, cause in (("NIGHT", "already exists"), ("two words", "valid username")):
        with pytest.raises(CommandError, match=cause):
            command("add_user", name, "--role", "viewer")


def test_an_administrator_adds_a_user_with_a_role_but_makes_no_superuser(admin_user):
    browser = browser_of(add_user("administrator"))
    form = {"username": "new", "usable_password": "false", "is_staff": "on", "groups": group("planner").pk}
    assert browser.post("/admin/auth/user/add/", form).status_code == 302
    new = User.objects.get(username="new")
    browser.post(f"/admin/auth/user/{new.pk}/change/", form | {"is_active": "on", "is_superuser": "on"})
    new.refresh_from_db()
    assert (new.has_perm("reliability.add_study"), new.is_superuser) == (True, False)
    assert browser.get(f"/admin/auth/user/{admin_user.pk}/password/").status_code == 404
    assert browser.post(f"/admin/auth/group/{group('viewer').pk}/change/", {"name": "x"}).status_code == 403
    entry = LogEntry.objects.get_for_object(new).get(changes__has_key="groups")
    assert (entry.actor.username, entry.changes["groups"]["objects"]) == (
        "administrator",
        ["Planner (built in)"],
    )


def test_who_manages_users_and_groups_hands_out_only_what_they_hold():
    helpdesk, dispatcher = user_with("change_user", "change_group", "add_apitoken"), add_user("dispatcher")
    helpdesk.groups.add(own := Group.objects.create(name="Help desk"))
    browser, more = browser_of(helpdesk), Permission.objects.get(codename="view_personal_data")
    account = {"username": "helpdesk", "is_active": "on", "is_staff": "on"}
    for url, form in [
        (f"auth/user/{helpdesk.pk}/change", account | {"groups": group("administrator").pk}),
        (f"auth/user/{helpdesk.pk}/change", account | {"user_permissions": more.pk}),
        (f"auth/group/{own.pk}/change", {"name": "Help desk", "permissions": more.pk}),
        ("foundation/apitoken/add", {"name": "x", "scope": "full", "user": dispatcher.pk}),
    ]:
        assert "Select a valid choice" in browser.post(f"/admin/{url}/", form).text, url
    assert browser.get(f"/admin/auth/user/{dispatcher.pk}/password/").status_code == 404


def test_only_who_may_start_a_job_cancels_it():
    planner = api_of(add_user("planner"))
    kinds = {
        "reliability.run_study": 200,
        "outages.replan": 403,
        "feeders.prune_readings": 403,
        "import": 403,
    }
    assert {k: planner.post(f"/api/v1/jobs/{jobs.enqueue(k).pk}/cancel/").status_code for k in kinds} == kinds


def test_the_permissions_on_customers_are_void_without_that_on_personal_data(town):
    on_customers = ("view_customer", "add_customer", "change_customer")
    without, allowed = (
        user_with(*on_customers),
        user_with(*on_customers, "view_personal_data", name="billing"),
    )
    for url in ("/admin/feeders/customer/", "/api/v1/customers/", "/admin/foundation/import/add/customers/"):
        assert [browser_of(each).get(url).status_code for each in (without, allowed)] == [403, 200]


def test_a_search_or_filter_tells_nothing_of_a_caller(town, api):
    call = {"kind": "call", "account": "ld-1", "occurred_at": "2025-06-10T12:00Z", "note": "on oxygen"}
    api.post("/api/v1/messages/", call)
    viewer, dispatcher = (browser_of(add_user(role)) for role in ("viewer", "dispatcher"))
    url = "/admin/outages/message/"
    assert [each.get(url, {"q": "ld-1"}).context["cl"].result_count for each in (viewer, dispatcher)] == [
        0,
        1,
    ]
    for lookup in ("note__contains", "account__startswith", "sender__account"):
        assert viewer.get(url, {lookup: "l"}).status_code == 400
    shown = [each.get("/api/v1/messages/").json()["results"][0] for each in (viewer, dispatcher)]
    assert [(each["subject"], each["note"]) for each in shown] == [("ld", ""), ("ld", "on oxygen")]


def test_the_change_log_names_the_user_and_the_field_but_no_secret(town, api, admin_user):
    customer = Customer.objects.first()
    api.patch(f"/api/v1/customers/{customer.pk}/", {"phone": "555 0123"}, HTTP_X_FORWARDED_FOR="nonsense")
    entry = LogEntry.objects.get_for_object(customer).get()
    assert (entry.actor, entry.remote_addr) == (admin_user, "127.0.0.1")
    assert entry.changes == {"phone": ["", "(withheld)"]}
    assert admin_user.password[-10:] not in str(list(LogEntry.objects.values()))
