"""What a reader of the indices must be told: what was assumed, and why a figure is missing."""

from collections.abc import Iterator
from typing import Any

from reliability.services.major_events import MajorEvents
from reliability.services.selection import Records

FEW_DAYS = 100


def about(result: dict[str, Any], years: list[int], records: Records, major: MajorEvents) -> list[str]:
    return [*_of_outages(result, records), *_of_denominators(result), *_of_thresholds(years, major)]


def _of_outages(result: dict[str, Any], records: Records) -> Iterator[str]:
    if records.is_simulated:
        yield "These figures come from simulated outages."
    if records.leaves_out_simulated:
        yield "Outages on simulated networks are left out."
    if not (result["outages"] or result["momentary_events"]):
        yield "No restored outage is recorded for this selection."
    if still_open := result["open_outages"]["outages"]:
        yield f"Outages still open, and not counted until they are restored: {still_open:,}."


def _of_denominators(result: dict[str, Any]) -> Iterator[str]:
    source = result["customers_served_source"]
    if source is None:
        yield (
            "Customers served are not known, so there is no SAIFI or SAIDI. "
            "Enter or import them, or state their number with the period."
        )
    elif source == "register":
        yield (
            "No customers served are entered, so those of today's loads in the register were used: "
            f"{result['customers_served']:,.0f}. A network that is there only for a trial counts too."
        )
    elif "table for" in source:
        yield f"Customers served are not entered for every year. Used: {source}."
    if result["by"] in ("feeder", "substation"):
        groups = result["groups"].values()
        unknown = sum(group["customers_served"] is None for group in groups)
        if unknown:
            yield (
                f"Customers served are not known for {unknown:,} of {len(groups):,} {result['by']}s. "
                "These have a contribution to the system's SAIFI and SAIDI, but none of their own."
            )


def _of_thresholds(years: list[int], major: MajorEvents) -> Iterator[str]:
    if without := [str(year) for year in years if year not in major.thresholds]:
        which = ", ".join(without) if len(without) <= 5 else f"{len(without)} of these years"
        yield f"Major event days cannot be told in {which}: there is too little earlier history for a T_MED."
    for year, threshold in major.thresholds.items():
        if threshold.days is None:
            yield f"T_MED for {year} is the one entered with its targets."
        elif threshold.days < FEW_DAYS:
            yield f"T_MED for {year} rests on only {threshold.days} days with an interruption."
