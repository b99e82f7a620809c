"""A location as the JSON that `locate` prints and the API returns."""

from typing import Any

from outages.models import FaultEvent, Location

SIGNIFICANT_DIGITS = 6


def rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: rounded(item) for key, item in value.items()}
    return float(f"{value:.{SIGNIFICANT_DIGITS}g}") if isinstance(value, float) else value


def location_json(location: Location) -> dict[str, Any]:
    """Where the record could not be used there are no candidates, but the crews still get a plan."""
    is_located = location.status == Location.Status.LOCATED
    return {
        "status": location.status,
        "reason": location.reason or None,
        "fault_type": location.fault_type or None,
        "resistance_ohm": location.resistance_ohm,
        "j": location.j,
        "ri": location.ri,
        "variance_factor": location.variance_factor,
        "rejected_ieds": [meter["name"] for meter in location.meters if meter["state"] == "rejected"],
        "meters": location.meters,
        "candidates": location.candidates if is_located or not location.event_id else [],
        "influences": location.influences,
        "dispatch": location.dispatch,
    }


def why_no_outage(event: FaultEvent | None) -> str | None:
    """Return the reason, if the event shows a lasting fault and waits for staff to ask for its outage."""
    if event and event.role == FaultEvent.Role.JOINS and not event.outage_id:
        return "The record was too old to open an outage unasked, and no known outage fits it."
    return None


def event_json(event: FaultEvent, location: Location | None) -> dict[str, Any]:
    found = location_json(location) if location else {"status": "pending"}
    return {"id": event.reference, **found, "outage": event.outage_id}
