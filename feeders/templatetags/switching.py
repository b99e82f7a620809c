from typing import Any

from django import template

from feeders.models import Network
from feeders.services import supply
from feeders.services.snapshots import Snapshot, snapshot

SHOWN_SWITCHES = 20

register = template.Library()


@register.inclusion_tag("feeders/switch_state.html")
def switch_state(of: Network | Snapshot, label: str = "Off normal") -> dict[str, Any]:
    """What is off normal, how many customers that leaves off, and which loops are closed."""
    shown = of if isinstance(of, Snapshot) else snapshot(of)
    off_normal = supply.off_normal(shown)
    return {
        "label": label,
        "off_normal": [each.wording for each in off_normal[:SHOWN_SWITCHES]],
        "more": len(off_normal[SHOWN_SWITCHES:]),
        "customers_off": supply.count_off(shown),
        "warnings": supply.loop_warnings(shown),
    }
