"""The base of a table's merge: each record as it was last imported, under its row's id."""

import gzip
import io
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from feeders.engine.merging import Values
from feeders.models import ImportBase, Network

RECORDS_A_LINE = 5000


@dataclass
class Base:
    """A record whose row staff have deleted has the negative of its id, also where others refer to it."""

    records: dict[int, Values] = field(default_factory=dict)
    left: dict[int, Values] = field(default_factory=dict)  # those that have left the files, and are retired


def load(network: Network | None, table: str, defaults: Mapping[str, Any]) -> Base | None:
    """A column that a later release has added takes its default."""
    stored = ImportBase.objects.filter(network=network, table=table).values_list("content", flat=True).first()
    if stored is None:
        return None
    base = Base()
    with gzip.open(io.BytesIO(stored)) as lines:
        for part, ids, columns in map(json.loads, lines):
            cells = (columns.get(name) or [value] * len(ids) for name, value in defaults.items())
            getattr(base, part).update(zip(ids, zip(*cells, strict=True), strict=True))
    return base


def save(network: Network | None, table: str, columns: list[str], base: Base) -> None:
    """Each line holds a batch of records by column, which is quick to read and packs well."""
    with gzip.open(packed := io.BytesIO(), "wb", compresslevel=1) as lines:
        for part, records in vars(base).items():
            waiting = iter(records)
            while ids := list(islice(waiting, RECORDS_A_LINE)):
                cells = dict(zip(columns, zip(*map(records.get, ids), strict=True), strict=True))
                lines.write(json.dumps([part, ids, cells], separators=(",", ":")).encode() + b"\n")
    if not ImportBase.objects.filter(network=network, table=table).update(content=packed.getvalue()):
        ImportBase.objects.create(network=network, table=table, content=packed.getvalue())


def names_in_files(network: Network, table: str) -> dict[int, str]:
    """Return, by id, what the files call each element, whatever staff have renamed it to."""
    base = load(network, table, {"name": ""}) or Base()
    return {pk: name for pk, (name,) in base.records.items()}
