"""Passwords behind a proxy, and single sign-on against a provider that runs here, on loopback."""

import base64
import hashlib
import json
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit

import pytest
from django.contrib.auth.models import User
from django.core.exceptions import ImproperlyConfigured
from django.test import Client
from joserfc import jwt
from joserfc.jwk import ECKey, KeySet

from feederwise import environment
from tests.access.utility import add_user

pytestmark = pytest.mark.django_db
KEY, OTHER_KEY = (ECKey.generate_key("P-256", {"kid": "1"}) for _ in range(2))


def sign_in(password, forwarded):
    form = {"username": "admin", "password": password}
    return Client().post("/admin/login/", form, HTTP_X_FORWARDED_FOR=forwarded).status_code


@pytest.mark.parametrize(("proxies", "elsewhere"), [(1, 302), (0, 429)])
def test_the_lockout_goes_by_the_address_that_our_own_proxy_saw(admin_client, settings, proxies, elsewhere):
    settings.PROXY_COUNT = proxies
    failures = [sign_in("wrong", f"198.51.100.{n}, 192.0.2.1:{4000 + n}") for n in range(10)]
    assert failures == [200] * 9 + [429]
    assert sign_in("password", "192.0.2.1") == 429
    assert sign_in("password", "192.0.2.1, 192.0.2.2") == elsewhere
    admin_client.post("/admin/auth/user/", {"action": "unlock", "_selected_action": User.objects.get().pk})
    assert sign_in("password", "192.0.2.1") == 302


class Provider(BaseHTTPRequestHandler):
    """Gives an ID token for the last authorization request, if the client's secret and verifier are right."""

    def do_GET(self):
        own = self.server.issuer
        described = {f"{name}_endpoint": f"{own}/{name}" for name in ("authorization", "token", "userinfo")}
        described |= {"issuer": own, "jwks_uri": f"{own}/keys"}
        pages = {"/keys": KeySet([KEY]).as_dict(private=False), "/userinfo": self.server.userinfo}
        self._answer(pages.get(self.path, described))

    def do_POST(self):
        form = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        asked, now = self.server.asked, int(time.time())
        challenge = base64.urlsafe_b64encode(hashlib.sha256(form["code_verifier"].encode()).digest())
        is_client = (
            self.headers["Authorization"] == f"Basic {base64.b64encode(b'feederwise:secret').decode()}"
        )
        if not is_client or challenge.decode().rstrip("=") != asked["code_challenge"]:
            return self._answer({"error": "invalid_grant"})
        claims = {"iss": self.server.issuer, "aud": "feederwise", "sub": "7", "iat": now, "exp": now + 60}
        claims |= {"nonce": asked["nonce"], "email": "Night@example.org", "email_verified": True}
        claims = {name: value for name, value in (claims | self.server.claims).items() if value is not None}
        token = jwt.encode({"alg": "ES256", "kid": "1"}, claims, self.server.key)
        return self._answer({"access_token": "a", "token_type": "Bearer", "id_token": token})

    def _answer(self, body):
        self.send_response(200)
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def log_message(self, *arguments):
        pass


@pytest.fixture
def sign_on(client, settings, monkeypatch):
    """Goes to the provider and back. Gives where the browser is sent, and who is signed in."""
    User.objects.filter(pk=add_user("dispatcher").pk).update(email="night@example.org")
    server = HTTPServer(("127.0.0.1", 0), Provider)
    server.issuer = f"http://127.0.0.1:{server.server_port}"
    for name, value in {
        "ISSUER": server.issuer,
        "CLIENT_ID": "feederwise",
        "CLIENT_SECRET": "secret",
    }.items():
        monkeypatch.setenv(f"FEEDERWISE_OIDC_{name}", value)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    settings.OIDC = environment.oidc()

    def go(wanted="/admin/outages/outage/", state=None, key=KEY, userinfo=None, **claims):
        server.userinfo = {"sub": "7"} | (userinfo or {})
        sent_to = client.get("/oidc/start/", {"next": wanted})["Location"]
        server.asked, server.claims, server.key = dict(parse_qsl(urlsplit(sent_to).query)), claims, key
        back = client.get(
            server.asked["redirect_uri"], {"code": "c", "state": state or server.asked["state"]}
        )
        return back["Location"], str(User.objects.filter(pk=client.session.get("_auth_user_id")).first())

    threading.Thread(target=server.serve_forever, args=[0.01]).start()
    with server:
        yield go
        server.shutdown()


def test_single_sign_on_is_off_until_it_is_set_up_in_full(client, monkeypatch):
    assert "single sign-on" not in client.get("/admin/login/").text
    assert [client.get(f"/oidc/{step}/").status_code for step in ("start", "callback")] == [404, 404]
    monkeypatch.setenv("FEEDERWISE_OIDC_CLIENT_ID", "feederwise")
    with pytest.raises(ImproperlyConfigured, match="FEEDERWISE_OIDC_ISSUER"):
        environment.oidc()


def test_single_sign_on(sign_on, client, settings):
    assert "/oidc/start/?next=/admin/x/" in client.get("/admin/login/?next=/admin/x/").text
    assert sign_on() == ("/admin/outages/outage/", "dispatcher")
    assert client.get("/admin/outages/outage/").status_code == 200
    assert sign_on(wanted="//example.org/") == ("/admin/", "dispatcher")
    settings.OIDC["claim"] = "upn"
    assert sign_on(upn=add_user("planner").username)[1] == "planner"


@pytest.mark.parametrize(
    "said",
    [
        {"xms_edov": True},
        {"email": "anything@example.org", "upn": "night@example.org"},
        {"userinfo": {"email": "night@example.org", "email_verified": True}},
    ],
)
def test_entra_id_and_okta_vouch_in_their_own_ways(sign_on, said):
    assert sign_on(email_verified=None, **said)[1] == "dispatcher"


def test_single_sign_on_lets_nobody_else_in(sign_on, client):
    User.objects.create_superuser("root", "root@example.org")
    User.objects.create_user("gone", "gone@example.org", is_staff=True, is_active=False)
    for wrong in [
        {"state": "of another browser"},
        {"key": OTHER_KEY},
        {"iss": "another provider"},
        {"aud": "another client", "azp": "feederwise"},
        {"nonce": "of another sign-in"},
        {"exp": 1000},
        {"email_verified": False},
        {"email_verified": None, "preferred_username": "night@example.org"},
        {"email_verified": None, "xms_edov": False},
        {"email_verified": None, "userinfo": {"email": "own@example.org", "email_verified": True}},
        {
            "email_verified": None,
            "userinfo": {"sub": "8", "email": "night@example.org", "email_verified": True},
        },
        *({"email": f"{name}@example.org"} for name in ("root", "gone", "stranger")),
    ]:
        assert sign_on(**wrong) == ("/admin/login/", "None"), wrong
    assert "stranger@example.org has no account here" in client.get("/admin/login/").text
