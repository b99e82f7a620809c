"""How much a request may hold, and how many may come. Each is far above what a storm brings."""

import threading
import time
from collections import Counter
from collections.abc import Callable, Hashable
from typing import Any

from django.conf import settings
from django.http import HttpRequest, HttpResponse, HttpResponseBase, JsonResponse, QueryDict
from rest_framework.exceptions import Throttled
from rest_framework.request import Request
from rest_framework.throttling import BaseThrottle

from foundation import plausibility
from foundation.api.authentication import is_ingest
from foundation.api.parsers import nesting
from foundation.intake.limits import FILE_BYTES, MEGABYTE, NESTING

Responder = Callable[[HttpRequest], HttpResponseBase]


class Tally:
    """Requests in this minute, in this process. It needs no server, so none that fails can refuse events."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._minute = 0.0
        self._counts: Counter[Hashable] = Counter()

    def wait_seconds(self, kind: str, sender: Hashable) -> int:
        """Count a request. Zero if it is within the limit."""
        minute, second = divmod(time.monotonic(), 60)
        with self._lock:
            if minute > self._minute:
                self._minute, self._counts = minute, Counter()
            self._counts[kind, sender] += 1
            return 60 - int(second) if self._counts[kind, sender] > settings.REQUESTS_A_MINUTE[kind] else 0


tally = Tally()


def _too_many(kind: str) -> str:
    return f"That is over the limit of {settings.REQUESTS_A_MINUTE[kind]:,} {kind} requests a minute."


class RateLimit(BaseThrottle):
    """By token, and ingestion apart, so that a runaway script holds up no other system's events."""

    def allow_request(self, request: Request, view: Any) -> bool:
        kind = "ingest" if is_ingest(request) else "API"
        if seconds := tally.wait_seconds(kind, (request.user.pk, request.auth and request.auth.pk)):
            raise Throttled(seconds, _too_many(kind))
        return True


def limit_requests(respond: Responder) -> Responder:
    """Middleware. It goes by the headers, so a body that is too large is never read."""

    def limited(request: HttpRequest) -> HttpResponseBase:
        return _by_size(request) or _by_rate(request) or _by_text(request) or respond(request)

    return limited


def _is_api(request: HttpRequest) -> bool:
    return request.path_info.startswith("/api/")


def _by_size(request: HttpRequest) -> HttpResponse | None:
    length = request.META.get("CONTENT_LENGTH") or ""
    if not length:
        is_chunked = "Transfer-Encoding" in request.headers  # Django would take the body for empty
        return refusal(request, 411, "Send a Content-Length with the body.") if is_chunked else None
    if not (length.isascii() and length.isdecimal()):
        return refusal(request, 400, "The Content-Length is not a number.")
    limit, what = settings.DATA_UPLOAD_MAX_MEMORY_SIZE, "a body"
    # The API knows the sender before it reads. A page reads first, so a stranger could fill the disk.
    if request.content_type == "multipart/form-data" and (_is_api(request) or request.user.is_authenticated):
        limit, what = FILE_BYTES + MEGABYTE, "an upload"  # with room for the form around the file
    if float(length) > limit:
        return refusal(request, 413, f"That is over the limit of {limit / MEGABYTE:,.0f} MB for {what}.")
    return None


def _by_rate(request: HttpRequest) -> HttpResponse | None:
    """Against one password tried on many names. The lockout sees only many passwords on one name."""
    is_sign_in = request.method == "POST" and request.path_info.startswith("/admin/login/")
    if not (is_sign_in or request.path_info.startswith("/oidc/")):
        return None
    if seconds := tally.wait_seconds("sign-in", request.META.get("REMOTE_ADDR")):
        return refusal(request, 429, _too_many("sign-in"), headers={"Retry-After": str(seconds)})
    return None


def _by_text(request: HttpRequest) -> HttpResponse | None:
    """PostgreSQL fails on a NUL, and searches and look-ups reach it through no form."""
    form = QueryDict() if _is_api(request) else request.POST
    for field, texts in [("path", [request.path_info]), *request.GET.lists(), *form.lists()]:
        for _, reason in plausibility.objections([field, texts]):
            return refusal(request, 400, f"{field}: {reason}")
        if any(text.lstrip().startswith(("[", "{")) and nesting(text.encode()) > NESTING for text in texts):
            return refusal(request, 400, f"{field}: It is nested beyond the limit of {NESTING} levels.")
    return None


def refusal(request: HttpRequest, status: int, reason: str, **options: Any) -> HttpResponse:
    if _is_api(request):
        return JsonResponse({"detail": reason}, status=status, **options)
    return HttpResponse(reason.encode(errors="replace"), "text/plain; charset=utf-8", status, **options)
