"""Keeping what imports find amiss in their files, and telling which of it still holds."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import islice
from typing import Any, NamedTuple

from auditlog.models import LogEntry
from django.contrib.contenttypes.models import ContentType
from django.db.models import Count, Max, Value
from django.db.models.functions import Lower
from django.utils import timezone

from feeders.engine.findings import Finding
from feeders.formats.reading import NetworkReading
from feeders.models import Customer, ImportFinding, Network
from feeders.services.merging import bases
from feeders.services.records import TABLES
from foundation.errors import Origin
from foundation.services import bulk

BATCH_ROWS = 500
EDITED = "It has been edited here since; the files may still need mending."
_MODELS = {table.name: table.model for table in TABLES}
_AS_FOUND = ("kind", "reason", "name", "external_id", "longitude", "latitude", "bus", "load")


class _Row(NamedTuple):
    """The element or account that a finding is about, as the register has it now."""

    pk: int
    name: str
    load: str = ""


def keep_for_network(network: Network, reading: NetworkReading) -> None:
    """Replace the findings of the last import of the network's files, unless they are the same."""
    imported = {
        table: {each.name.lower() for each in getattr(reading.elements, table)}
        for table in {each.table for each in reading.findings} & _MODELS.keys()
    }
    if any(each.table == "customers" for each in reading.findings):
        imported["customers"] = {each.account.lower() for each in reading.customers or ()}
    earlier = network.import_findings.filter(importer="network")
    kept = [(_finding(each), each.was_imported) for each in earlier.values_list(named=True).iterator()]
    if kept != [(each, each.name.lower() in imported.get(each.table, ())) for each in reading.findings]:
        earlier.delete()
        _insert(network, "network", reading.findings, imported)


def keep_for_customers(
    network: Network, findings: Sequence[Finding], *, files: Collection[str], read: Collection[str]
) -> None:
    """Replace the findings about those files and the accounts read, since a file may hold only some."""
    earlier = network.import_findings.filter(element_table="customers").values_list(
        "pk", "importer", "file", "name"
    )
    outdated = [
        pk
        for pk, importer, file, account in earlier.iterator()
        if account.lower() in read or (importer == "customers" and file in files)
    ]
    for batch in _batches(outdated):
        ImportFinding.objects.filter(pk__in=batch).delete()
    stored = _accounts(network, [each.name for each in findings])
    _insert(network, "customers", findings, {"customers": stored.keys()})


def stamp(network: Network) -> tuple[int, datetime | None]:
    """Return a value that changes whenever the kept findings do."""
    totals = network.import_findings.aggregate(count=Count("pk"), last=Max("found_at"))
    return totals["count"], totals["last"]


def still_true(network: Network) -> Iterator[Finding]:
    """Yield the kept findings under today's names.

    One lapses when staff delete its element, or add the element that the import had to leave out.
    """
    by_table = defaultdict(list)
    for kept in network.import_findings.values_list(named=True).iterator():
        by_table[kept.element_table].append(kept)
    for table, own in by_table.items():
        if table not in (*_MODELS, "customers"):
            yield from map(_finding, own)
            continue
        is_accounts = table == "customers"
        rows = _accounts(network, [each.name for each in own]) if is_accounts else _elements(network, table)
        edited_at = _edits(_MODELS.get(table, Customer), since=min(each.found_at for each in own))
        for kept in own:
            row = rows.get(f"id:{kept.external_id}") or rows.get(kept.name.lower())
            if kept.was_imported != (row is not None) and kept.kind != "unknown_code":  # that is of many
                continue
            finding = _finding(kept)
            if row and edited_at.get(row.pk, kept.found_at) > kept.found_at:
                finding = replace(finding, reason=f"{finding.reason} {EDITED}")
            yield replace(finding, name=row.name, load=row.load or finding.load) if row else finding


def _insert(network: Network, importer: str, findings: Iterable[Finding], imported: dict[str, Any]) -> None:
    shared = network.pk, importer, bulk.moment(timezone.now())
    columns = ["network_id", "importer", "found_at", "was_imported", "branches", "customers"]
    columns += ["element_table", "file", "file_row"]
    rows = (
        (
            *shared,
            each.name.lower() in imported.get(each.table, ()),
            json.dumps(each.branches),
            each.customers,
            each.table,
            each.origin.file,
            each.origin.row,
            *(getattr(each, column) for column in _AS_FOUND),
        )
        for each in findings
    )
    while batch := list(islice(rows, 10 * BATCH_ROWS)):
        bulk.insert_new(ImportFinding, [*columns, *_AS_FOUND], batch)


def _finding(kept: Any) -> Finding:
    return Finding(
        **{column: getattr(kept, column) for column in _AS_FOUND},
        table=kept.element_table,
        origin=Origin(kept.file, kept.file_row),
        customers=kept.customers,
        branches=tuple(kept.branches),
    )


def _elements(network: Network, table: str) -> dict[str, _Row]:
    """Return them by all that a file may know them by: their name there or here, and their id."""
    stored = list(_MODELS[table].objects.filter(network=network).values_list("pk", "name", "external_id"))
    in_files = bases.names_in_files(network, table)
    rows = {name.lower(): _Row(pk, name) for pk, name, _ in stored}
    rows |= {in_files[pk].lower(): _Row(pk, name) for pk, name, _ in stored if pk in in_files}
    return rows | {f"id:{external_id}": _Row(pk, name) for pk, name, external_id in stored if external_id}


def _accounts(network: Network, accounts: Sequence[str]) -> dict[str, _Row]:
    customers = Customer.objects.filter(network=network).order_by()
    if len(accounts) <= BATCH_ROWS:
        customers = customers.alias(key=Lower("account")).filter(key__in=[Lower(Value(a)) for a in accounts])
    wanted = {account.lower() for account in accounts}
    rows = customers.values_list("pk", "account", "load__name").iterator()
    return {key: _Row(*row) for row in rows if (key := row[1].lower()) in wanted}


def _edits(model: Any, since: datetime) -> dict[int, datetime]:
    """Return when staff last changed each row. Imports leave no such entries in the change log."""
    entries = LogEntry.objects.filter(content_type=ContentType.objects.get_for_model(model))
    return dict(
        entries.filter(timestamp__gt=since).order_by("timestamp").values_list("object_id", "timestamp")
    )


def _batches(items: Sequence[int]) -> Iterator[Sequence[int]]:
    return (items[start : start + BATCH_ROWS] for start in range(0, len(items), BATCH_ROWS))
