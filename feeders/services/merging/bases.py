"""The base of a table's merge: each record as it was last imported, under its row's id."""

import json
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from feeders.engine.merging import Values
from feeders.models import ImportBase, Network


@dataclass
class Base:
    """A record whose row staff have deleted has the negative of its id, also where others refer to it."""

    records: dict[int, Values] = field(default_factory=dict)
    left: dict[int, Values] = field(default_factory=dict)  # those that have left the files, and are retired


def load(network: Network, table: str, defaults: Mapping[str, Any]) -> Base | None:
    """A column that a later release has added takes its default."""
    stored = ImportBase.objects.filter(network=network, table=table).values_list("content", flat=True).first()
    if stored is None:
        return None
    parts = {}
    for part, columns in json.loads(zlib.decompress(stored)).items():
        ids = columns["id"]
        rows = zip(
            *(columns.get(name) or [value] * len(ids) for name, value in defaults.items()), strict=True
        )
        parts[part] = dict(zip(ids, rows, strict=True))
    return Base(**parts)


def save(network: Network, table: str, columns: list[str], base: Base) -> None:
    content = {
        part: {"id": list(rows)}
        | {name: [row[at] for row in rows.values()] for at, name in enumerate(columns)}
        for part, rows in vars(base).items()
    }
    packed = zlib.compress(json.dumps(content, separators=(",", ":")).encode(), level=1)
    if not ImportBase.objects.filter(network=network, table=table).update(content=packed):
        ImportBase.objects.create(network=network, table=table, content=packed)


def names_in_files(network: Network, table: str) -> dict[int, str]:
    """Return, by id, what the files call each element, whatever staff have renamed it to."""
    base = load(network, table, {"name": ""}) or Base()
    return {pk: name for pk, (name,) in base.records.items()}
