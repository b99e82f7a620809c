"""What every reader of a network's files returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from feeders.engine.elements import Elements
from feeders.engine.findings import Finding
from foundation.errors import NOWHERE, Origin, Problem


class CustomerRecord(NamedTuple):
    """An account at the load of that name. A detail that is `None` is not in the files."""

    account: str
    load: str
    phases: str | None = None
    meter: str | None = None
    name: str | None = None
    phone: str | None = None
    address: str | None = None
    origin: Origin = NOWHERE


class AssetRecord(NamedTuple):
    """A pole, transformer or other asset, on the branch of that name if it has one."""

    name: str
    asset_class: str
    branch: str | None = None
    external_id: str = ""
    longitude: float | None = None
    latitude: float | None = None
    installed_on: date | None = None
    rating_kva: float | None = None
    make: str | None = None
    model: str | None = None
    serial: str | None = None
    origin: Origin = NOWHERE


@dataclass(frozen=True, slots=True)
class NetworkReading:
    """`elements` holds what could be read; each row or element that could not is one of `problems`.

    Problems refuse the import, unless invalid rows are to be skipped. Findings do not. `customers` and
    `assets` are `None` where the files say nothing of them, so that those stored stay.
    """

    elements: Elements
    problems: list[Problem] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    customers: Sequence[CustomerRecord] | None = None
    assets: Sequence[AssetRecord] | None = None
