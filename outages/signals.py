"""Keeps the outages in step with the log of operations, which knows nothing of them."""

from typing import Any


def follow_operations(**signal: Any) -> list[str]:
    from outages.services import tracking  # loads the engines, which most commands never need

    return tracking.follow_operations(signal["network_id"], signal["operations"])


def rename_feeders(**signal: Any) -> None:
    from outages.models import Outage

    for old, new in signal["names"].items():
        Outage.objects.filter(network=signal["network_id"], feeder=old).update(feeder=new)


def note_open_outages(**signal: Any) -> None:
    from outages.services import in_use

    in_use.note_open_outages(signal["run"])


def show_outages(**signal: Any) -> Any:
    from outages.services import live_map

    return live_map.overlay(signal["network_id"])


def take_in_inbox(**signal: Any) -> None:
    from outages.services.messages import receiving

    receiving.take_in_inbox()
