"""Storing a whole network: all of it or none, and a repeat changes nothing."""

import hashlib
import json
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from auditlog.context import disable_auditlog
from django.db import transaction
from django.db.models import F, ProtectedError, RestrictedError

from feeders.engine import validation
from feeders.engine.elements import Element, Elements
from feeders.models import Network, retirement
from feeders.models.networks import NAME_LENGTH
from feeders.services import after_edits
from feeders.services.records import REFERENCES, TABLES, Table, read_elements
from foundation.errors import Conflict, InputError, Problem

BATCH_ROWS = 500
_LATER_FIELDS = {"phases", "external_id", "conductor", "is_impedance_estimated", "feeder_name", "bends"}
_LATER_FIELDS |= {"is_modelled_at_peak"}


@dataclass
class Stored:
    network: Network
    created: int = 0
    updated: int = 0
    unchanged: int = 0
    removed: int = 0
    rephased: int = 0  # accounts that were on a phase which their load no longer has
    totals: dict[str, int] = field(default_factory=dict)  # elements by table


def store(name: str, elements: Elements, *, simulated: bool = False) -> Stored:
    """Create the network, or bring it up to date with its file.

    An element whose record is as it was last imported keeps what staff have edited since. One that has left
    the file is removed, or retired if history refers to it; one that staff added stays. For a dry run, roll
    back a transaction around this call.
    """
    if not 0 < len(name.strip()) <= NAME_LENGTH:
        raise InputError(f"a network's name has 1 to {NAME_LENGTH} characters")
    if problems := [*_long_names(elements), *validation.check(elements)]:
        raise InputError(problems)
    with transaction.atomic(), disable_auditlog():
        network, is_new = Network.objects.select_for_update().get_or_create(
            name__iexact=name.strip(), defaults={"name": name.strip(), "is_simulated": simulated}
        )
        stored, off_normal = Stored(network), after_edits.devices_off_normal(network)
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
            after_edits.keep_normal_states(network, off_normal)
            stored.rephased = after_edits.keep_accounts_on_their_loads(network)
    return stored


class _Known(NamedTuple):
    pk: int
    name: str
    digest: str
    is_retired: bool


def _write(
    table: Table, records: tuple[Element, ...], stored: Stored, ids: dict[str, dict[str, int]]
) -> list[int]:
    """Add, revive and update one table's rows. Returns the ids of those that have left the file."""
    matches, others = _match(table, records, stored.network)
    new: list[Any] = []
    changed: list[Any] = []
    for record in records:
        values = table.values(record)
        digest, known = _digest(values), matches.get(record.name.lower())
        if known and not known.is_retired and digest == known.digest:
            stored.unchanged += 1
            continue
        for column in REFERENCES.keys() & values.keys():
            values[f"{column}_id"] = ids[REFERENCES[column]][values.pop(column).lower()]
        if known and not known.is_retired:
            stored.updated += 1
            if known.name.lower() != record.name.lower():
                values |= {"name": known.name, "imported_name": record.name}
        else:
            stored.created += 1
        row = table.model(pk=known and known.pk, network=stored.network, import_digest=digest, **values)
        (changed if known else new).append(row)
    table.model.objects.bulk_create(new, BATCH_ROWS)
    overwritten = [*table.columns, "import_digest", "imported_name", "retired_at"]
    table.model.objects.bulk_create(
        changed, BATCH_ROWS, update_conflicts=True, update_fields=overwritten, unique_fields=["pk"]
    )
    stored.totals[table.name] = len(records)
    ids[table.name] = {name: each.pk for name, each in matches.items()}
    ids[table.name] |= {row.name.lower(): row.pk for row in new}
    return [each.pk for each in others if each.digest]


def _match(
    table: Table, records: tuple[Element, ...], network: Network
) -> tuple[dict[str, _Known], list[_Known]]:
    """Return the row of each record that has one, by lower-case name, and the other rows in service.

    A row that staff have renamed is known by its name in the file, until the file has the new name instead.
    """
    in_file = {record.name.lower(): record for record in records}
    rows = table.model.with_retired.filter(network=network)
    rows = rows.order_by(F("retired_at").desc(nulls_first=True), "-imported_name")
    matches: dict[str, _Known] = {}
    others = []
    for pk, name, imported_name, digest, retired_at in rows.values_list(
        "pk", "name", "imported_name", "import_digest", "retired_at"
    ):
        known = _Known(pk, name, digest, retired_at is not None)
        free = [key for key in (imported_name.lower(), name.lower()) if key in in_file and key not in matches]
        if free:
            matches[free[0]] = known
        elif not known.is_retired:
            others.append(known)
    renamed = {each.name.lower(): key for key, each in matches.items() if not each.is_retired}
    for name, key in renamed.items():
        if name in in_file and (name not in matches or matches[name].is_retired):
            noun, record = table.model._meta.verbose_name, in_file[name]
            reason = (
                f"{noun} {in_file[key].name} has been renamed {record.name}; give one of them another name"
            )
            raise Conflict(reason, record.origin)
    return matches, others


def _remove(table: Table, ids: list[int]) -> None:
    try:
        retirement.remove(table.model, ids)
    except (ProtectedError, RestrictedError) as error:
        reason = f"is on one of the {table.name} that the file no longer has; move or delete it first"
        raise Conflict(
            Problem(f"{row._meta.verbose_name} {row} {reason}") for row in error.args[1]
        ) from error


def _digest(values: dict[str, Any]) -> str:
    # A record that gives none of the later fields must keep the digest that it had before them.
    values = {column: value for column, value in values.items() if value or column not in _LATER_FIELDS}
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
