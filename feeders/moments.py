"""The form field for a time as dispatchers type it."""

import re
from datetime import UTC, datetime, time, timedelta
from typing import Any

from django import forms
from django.utils import timezone

from feeders.services.operations import MAX_AHEAD

DAY = timedelta(days=1)
IN_DOUBT = timedelta(hours=6)  # a time of day this little ahead is likelier a slip than a day old
CLOCK = re.compile(r"([01]?\d|2[0-3]):([0-5]\d)")


class MomentField(forms.DateTimeField):
    """A date and time, or a time alone: the last such time, or with `is_ahead` the next.

    Without `is_ahead` it is of something that has happened, and the future is refused.
    """

    default_error_messages = {"invalid": "Write a time such as 14:05, or 2026-01-02 14:05."}

    def __init__(self, label: str, *, is_ahead: bool = False, if_empty: str = "", **options: Any) -> None:
        self.is_ahead = is_ahead
        self.day_taken = ""  # in words, if a time alone was taken to be of another day than today
        widget = forms.DateTimeInput({"placeholder": if_empty, "autocomplete": "off"}, "%Y-%m-%d %H:%M:%S")
        options.setdefault("help_text", "14:05, or 2026-01-02 14:05")
        options.setdefault("required", False)
        super().__init__(label=label, widget=widget, **options)

    def prepare_value(self, value: Any) -> Any:
        if isinstance(value, datetime) and _needs_offset(local := timezone.localtime(value)):
            return local.isoformat(" ", "seconds")
        return super().prepare_value(value)

    def to_python(self, value: Any) -> datetime | None:
        if isinstance(value, str) and (clock := CLOCK.fullmatch(value.strip())):
            value = self._nearest(time(*map(int, clock.groups())))  # type: ignore[arg-type]
        try:
            moment = super().to_python(value)
            return moment and moment.astimezone(UTC)
        except OverflowError as error:
            raise forms.ValidationError(self.error_messages["invalid"]) from error
        except forms.ValidationError as error:
            if error.code != "ambiguous_timezone":
                raise
            raise forms.ValidationError(
                "The clocks changed then. Add the offset from UTC, as in 2026-11-01 01:30-05:00."
            ) from error

    def validate(self, value: datetime | None) -> None:
        if value and not self.is_ahead and value > timezone.now() + MAX_AHEAD:
            raise forms.ValidationError(
                f"{timezone.localtime(value):%Y-%m-%d %H:%M} is in the future. Record it once it is done."
            )

    def _nearest(self, clock: time) -> datetime:
        now = timezone.localtime().replace(tzinfo=None)
        ahead = (datetime.combine(now.date(), clock) - now) % DAY
        moment = now + ahead
        if not self.is_ahead and ahead > MAX_AHEAD:  # watches differ
            moment -= DAY
            if ahead <= IN_DOUBT:
                raise forms.ValidationError(
                    f"It is only {now:%H:%M}. If you mean the last time that it was {clock:%H:%M}, "
                    f"give the date too: {moment:%Y-%m-%d %H:%M}."
                )
        if moment.date() != now.date():
            day = "yesterday" if moment < now else "tomorrow"
            self.day_taken = f"{clock:%H:%M} was taken as {day}, {moment:%Y-%m-%d}."
        return moment


def days_taken(form: forms.BaseForm) -> str:
    """Return, to follow a confirmation, a sentence for each time alone that was taken as another day's."""
    return "".join(f" {text}" for field in form.fields.values() if (text := getattr(field, "day_taken", "")))


def _needs_offset(local: datetime) -> bool:
    return local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
