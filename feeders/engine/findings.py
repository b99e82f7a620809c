"""What is amiss in a network's data, for those who keep it to mend."""

from dataclasses import dataclass
from typing import Literal

from foundation.errors import NOWHERE, Origin

FindingKind = Literal[
    "island",
    "loop",
    "phase_mismatch",
    "unsupplied_load",
    "customer_without_transformer",
    "unprotected_feeder",
    "unconnected",  # a device, transformer or load that touches no line
    "duplicate",
    "unknown_code",
    "estimated",  # a missing value that was filled in
    "not_read",  # equipment of a kind that the register cannot hold
]


@dataclass(frozen=True, slots=True, kw_only=True)
class Finding:
    """One fault of the data. Without a position of its own, it lies where its element does."""

    kind: FindingKind
    reason: str  # a sentence that says what is amiss, and what the import did about it
    table: str = ""  # of `Elements`, or "customers" or "assets"
    name: str = ""
    external_id: str = ""
    longitude: float | None = None
    latitude: float | None = None
    origin: Origin = NOWHERE
