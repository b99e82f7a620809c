"""Storing all that a network's files hold, and saying what changed."""

from feeders.engine.merging import Side
from feeders.formats.reading import NetworkReading
from feeders.models import Network
from feeders.services import import_findings, register
from feeders.services.merging.wording import stay_deleted
from feeders.services.snapshots import snapshot
from foundation.errors import InputError
from foundation.services.imports import Counts, Intake


def unsupplied_loads(network: Network) -> list[str]:
    """Staff's edits and the files' changes may each be sound, and yet together cut loads off."""
    normal = snapshot(network).normal
    return [name for name, load in normal.loads.items() if not normal.is_fed(normal.bus(load.bus))]


def store_reading(intake: Intake, name: str, reading: NetworkReading, prefer: Side | None = None) -> Counts:
    intake.progress(0.9, "Storing the network")
    stored = register.store(
        name, reading.elements, customers=reading.customers, assets=reading.assets, prefer=prefer
    )
    import_findings.keep_for_network(stored.network, reading)
    if stored.removed and intake.rejected:
        raise InputError(
            f"skipping the {len(intake.rejected)} invalid rows would remove {stored.removed} elements "
            f"from the stored network; mend the rows instead. The first: {intake.rejected[0]}"
        )
    if stored.removed:
        intake.warn(f"Records that the files no longer have, and that are removed: {stored.removed:,}.")
    if stored.left_deleted:
        intake.warn(stay_deleted(stored.left_deleted))
    for warning in stored.warnings:
        intake.warn(warning)
    if stored.rephased:
        intake.warn(
            f"{stored.rephased} accounts were on a phase that their load no longer has, and take its phases"
        )
    counts = stored.totals | {
        "loads_with_no_supply": len(unsupplied_loads(stored.network)) if stored.is_rewired else 0,
        "removed_in_use": stored.removed_in_use,
        "conflicts_found": stored.changes.counts["conflict"],
        "changes_not_listed": stored.changes.unlisted,
    }
    details = {"network": stored.network.name, **{key: n for key, n in counts.items() if n}}
    return Counts(
        stored.created,
        stored.updated,
        stored.unchanged,
        details | {"removed": stored.removed},
        stored.changes,
    )
