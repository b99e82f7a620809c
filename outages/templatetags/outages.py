from datetime import datetime, timedelta

from django import template
from django.utils import timezone
from django.utils.html import format_html

from feeders.services.maps import Overlay
from outages.models import Outage
from outages.services import operated
from outages.services.explanation import Explanation

register = template.Library()

Status = Outage.Status
STATUS_TONES: dict[str, str] = {
    Status.REPORTED: "bad",
    Status.CONFIRMED: "bad",
    Status.ASSIGNED: "warn",
    Status.RESTORING: "warn",
    Status.RESTORED: "good",
}


@register.filter
def status_badge(outage: Outage) -> str:
    tone = STATUS_TONES.get(outage.status, "plain")
    return format_html('<span class="fw-badge fw-{}">{}</span>', tone, outage.get_status_display())


@register.filter
def overlay_at_start(outage: Outage) -> Overlay:
    """Return its feeder, as it was switched when the outage had just begun."""
    wiring = operated.network_of(outage).wiring
    feeders = wiring.normal_feeder_names[wiring.normal.first_branch :]
    own = [
        b.name for b, feeder in zip(wiring.elements.branches, feeders, strict=True) if feeder == outage.feeder
    ]
    return Overlay(focus=own or None, state=Explanation(outage).state_at_start())


@register.filter
def span(duration: timedelta | None) -> str:
    """With seconds where they can decide between momentary and sustained."""
    if duration is None:
        return "-"
    minutes, seconds = divmod(round(duration.total_seconds()), 60)
    if minutes < 10:
        return f"{minutes} min {seconds} s".removeprefix("0 min ").replace("min 0 s", "min")
    return f"{minutes // 60} h {minutes % 60} min".removeprefix("0 h ")


@register.filter
def age(moment: datetime) -> str:
    """In whole minutes, so that a live page does not change with every second."""
    minutes = (timezone.now() - moment) // timedelta(minutes=1)
    return span(timedelta(minutes=minutes)) if minutes > 0 else "under 1 min"
