from typing import Any

from django.db import IntegrityError
from django.db.models import ProtectedError, RestrictedError
from rest_framework import status
from rest_framework.response import Response
from rest_framework.views import exception_handler, set_rollback

from foundation.errors import Conflict, InputError

UNIQUE_VIOLATION = "23505"  # PostgreSQL's code


def is_duplicate(error: Exception) -> bool:
    """Return whether a row broke a unique index, as when a simultaneous request passed the same checks."""
    cause = error.__cause__
    codes = getattr(cause, "sqlstate", None), getattr(cause, "sqlite_errorname", None)
    return isinstance(error, IntegrityError) and bool(
        {UNIQUE_VIOLATION, "SQLITE_CONSTRAINT_UNIQUE"} & {*codes}
    )


def handle_exception(error: Exception, context: dict[str, Any]) -> Response | None:
    """A service's refusal is a 400, or a 409 where it clashes with what is stored."""
    if isinstance(error, ProtectedError | RestrictedError):
        error = Conflict("other records refer to it, so it cannot be deleted")
    if is_duplicate(error):
        error = Conflict("the same record was stored by another request just now")
    if not isinstance(error, InputError):
        return exception_handler(error, context)
    set_rollback()
    problems = [
        {"file": problem.origin.file or None, "row": problem.origin.row, "reason": problem.reason}
        for problem in error.problems
    ]
    code = status.HTTP_409_CONFLICT if isinstance(error, Conflict) else status.HTTP_400_BAD_REQUEST
    return Response({"detail": str(error), "problems": problems}, code)
