"""Storing all that a network's files hold, and saying what changed."""

from feeders.formats.reading import NetworkReading
from feeders.services import import_findings, register
from foundation.errors import InputError
from foundation.services.imports import Counts, Intake


def store_reading(intake: Intake, name: str, reading: NetworkReading) -> Counts:
    intake.progress(0.9, "Storing the network")
    stored = register.store(name, reading.elements, customers=reading.customers, assets=reading.assets)
    import_findings.keep_for_network(stored.network, reading)
    if stored.removed and intake.rejected:
        raise InputError(
            f"skipping the {len(intake.rejected)} invalid rows would remove {stored.removed} elements "
            f"from the stored network; mend the rows instead. The first: {intake.rejected[0]}"
        )
    if stored.removed:
        intake.warn(f"{stored.removed} elements that the files no longer have are removed")
    for warning in stored.warnings:
        intake.warn(warning)
    if stored.rephased:
        intake.warn(
            f"{stored.rephased} accounts were on a phase that their load no longer has, and take its phases"
        )
    totals = {table: count for table, count in stored.totals.items() if count}
    details = {"network": stored.network.name, **totals, "removed": stored.removed}
    return Counts(stored.created, stored.updated, stored.unchanged, details, stored.changes)
