"""Asking a worker to work messages into outages."""

from collections.abc import Iterable

from foundation.services import jobs

JOB = "outages.process_messages"


def queue(feeders: Iterable[tuple[int | None, str]]) -> None:
    """By network and name. One job takes all that waits on a feeder, so that few jobs serve a storm."""
    jobs.enqueue_each_once(JOB, ({"network_id": network, "feeder": feeder} for network, feeder in feeders))
