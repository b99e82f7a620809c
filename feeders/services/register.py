"""Storing a whole network: all of it or none, and a repeat changes nothing."""

import hashlib
import json
from dataclasses import dataclass, field
from typing import Any

from auditlog.context import disable_auditlog
from django.db import transaction
from django.db.models import ProtectedError, RestrictedError

from feeders.engine import validation
from feeders.engine.elements import Element, Elements
from feeders.models import Network
from feeders.models.networks import NAME_LENGTH
from feeders.services.records import REFERENCES, TABLES, Table, read_elements
from foundation.errors import Conflict, InputError, Problem

BATCH_ROWS = 500


@dataclass
class Stored:
    network: Network
    created: int = 0
    updated: int = 0
    unchanged: int = 0
    removed: int = 0
    totals: dict[str, int] = field(default_factory=dict)  # elements by table


def store(name: str, elements: Elements, *, simulated: bool = False) -> Stored:
    """Create the network, or bring it up to date with its file.

    An element whose record is as it was last imported keeps what staff have edited since. One that has left
    the file is removed; one that staff added stays. For a dry run, roll back a transaction around this call.
    """
    if not 0 < len(name.strip()) <= NAME_LENGTH:
        raise InputError(f"a network's name has 1 to {NAME_LENGTH} characters")
    if problems := [*_long_names(elements), *validation.check(elements)]:
        raise InputError(problems)
    with transaction.atomic(), disable_auditlog():
        network, is_new = Network.objects.select_for_update().get_or_create(
            name__iexact=name.strip(), defaults={"name": name.strip(), "is_simulated": simulated}
        )
        stored = Stored(network)
        ids: dict[str, dict[str, int]] = {}
        gone = [_write(table, getattr(elements, table.name), stored, ids) for table in TABLES]
        for table, gone_ids in reversed(list(zip(TABLES, gone, strict=True))):
            _remove(table, gone_ids)
            stored.removed += len(gone_ids)
        if stored.created or stored.updated or stored.removed:
            network.mark_changed()
            if not is_new and (problems := validation.check(read_elements(network))):
                raise Conflict(
                    Problem(f"with the changes that staff have made, {p.reason}") for p in problems
                )
    return stored


def _write(
    table: Table, records: tuple[Element, ...], stored: Stored, ids: dict[str, dict[str, int]]
) -> list[int]:
    """Add and update one table's rows. Returns the ids of those that have left the file."""
    rows = table.model.objects.filter(network=stored.network)
    known = {
        name.lower(): (pk, digest) for name, pk, digest in rows.values_list("name", "pk", "import_digest")
    }
    new: list[Any] = []
    changed: list[Any] = []
    for record in records:
        values = table.values(record)
        digest = _digest(values)
        pk, last_digest = known.pop(record.name.lower(), (None, None))
        if digest == last_digest:
            stored.unchanged += 1
            continue
        for column in REFERENCES.keys() & values.keys():
            values[f"{column}_id"] = ids[REFERENCES[column]][values.pop(column).lower()]
        row = table.model(pk=pk, network=stored.network, import_digest=digest, **values)
        (changed if pk else new).append(row)
    table.model.objects.bulk_create(new, BATCH_ROWS)
    overwritten = [*table.columns, "import_digest"]
    table.model.objects.bulk_create(
        changed, BATCH_ROWS, update_conflicts=True, update_fields=overwritten, unique_fields=["pk"]
    )
    stored.created += len(new)
    stored.updated += len(changed)
    stored.totals[table.name] = len(records)
    ids[table.name] = {name.lower(): pk for name, pk in rows.values_list("name", "pk")}
    return [pk for pk, digest in known.values() if digest]


def _remove(table: Table, ids: list[int]) -> None:
    try:
        for start in range(0, len(ids), BATCH_ROWS):
            table.model.objects.filter(pk__in=ids[start : start + BATCH_ROWS]).delete()
    except (ProtectedError, RestrictedError) as error:
        reason = f"is on one of the {table.name} that the file no longer has; move or delete it first"
        raise Conflict(
            Problem(f"{row._meta.verbose_name} {row} {reason}") for row in error.args[1]
        ) from error


def _digest(values: dict[str, Any]) -> str:
    # Records had no phases at first, and one that gives none must keep its digest.
    values = {column: value for column, value in values.items() if (column, value) != ("phases", "")}
    return hashlib.blake2b(
        json.dumps(values, default=lambda number: number.item()).encode(), digest_size=16
    ).hexdigest()


def _long_names(elements: Elements) -> list[Problem]:
    return [
        Problem(f"a name has at most {NAME_LENGTH} characters", element.origin)
        for table in TABLES
        for element in getattr(elements, table.name)
        if len(element.name) > NAME_LENGTH
    ]
