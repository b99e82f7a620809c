"""Every route that the URL resolver knows, and what comes of asking for one."""

import io
import zipfile
from dataclasses import dataclass
from html.parser import HTMLParser
from itertools import product
from urllib.parse import urljoin

from django.apps import apps
from django.db import connection
from django.urls import get_resolver, is_valid_path
from django.utils.regex_helper import normalize

from outages.models import Outage
from tests.access.utility import undone

WORDS = ("csv", "customers", "finish", "untick", "outages", "x", "0")  # for what is no id
BOOKKEEPING = ('"django_session"', '"axes_', '"last_used_at" = ')


@dataclass(frozen=True)
class Route:
    name: str
    template: str
    parameters: tuple[str, ...]
    view: object

    @property
    def is_api(self):
        return hasattr(self.view, "cls") and self.name != "api-docs"

    @property
    def methods(self):
        """Those that have a handler. To the others the framework answers 405."""
        handled = getattr(self.view, "actions", None) or dir(self.view.cls)
        own = [each for each in self.view.cls.http_method_names if each in handled]
        return [each.upper() for each in own if each not in ("head", "options")]

    @property
    def model(self):
        if self.is_api:
            return getattr(getattr(self.view.cls, "queryset", None), "model", None)
        try:
            return apps.get_model(*self.template.split("/")[2:4])
        except (LookupError, ValueError, TypeError):
            return None

    def urls(self):
        """The likeliest first. A new route needs no entry here, unless it takes a new kind of word."""
        own = list(self.model._base_manager.order_by("pk").values_list("pk")[:1]) if self.model else []
        others = (apps.get_model(each).objects for each in ("feeders.Network", "assetmgmt.Asset"))
        rows = (Outage.objects.exclude(location=None), *others) if self.parameters else ()
        ids = [*(pk for (pk,) in own), *(each.order_by("pk")[0].pk for each in rows)]
        choices = [ids if name.endswith(("pk", "id")) else WORDS for name in self.parameters]
        urls = (self.template % dict(zip(self.parameters, each, strict=True)) for each in product(*choices))
        return [url for url in dict.fromkeys(urls) if is_valid_path(url)]


def routes(patterns=None, start="/", parameters=()):
    for pattern in get_resolver().url_patterns if patterns is None else patterns:
        regex = pattern.pattern.regex.pattern
        template, names = normalize(regex)[0]
        if hasattr(pattern, "url_patterns"):
            yield from routes(pattern.url_patterns, start + template, (*parameters, *names))
        else:
            yield Route(pattern.name or "", start + template, (*parameters, *names), pattern.callback)


class _Wrote(BaseException):
    """Not an Exception, so that nothing on the way out handles it."""


def _stop_writes(execute, sql, *rest):
    if sql.lstrip().startswith(("INSERT", "UPDATE", "DELETE")) and not any(
        each in sql[:80] for each in BOOKKEEPING
    ):
        raise _Wrote
    return execute(sql, *rest)


def attempt(send, *arguments, **options):
    """The response, or None if the request set about changing something. It is stopped there."""
    try:
        with undone(), connection.execute_wrapper(_stop_writes):
            return send(*arguments, **options)
    except _Wrote:
        return None


def is_refusal(response):
    if response is None:
        return False
    return response.status_code in (401, 403) or response.get("Location", "").startswith("/admin/login/")


def text_of(response):
    content = response.getvalue()
    if content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            content = b"".join(map(archive.read, archive.namelist()))
    return content.decode(errors="replace")


class Page(HTMLParser):
    """Its links, and each way to submit its forms as they stand: every button, and every list action."""

    def __init__(self, url, html):
        super().__init__()
        self.url, self.links, self.submissions, self.scripts = url, [], [], []
        self._form = self._select = self._tag = None
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        given = {name: value or "" for name, value in attributes}
        name, value, self._tag = given.get("name"), given.get("value", ""), tag
        self.scripts += [code for key, code in given.items() if key.startswith(("on", "x-", "@", ":"))]
        if tag == "a" and "href" in given:
            self.links.append(urljoin(self.url, given["href"]))
        elif tag == "form":
            is_post = given.get("method", "").lower() == "post"
            self._form = (urljoin(self.url, given.get("action", "")), {}, []) if is_post else None
        elif self._form:
            self._add_control(tag, name, value, given)

    def _add_control(self, tag, name, value, given):
        _, fields, choices = self._form
        if tag == "select":
            self._select = name
        elif tag == "option" and self._select == "action" and value:
            choices.append({"action": value, "post": "yes"})
        elif tag == "option" and self._select and ("selected" in given or not fields.get(self._select)):
            fields[self._select] = value
        elif name and (tag == "button" or given.get("type") == "submit"):
            choices += [] if name in ("_continue", "_addanother", "index") else [{name: value}]
        elif name and (given.get("type") != "checkbox" or "checked" in given or name == "_selected_action"):
            fields.setdefault(name, value or "on" * (given.get("type") == "checkbox"))

    def handle_data(self, data):
        if self._tag == "script" and not data.lstrip().startswith(("{", "[")):
            self.scripts.append(data)

    def handle_endtag(self, tag):
        self._tag = None
        if tag == "form" and self._form:
            url, fields, choices = self._form
            self.submissions += [(url, fields | choice) for choice in choices or [{}]]
            self._form = None
