"""The network that somebody is working on, carried from page to page so that it is chosen only once."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from django.conf import settings
from django.http import HttpRequest, HttpResponseBase, QueryDict
from django.urls import reverse
from django.utils.http import urlencode
from django.utils.text import capfirst

from feeders.models import (
    Branch,
    Bus,
    Customer,
    Device,
    Generator,
    Ied,
    Load,
    Network,
    Regulator,
    Shunt,
    Source,
    Switching,
)

COOKIE = "network"  # not in the session, whose every change waits for an import's lock on SQLite
LIST_FILTER = "network__id__exact"
PARTS: tuple[Any, ...] = (Source, Bus, Branch, Device, Load, Customer, Generator, Regulator, Shunt, Ied)


class Part(NamedTuple):
    """One kind of element in one network."""

    model: Any
    title: str
    list_url: str
    add_url: str  # empty for those who may not add


def named_by(request: HttpRequest) -> Network | None:
    """Return the one in the page's address, or in that of the list that the page was opened from."""
    of_list = QueryDict(request.GET.get("_changelist_filters", "")).get(LIST_FILTER)
    return _with_id(request.GET.get("network") or request.GET.get(LIST_FILTER) or of_list)


def current(request: HttpRequest) -> Network | None:
    """Return the one that the address names, else the one last worked on, else the only real one."""
    if network := named_by(request) or _with_id(request.COOKIES.get(COOKIE)):
        return network
    real = list(Network.objects.filter(is_simulated=False)[:2]) or list(Network.objects.all()[:2])
    return real[0] if len(real) == 1 else None


def remember(response: HttpResponseBase, network_id: int) -> None:
    response.set_cookie(
        COOKIE, str(network_id), secure=settings.SESSION_COOKIE_SECURE, httponly=True, samesite="Lax"
    )


def parts(request: HttpRequest, network: Network) -> Iterator[Part]:
    for model in PARTS:
        if may(request, "view", model) or may(request, "change", model):
            url = add_url(model, network.pk) if may(request, "add", model) else ""
            yield Part(model, capfirst(model._meta.verbose_name_plural), list_url(model, network.pk), url)


def page_context(network: Network | None) -> dict[str, Any]:
    """Return what makes a page's tabs lead to the lists of that network alone."""
    if network is None:
        return {}
    paths = [reverse(f"admin:feeders_{model._meta.model_name}_changelist") for model in (*PARTS, Switching)]
    return {"in_network": network, "narrowed_tabs": {"paths": paths, "query": f"{LIST_FILTER}={network.pk}"}}


def may(request: HttpRequest, verb: str, model: Any) -> bool:
    return request.user.has_perm(f"feeders.{verb}_{model._meta.model_name}")


def list_url(model: Any, network_id: int) -> str:
    return f"{reverse(f'admin:feeders_{model._meta.model_name}_changelist')}?{LIST_FILTER}={network_id}"


def add_url(model: Any, network_id: int, **filled_in: Any) -> str:
    query = urlencode(
        {"network": str(network_id), **{name: str(each) for name, each in filled_in.items() if each}}
    )
    return f"{reverse(f'admin:feeders_{model._meta.model_name}_add')}?{query}"


def page_url(row: Any) -> str:
    return reverse(f"admin:feeders_{row._meta.model_name}_change", args=[row.pk])


def _with_id(text: str | None) -> Network | None:
    return Network.objects.filter(pk=text).first() if text and text.isdecimal() and len(text) < 10 else None
