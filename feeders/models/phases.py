"""The column that holds phase letters."""

from typing import Any

from django.core.exceptions import ValidationError
from django.db import models

from feeders.formats.phases import parse_phases
from foundation.errors import InputError


class PhasesField(models.CharField):
    """Takes any usual spelling, and stores the letters in upper case and in order."""

    def to_python(self, value: Any) -> Any:
        try:
            return None if value is None else parse_phases(str(value))
        except InputError as error:
            raise ValidationError(f"{error}.") from None


def phases_field(help_text: str) -> "models.CharField[str, str]":
    return PhasesField(max_length=12, blank=True, default="", help_text=help_text)
