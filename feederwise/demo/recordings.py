"""Simulated waveform records for the demo, sent in as a relay and its meters would send them."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from feeders.models import Network
from feederwise.demo.faults import simulate
from feederwise.demo.simulator import Fault
from feederwise.demo.waveforms import Recorder, relay_record
from outages.formats import comtrade
from outages.formats.comtrade.writer import write
from outages.models import Recording
from outages.services import identify, locating, recordings, sags

TRIPPING = Recorder(revision=2013)
SELF_CLEARING = replace(TRIPPING, fault_cycles=1.2, load_kept=1.0)
METER_CLOCK_ERROR_S = 0.2

LASTING_FAULT = Fault("mill_l35", 0.4, "BG", 2)
LASTING_FAULT_AGO = timedelta(minutes=70)  # well before the tree on Mill's trunk de-energizes that line
FAILING_SPLICE = Fault("north_l78", 0.5, "BG", 0.5)
SPLICE_FLASHED_DAYS_AGO = (58.3, 16.6, 7.2, 2.9, 0.8)


def load(network: Network, rng: np.random.Generator) -> None:
    """A cable splice that flashes over ever more often, and a fault that has opened an outage."""
    history = [(FAILING_SPLICE, timedelta(days=days), SELF_CLEARING) for days in SPLICE_FLASHED_DAYS_AGO]
    for fault, ago, recorder in [*history, (LASTING_FAULT, LASTING_FAULT_AGO, TRIPPING)]:
        if event := upload(network, simulate(fault, ago, rng), recorder, rng).event:
            locating.locate_event(event)


def upload(
    network: Network, event: Mapping[str, Any], recorder: Recorder, rng: np.random.Generator
) -> Recording:
    """From an event in the documented JSON form: the meters' sags, then the relay's waveforms."""
    moment = datetime.fromisoformat(event["occurred_at"])
    for name, volts in event["meters"].items():
        seen_at = moment + timedelta(seconds=rng.uniform(-1, 1) * METER_CLOCK_ERROR_S)
        sags.report(identify.ied_named(name, network), seen_at, volts["pre"], volts["fault"])
    record = relay_record(event, recorder, rng)
    files = comtrade.gather(write(record, f"{record.device}-{moment:%Y%m%d-%H%M%S}").items())
    [received] = recordings.receive(files, network=network)
    return received.recording
