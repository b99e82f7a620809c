"""The Users page: who can sign in, and what ends when somebody leaves."""

import pytest
from django.contrib.auth.models import Group, User
from django.test import Client

from feederwise.access import roles
from foundation.models import ApiToken
from tests.access.utility import add_user, api_of, browser_of

pytestmark = pytest.mark.django_db
PASSWORD = "a long enough phrase"


def role_ids(*names):
    return [Group.objects.get(name=roles.ROLES[name].group_name).pk for name in names]


def can_sign_in(name):
    return Client().post("/admin/login/", {"username": name, "password": PASSWORD}).status_code == 302


def test_the_roles_decide_who_can_sign_in(admin_client):
    page = admin_client.get("/admin/auth/user/add/").text
    assert "Dispatcher. Takes calls" in page
    assert "Groups" not in page
    form = {"username": "scada", "usable_password": "true", "password1": PASSWORD, "password2": PASSWORD}
    admin_client.post("/admin/auth/user/add/", form | {"groups": role_ids("sender"), "is_staff": "on"})
    assert not can_sign_in("scada")
    url = f"/admin/auth/user/{User.objects.get(username='scada').pk}/change/"
    admin_client.post(url, {"username": "scada", "is_active": "on", "groups": role_ids("sender", "viewer")})
    assert can_sign_in("scada")


def test_a_sender_that_was_stored_as_staff_is_mended_by_migrate():
    User.objects.filter(pk=add_user("sender").pk).update(is_staff=True)
    add_user("viewer")
    roles.install()
    assert dict(User.objects.values_list("username", "is_staff")) == {"sender": False, "viewer": True}


def test_tokens_and_sessions_do_not_revive_with_their_user():
    leaver, stayer = add_user("viewer"), add_user("planner")
    doors = [(api_of(each), browser_of(each)) for each in (leaver, stayer)]
    for is_active in (False, True):
        leaver.is_active = is_active
        leaver.save()
    answers = [
        (api.get("/api/v1/jobs/").status_code, browser.get("/admin/").status_code) for api, browser in doors
    ]
    assert answers == [(401, 302), (200, 200)]


def test_a_token_is_not_made_expired_and_an_expired_one_stays_so(admin_client, admin_user):
    form = {
        "name": "old",
        "user": admin_user.pk,
        "scope": "read",
        "expires_at_0": "2020-01-01",
        "expires_at_1": "00:00",
    }
    assert "That is in the past" in admin_client.post("/admin/foundation/apitoken/add/", form).text
    api = api_of(admin_user)
    ApiToken.objects.update(expires_at="2020-01-01T00:00Z")
    url = f"/admin/foundation/apitoken/{ApiToken.objects.get().pk}/change/"
    assert admin_client.post(url, form | {"expires_at_0": "2999-01-01"}).status_code == 302
    assert api.get("/api/v1/jobs/").status_code == 401
