from datetime import datetime, timedelta
from typing import Any

from django import template
from django.utils import timezone
from django.utils.html import format_html

from feeders.services.maps import Marker, Overlay
from outages.models import Outage
from outages.services import operated
from outages.services.overview import Overview

register = template.Library()

MAX_MARKERS = 50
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
    """Return the network as it was switched when the outage had just begun, opening on what was off."""
    overview, normal = Overview(outage), operated.network_of(outage).normal
    markers, branches = [], []
    for opening in overview.explanation.openings:
        place = {"device": opening.device, "branch": opening.branch, "load": opening.load}
        names: dict[str, Any] = {kind: str(element) for kind, element in place.items() if element}
        markers.append(Marker(style="outage", label=f"{outage}\n{', '.join(names.values())}", **names))
        if device := normal.devices.get(names.get("device", "").lower()):
            branches.append(device.branch)
        elif "branch" in names:
            branches.append(names["branch"])
    buses = (normal.bus(load.bus) for name in overview.loads if (load := normal.loads.get(name.lower())))
    branches += [normal.branch_at(vertex).name for bus in buses for vertex in normal.branches_at(bus)]
    state = overview.explanation.state_at_start()
    return Overlay(zoom_to=branches, state=state, markers=markers[:MAX_MARKERS], colour_by="supply")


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
