"""`{% location_panel outage %}` holds forms of its own, so it must stand outside any other."""

from typing import Any

from django import template

from feeders.engine.feeders import feeder_of
from feeders.pickers import ElementPicker
from feeders.services.maps import Marker, MarkerStyle, Overlay, Scale
from feeders.services.snapshots import Snapshot, snapshot
from outages.engine.location.locator import SUSPECT_VARIANCE_FACTOR
from outages.engine.location.ranking import REGION_PROBABILITY
from outages.formats.locations import why_no_outage
from outages.models import Evidence, Location, Outage
from outages.services.explanation import Explanation

register = template.Library()
register.filter(why_no_outage)

SHOWN_PLACES = 8
MARKED_PLACES = 3
METER_STYLES: dict[str, MarkerStyle] = {
    "used": "meter_used",
    "rejected": "meter_rejected",
    "silent": "meter_silent",
}
SUBJECTS: dict[str, str] = {  # the kind of element that evidence is about, if not a device
    Evidence.Kind.INDICATED: "ied",
    Evidence.Kind.NOT_INDICATED: "ied",
    Evidence.Kind.DARK: "load",
    Evidence.Kind.LIT: "load",
    Evidence.Kind.PATROLLED: "branch",
}
INFLUENCES = {
    "record": "Relay and meter record",
    "failure_rates": "Failure rates",
    "tripped": "Tripped device",
    "indicators": "Fault indicators",
    "customers": "Calls and last gasps",
    "patrols": "Patrols that found nothing",
    "switching": "Lines that are live again",
}


@register.inclusion_tag("outages/location/panel.html", takes_context=True)
def location_panel(
    context: template.Context, outage: Outage | None, location: Location | None = None
) -> dict[str, Any]:
    """Of an outage, or of a location that has none."""
    location = location or (outage.location if outage else None)
    panel = {
        "request": context["request"],
        "perms": context.get("perms"),
        "outage": outage,
        "location": location,
    }
    if outage and outage.network_id:
        panel |= {"evidence": list(outage.evidence.all()), "kinds": Evidence.Kind.choices}
        picker = ElementPicker("device", network=outage.network_id, kind_by=("kind", SUBJECTS))
        panel["subject_picker"] = picker.render("subject", None, {"required": True, "aria-label": "Name"})
    if location is None:
        return panel | {"is_waiting": outage and outage.fault_events.exists()}
    region = _region(location.candidates)
    return panel | {
        "places": location.candidates[:SHOWN_PLACES],
        "more_places": len(location.candidates[SHOWN_PLACES:]),
        "region_km": sum(place["length_km"] for place in region),
        "region_count": len(region),
        "fits_poorly": (location.variance_factor or 0) > SUSPECT_VARIANCE_FACTOR,
        "influences": [item | {"title": INFLUENCES[item["kind"]]} for item in location.influences],
        "overlay": _overlay(location, outage, snapshot(location.network_id)),
    }


def _region(candidates: list[dict[str, Any]]) -> list[dict[str, Any]]:
    held = 0.0
    for count, place in enumerate(candidates, 1):
        if (held := held + place["probability"]) >= REGION_PROBABILITY:
            return candidates[:count]
    return candidates


def _overlay(location: Location, outage: Outage | None, network: Snapshot) -> Overlay:
    markers = [
        Marker(style=METER_STYLES[meter["state"]], label=f"{ied.name}: {meter['state']}", bus=ied.bus)
        for meter in location.meters
        if meter["state"] in METER_STYLES and (ied := network.ieds.get(meter["name"].lower()))
    ]
    markers += [
        Marker(
            style="ranked",
            label=f"{place['branch']}: {place['probability']:.1%}",
            branch=place["branch"],
            fraction=place["fraction"],
            number=rank,
        )
        for rank, place in reversed(
            list(enumerate(location.candidates[:MARKED_PLACES], 1))
        )  # the first on top
    ]
    if outage and outage.failed_branch:
        fraction = 0.5 if outage.failed_fraction is None else outage.failed_fraction
        markers.append(
            Marker(style="confirmed", label="Found here", branch=outage.failed_branch.name, fraction=fraction)
        )
    return Overlay(
        values={place["branch"]: place["probability"] for place in location.candidates},
        scale=Scale(title="Chance of the fault", is_log=True, low=0.001, high=1.0, is_percent=True),
        focus=_feeder_branches(location, network),
        zoom_to=[
            *(
                place["branch"]
                for place in (*location.candidates[:MARKED_PLACES], *_region(location.candidates))
            ),
            *([outage.failed_branch.name] if outage and outage.failed_branch else []),
            *([outage.device.branch.name] if outage and outage.device else []),
        ],
        open_devices=location.open_devices,
        state=Explanation(outage).state_at_start() if outage else None,
        markers=markers,
    )


def _feeder_branches(location: Location, network: Snapshot) -> list[str] | None:
    """Those of the record's relay; with no record, those of the first place's feeder."""
    topology = network.topology(location.open_devices)
    relay = location.event and network.ieds.get(location.event.relay.name.lower())
    first = next((topology.branches.get(place["branch"].lower()) for place in location.candidates), None)
    if relay and relay.branch:
        below = topology.below(topology.branch(relay.branch))
    elif first is not None and (feeder := feeder_of(topology, first)):
        below = feeder.vertices
    else:
        return None
    return [topology.branch_at(vertex).name for vertex in below[below >= topology.first_branch]] or None
