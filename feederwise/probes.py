"""The routes that a load balancer or a supervisor asks. They tell nothing of the utility, so anyone may."""

from typing import Any

from django.http import HttpRequest, HttpResponse, HttpResponseBase, JsonResponse

from feederwise.logs import Responder
from foundation.services import health

RETRY_SECONDS = 5


def answer_probes(respond: Responder) -> Responder:
    """The first middleware: a probe comes by address and without TLS, which the others would refuse."""

    def answered(request: HttpRequest) -> HttpResponseBase:
        route = request.path_info.strip("/")
        if route == "health":
            return JsonResponse({"alive": True})
        if route == "ready":
            found = health.problems()
            is_ready = not any(found.values())
            checks = {name: problem or "ok" for name, problem in found.items()}
            return JsonResponse({"ready": is_ready, "checks": checks}, status=200 if is_ready else 503)
        response = respond(request)
        if response.status_code == 500 and _has_lost_database():
            return try_again(request, "The database does not answer.")
        return response

    return answered


def _has_lost_database() -> bool:
    return health.problems(["database"])["database"] is not None


def try_again(request: HttpRequest, reason: str) -> HttpResponseBase:
    """Unlike a 500, it tells a sender that nothing is wrong with what it sent."""
    text = f"{reason} Try again shortly: a repeated event or message is stored only once."
    options: dict[str, Any] = {"status": 503, "headers": {"Retry-After": str(RETRY_SECONDS)}}
    if request.path_info.startswith("/api/"):
        return JsonResponse({"detail": text}, **options)
    return HttpResponse(text, content_type="text/plain", **options)
