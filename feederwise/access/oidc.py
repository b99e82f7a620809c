"""Single sign-on by OpenID Connect. The provider says who somebody is; what they may do is kept here."""

import logging
from collections.abc import Mapping
from typing import Any

from django.conf import settings
from django.contrib import auth, messages
from django.contrib.auth.models import User
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import path, reverse
from django.utils.http import url_has_allowed_host_and_scheme
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_GET

from foundation.errors import InputError

PROVIDER_SECONDS = 10

logger = logging.getLogger(__name__)


def offer(request: HttpRequest) -> dict[str, bool]:
    """Context processor, for the button on the sign-in page."""
    return {"has_single_sign_on": bool(settings.OIDC)}


@never_cache
@require_GET
def start(request: HttpRequest) -> HttpResponse:
    provider = _provider()
    request.session["after_sign_on"] = request.GET.get("next", "")
    try:
        return provider.authorize_redirect(request, request.build_absolute_uri(reverse("oidc-callback")))
    except Exception as error:
        return _failed(request, error)


@never_cache
@require_GET
def callback(request: HttpRequest) -> HttpResponse:
    provider = _provider()
    expected = {"iss": settings.OIDC["issuer"], "aud": settings.OIDC["client_id"]}
    options = {claim: {"essential": True, "values": [value]} for claim, value in expected.items()}
    try:
        user = _user_of(_name_of(provider, provider.authorize_access_token(request, claims_options=options)))
    except Exception as error:  # three libraries raise their own, and each means the same: not signed in
        return _failed(request, error)
    wanted = request.session.pop("after_sign_on", "")
    auth.login(request, user, "django.contrib.auth.backends.ModelBackend")
    is_ours = wanted.startswith("/") and url_has_allowed_host_and_scheme(wanted, allowed_hosts=None)
    return redirect(wanted if is_ours else settings.LOGIN_REDIRECT_URL)


def _provider() -> Any:
    if not settings.OIDC:
        raise Http404
    from authlib.integrations.django_client import OAuth  # slow to load, and most never need it

    return OAuth().register(
        "provider",
        client_id=settings.OIDC["client_id"],
        client_secret=settings.OIDC["client_secret"],
        server_metadata_url=f"{settings.OIDC['issuer'].rstrip('/')}/.well-known/openid-configuration",
        client_kwargs={
            "scope": "openid email profile",
            "code_challenge_method": "S256",
            "default_timeout": PROVIDER_SECONDS,
        },
    )


def _name_of(provider: Any, token: Mapping[str, Any]) -> str:
    """Return who the provider vouches for. Okta leaves most claims out of the ID token, for /userinfo."""
    claims, claim = token["userinfo"], settings.OIDC["claim"]
    name = _vouched_for(claims, claim)
    if (
        not name
        and "email_verified" not in claims
        and provider.load_server_metadata().get("userinfo_endpoint")
    ):
        more = provider.userinfo(token=token)
        name = _vouched_for(more, claim) if more.get("sub") == claims["sub"] else None
    if isinstance(name, str) and name:
        return name
    if claim == "email" and claims.get("email"):
        raise InputError(f"the provider has not verified {claims['email']}")
    raise InputError(
        f"the provider did not give your {'verified email address' if claim == 'email' else claim}"
    )


def _vouched_for(claims: Mapping[str, Any], claim: str) -> Any:
    """Entra ID verifies only an address's domain. Its sign-in name, `upn`, is set by administrators alone."""
    if claim != "email":
        return claims.get(claim)
    is_verified = str(claims.get("email_verified", claims.get("xms_edov"))).lower() in ("true", "1")
    return (is_verified and claims.get("email")) or claims.get("upn")


def _user_of(name: str) -> User:
    """Never a superuser: that account is the way in when the provider cannot be trusted."""
    field = "email" if settings.OIDC["claim"] == "email" else "username"
    staff = User.objects.filter(is_active=True, is_staff=True, is_superuser=False)
    found = [user for user in staff if getattr(user, field).lower() == name.lower()]
    if len(found) != 1:
        raise InputError(f"{name} has {'several accounts' if found else 'no account'} here")
    return found[0]


def _failed(request: HttpRequest, error: Exception) -> HttpResponse:
    logger.warning("Single sign-on failed: %r", error)
    reason = error if isinstance(error, InputError) else "the provider gave no valid answer"
    messages.error(request, f"You are not signed in: {reason}. Use your password, or ask an administrator.")
    return redirect(settings.LOGIN_URL)


urlpatterns = [path("start/", start, name="oidc-start"), path("callback/", callback, name="oidc-callback")]
