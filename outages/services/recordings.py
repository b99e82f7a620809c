"""Receiving waveform records: store each, measure it, and make it part of a fault event."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.contrib.auth.models import User
from django.core.files.uploadedfile import UploadedFile
from django.db import transaction
from django.utils import timezone

from feeders.models import Ied, Network
from feeders.models.networks import NAME_LENGTH
from foundation.errors import InputError, Origin
from foundation.intake.limits import check_size
from foundation.services import jobs
from outages.engine.waveforms.analysis import Analysis, analyse
from outages.engine.waveforms.channels import ChannelMap, map_channels
from outages.engine.waveforms.record import Record
from outages.formats import comtrade
from outages.formats.comtrade.files import LARGEST_BYTES, Part, RecordFiles
from outages.formats.comtrade.summary import summarise
from outages.formats.events import parse_meters, parse_record
from outages.models import FaultEvent, Recording, SagReport
from outages.services import events, identify, sags

Finding = Recording.Finding
RATED_VOLTAGE_BAND = 0.3


@dataclass(frozen=True)
class Received:
    recording: Recording
    is_new: bool


def describe(
    record: Record, correction: Mapping[str, Any] | None = None, *, voltage_only: bool = False
) -> dict[str, Any]:
    """What a record holds and shows. It needs no database."""
    channel_map = map_channels(record, correction)
    analysis = analyse(record, channel_map, voltage_only=voltage_only)
    return summarise(record, channel_map, analysis, timezone.get_default_timezone())


def uploaded(uploads: Iterable[UploadedFile]) -> list[RecordFiles]:
    uploads = list(uploads)
    check_size(sum(upload.size or 0 for upload in uploads), LARGEST_BYTES, "", "the upload")
    return comtrade.gather((upload.name or "", upload.read()) for upload in uploads)


def receive(
    records: Iterable[RecordFiles],
    *,
    network: Network | None = None,
    ied: Ied | None = None,
    user: User | None = None,
    correction: Mapping[str, Any] | None = None,
) -> list[Received]:
    """Store all of the records or none. Without `ied`, each is recognised by its station and device.

    A record that is already stored for its IED adds nothing. A `correction` is kept on the IED.
    """
    drafts = []
    for files in records:  # measured before the transaction, which on SQLite blocks every other writer
        record = comtrade.read(files)
        sender = ied or identify.sender_of(record, network, Origin(files.header.name))
        draft = Recording(
            ied=sender,
            file_name=files.name[-NAME_LENGTH:],
            station=record.station[:NAME_LENGTH],
            device=record.device[:NAME_LENGTH],
            header=files.header.content,
            data=files.data.content,
            digest=files.digest,
            received_from=user,
        )
        if correction:
            sender.channel_map = {**sender.channel_map, **correction}
            map_channels(record, sender.channel_map)
        _measure(draft, record)
        drafts.append(draft)
    drafts.sort(key=lambda draft: draft.occurred_at)
    with transaction.atomic():
        return [_store(draft, is_corrected=bool(correction)) for draft in drafts]


def record_of(recording: Recording) -> Record:
    header, data = (Part(recording.file_name, bytes(each)) for each in (recording.header, recording.data))
    return comtrade.read(RecordFiles(header, data))


def correct(recording: Recording, channel_map: Mapping[str, Any]) -> None:
    """Keep `channel_map` on the IED for its later records too, and measure this one again.

    An empty map returns to the guess.
    """
    record = record_of(recording)
    map_channels(record, channel_map)
    recording.ied.channel_map = dict(channel_map)
    _measure(recording, record)
    with transaction.atomic():
        sags.take_turn(recording.ied.network)
        recording.ied.save(update_fields=["channel_map"])
        _save(recording)


def reanalyse(recording: Recording) -> None:
    """Measure a stored record with its IED's present channel map."""
    _measure(recording, record_of(recording))
    with transaction.atomic():
        sags.take_turn(recording.ied.network)
        _save(recording)


def _measure(recording: Recording, record: Record) -> None:
    ied = recording.ied
    try:
        summary = describe(record, ied.channel_map, voltage_only=ied.kind == Ied.Kind.METER)
    except InputError as error:  # the record is sound, so it is kept
        nothing = Analysis(None, None, f"The channel map of {ied} does not fit: {error}.")
        summary = summarise(record, ChannelMap(), nothing, timezone.get_default_timezone())
    fault = summary["fault"]
    if fault:
        summary["notes"] += _doubts_on_ratio(ied, fault["pre"]["v"])
    recording.summary, recording.reason = summary, summary["reason"] or ""
    recording.occurred_at = datetime.fromisoformat(fault["occurred_at"] if fault else summary["trigger"])
    if not fault:
        recording.finding = Finding.NO_FAULT if summary["frequency_hz"] else Finding.UNUSABLE
    elif obstacle := _obstacle(recording):
        recording.finding, recording.reason = Finding.UNUSABLE, obstacle
    elif ied.kind == Ied.Kind.METER:
        recording.finding = Finding.SAG
    else:
        recording.finding = Finding.SELF_CLEARING if fault["self_clearing"] else Finding.FAULT


def _doubts_on_ratio(ied: Ied, phasors: list[list[float] | None]) -> list[str]:
    volts = max((phasor[0] for phasor in phasors if phasor), default=0)
    rated_volts = (ied.bus.kv or 0) * 1000 / math.sqrt(3)
    if not (volts and rated_volts) or abs(volts / rated_volts - 1) < RATED_VOLTAGE_BAND:
        return []
    return [f"It reads {volts:,.0f} V to ground where {rated_volts:,.0f} V is rated: check its ratios."]


def _obstacle(recording: Recording) -> str | None:
    """Why the fault in a record cannot go to the locator."""
    ied, fault = recording.ied, recording.summary["fault"]
    if ied.kind == Ied.Kind.INDICATOR:
        return f"{ied} is a fault indicator; only relays and meters are used for location."
    try:
        if ied.kind == Ied.Kind.METER:
            parse_meters({ied.name: _magnitudes(recording)})
        else:
            parse_record({"root": _root(recording), "meters": {}})
    except InputError as error:
        return f"The fault cannot be located: {error}. Check the channel map."
    if not fault["forward"]:
        return "The fault lies behind the relay, or the currents are reversed: see the channel map."
    return None


def _store(draft: Recording, *, is_corrected: bool) -> Received:
    sags.take_turn(draft.ied.network)
    stored = Recording.objects.filter(ied=draft.ied, digest=draft.digest).first()
    if is_corrected:
        draft.ied.save(update_fields=["channel_map"])
    if stored is None:
        _save(draft)
    elif is_corrected:
        reanalyse(stored)
    return Received(stored or draft, is_new=stored is None)


def _save(recording: Recording) -> None:
    measured = ["summary", "finding", "reason", "occurred_at"]
    recording.save(update_fields=measured if recording.pk else None)
    if recording.ied.kind == Ied.Kind.METER:
        if earlier := SagReport.objects.filter(recording=recording).first():
            sags.withdraw(earlier)
        recording.event = None
        if recording.finding == Finding.SAG:
            volts = _magnitudes(recording)
            sag, _ = sags.report(
                recording.ied, recording.occurred_at, volts["pre"], volts["fault"], recording
            )
            recording.event = sag.event
    elif recording.finding in (Finding.FAULT, Finding.SELF_CLEARING):
        recording.event = _event_for(recording)
    recording.save(update_fields=["event"])


def _event_for(recording: Recording) -> FaultEvent:
    relay, network, moment = recording.ied, recording.ied.network, recording.occurred_at
    is_self_clearing = recording.finding == Finding.SELF_CLEARING
    if own := FaultEvent.objects.filter(network=network, reference=recording.event_reference).first():
        if own.is_self_clearing and not is_self_clearing:
            own.is_self_clearing = False
            own.save(update_fields=["is_self_clearing"])
        events.amend(own, root=_root(recording))
        return own
    for event in sags.events_near(network, moment, sags.tolerance()):
        on_one_feeder = sags.feeds(event, event.relay, relay) or sags.feeds(event, relay, event.relay)
        if on_one_feeder and event.is_self_clearing == is_self_clearing:
            return event  # a reclosure, or another relay's view of it: no second outage
    payload = {"id": recording.event_reference, "occurred_at": moment.isoformat(), "root": _root(recording)}
    event, _ = events.receive(
        network, payload, self_clearing=is_self_clearing, queue=False, is_old=events.is_too_old(moment)
    )
    if event not in sags.join(network, moment):  # else it is queued already, with its meters
        jobs.enqueue(events.LOCATE_JOB, event_id=event.pk)
    event.refresh_from_db()
    return event


def _root(recording: Recording) -> dict[str, Any]:
    fault = recording.summary["fault"]
    return {"ied": recording.ied.name, "pre": fault["pre"], "fault": fault["fault"], "sigma": fault["sigma"]}


def _magnitudes(recording: Recording) -> dict[str, list[float | None]]:
    fault = recording.summary["fault"]
    return {moment: [phasor and phasor[0] for phasor in fault[moment]["v"]] for moment in ("pre", "fault")}
