"""Storing a fault management scheme with its rows."""

from collections.abc import Iterable, Mapping
from typing import Any

from django.db import transaction

from foundation.errors import InputError
from reliability.engine.prediction.scheme import LEVELS, USUAL_MINUTES
from reliability.models import DeviceAvailability, Scheme, StageTime
from reliability.services.scenarios import validate

Rows = Iterable[Mapping[str, Any]]


def usual_stages() -> list[dict[str, Any]]:
    return [
        {"stage": stage, **dict(zip(LEVELS, times, strict=True))} for stage, times in USUAL_MINUTES.items()
    ]


@transaction.atomic
def store(scheme: Scheme, stages: Rows = (), devices: Rows | None = None) -> Scheme:
    """Stage times that are not given stay as they are, or are the usual ones. `devices` replaces its own."""
    validate(scheme)
    scheme.save()
    times = {values["stage"]: StageTime(scheme=scheme, **values) for values in usual_stages()}
    times |= {row.stage: row for row in StageTime.objects.filter(scheme=scheme)}
    for values in stages:
        if "stage" not in values:
            raise InputError("stages: each needs the name of its `stage`")
        time = times.setdefault(values["stage"], StageTime(scheme=scheme))
        for name, value in values.items():
            setattr(time, name, value)
    if devices is not None:
        scheme.devices.all().delete()
    for row in (*times.values(), *(DeviceAvailability(scheme=scheme, **values) for values in devices or ())):
        validate(row)
        row.save()
    return scheme
