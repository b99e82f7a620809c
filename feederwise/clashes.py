"""Answers for a request that the database turns away, in place of a server error."""

from django.db import OperationalError
from django.http import HttpRequest, HttpResponseBase
from django.utils.deprecation import MiddlewareMixin

from feederwise.probes import try_again
from foundation.api.errors import is_duplicate
from foundation.api.limits import refusal
from foundation.services import write_lock

ADMIN_FORMS = ("_add", "_change")


class ClashMiddleware(MiddlewareMixin):
    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponseBase | None:
        if write_lock.is_busy(error):
            return try_again(request, "The database is busy, as during a long import.")
        if isinstance(error, OperationalError) and "pattern too complex" in str(error):  # SQLite's LIKE
            return refusal(request, 400, "A name or a search is too long.")
        route = request.resolver_match
        if is_duplicate(error) and route and (route.url_name or "").endswith(ADMIN_FORMS):
            # As after a double click. The form stored nothing, and now sees the other row and says so.
            response: HttpResponseBase = route.func(request, *route.args, **route.kwargs)
            return response
        return None
