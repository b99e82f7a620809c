from django.urls import reverse
from django.utils.html import format_html


def link_to_outage(outage_id: int | None) -> str | None:
    """For a list's column."""
    if outage_id is None:
        return None
    url = reverse("admin:outages_outage_change", args=[outage_id])
    return format_html('<a class="fw-button fw-small" href="{}">{}</a>', url, outage_id)
