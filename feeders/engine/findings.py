"""What is amiss in a network's data, for those who keep it to mend."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from feeders.engine.elements import Branch, Element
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
    "skipped_row",
]

NAMES_SHOWN = 3
MEMBERS_SHOWN = 8


class Wording(NamedTuple):
    title: str
    treatment: str  # what becomes of them


# The gravest come first.
KINDS: dict[FindingKind, Wording] = {
    "island": Wording("Islands", "No source reaches them, so no fault is predicted or located there."),
    "unsupplied_load": Wording(
        "Loads with no supply",
        "Studies leave them out. Their calls open outages, but no open device counts them.",
    ),
    "customer_without_transformer": Wording(
        "Customers with no transformer", "They are left out, so their calls cannot be placed."
    ),
    "loop": Wording("Loops", "An analysis that cannot take a loop says what it approximated."),
    "phase_mismatch": Wording(
        "Phase mismatches", "Calculations take the phases that the lines around them suggest."
    ),
    "unprotected_feeder": Wording("Feeders with no protection", "Their faults are cleared at the source."),
    "unconnected": Wording("Equipment that touches no line", "It takes no part in any calculation."),
    "skipped_row": Wording("Invalid rows that were skipped", "What they describe is not in the register."),
    "duplicate": Wording("Duplicates", "The data hold them more than once."),
    "unknown_code": Wording("Unknown codes", "A default stands for each."),
    "estimated": Wording("Estimated values", "Results that rest on them are approximate."),
    "not_read": Wording("Equipment that was not read", "The register cannot hold its kind."),
}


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
    bus: str = ""  # where it lies, if that is not at its element
    load: str = ""  # where a customer's finding lies
    customers: int = 0  # those whom it bears on
    branches: tuple[str, ...] = ()  # all that it spans, as an island or a loop does


def finding_at(
    element: Element, kind: FindingKind, reason: str, customers: int = 0, over: Iterable[Branch] = ()
) -> Finding:
    noun = type(element).__name__.lower()
    return Finding(
        kind=kind,
        reason=reason,
        table=noun + ("es" if noun in ("bus", "branch") else "s"),
        name=element.name,
        external_id=element.external_id,
        origin=element.origin,
        customers=customers,
        branches=tuple(branch.name for branch in over),
    )


def in_brief(findings: Sequence[Finding]) -> list[str]:
    """Return a line for each kind, with its count and where the first few were read."""
    lines = []
    for kind, wording in KINDS.items():
        if own := [each for each in findings if each.kind == kind]:
            first = [label for label in map(_label, own[:NAMES_SHOWN]) if label]
            more = f" and {len(own) - len(first):,} more" if len(own) > len(first) else ""
            names = f": {'; '.join(first)}{more}" if first else ""
            lines.append(f"{wording.title} ({len(own):,}){names}. {wording.treatment}")
    return lines


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def first_few(names: Sequence[str], shown: int = 5) -> str:
    more = f" and {len(names) - shown:,} more" if len(names) > shown else ""
    return ", ".join(names[:shown]) + more


def listed(elements: Sequence[Element]) -> str:
    names = ", ".join(each.name for each in elements[-MEMBERS_SHOWN:])
    return f"{names} and {more:,} more" if (more := len(elements) - MEMBERS_SHOWN) > 0 else names


def _label(finding: Finding) -> str:
    name = "" if finding.table == "customers" else finding.name  # an account's number is personal data
    return " at ".join(part for part in (name, str(finding.origin)) if part)
