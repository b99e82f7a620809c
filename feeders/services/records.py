"""The link between the register's rows and the engine's records. Their fields have the same names."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from feeders import models
from feeders.engine import elements
from feeders.formats import primitives

REFERENCES = {"bus": "buses", "from_bus": "buses", "to_bus": "buses", "branch": "branches"}


@dataclass(frozen=True)
class Table:
    name: str
    model: Any
    record: type[elements.Element]

    @cached_property
    def columns(self) -> list[str]:
        return [field.name for field in fields(self.record) if field.name != "origin"]

    def read(self, network: models.Network) -> tuple[Any, ...]:
        lookups = [f"{column}__name" if column in REFERENCES else column for column in self.columns]
        rows = self.model.objects.filter(network=network).order_by("id").values_list(*lookups)
        return tuple(self._record(dict(zip(self.columns, row, strict=True))) for row in rows)

    def _record(self, values: dict[str, Any]) -> elements.Element:
        if values.get("primitive") is not None:
            values["primitive"] = primitives.from_json(values["primitive"])
        for pairs in values.keys() & {"legs", "bends"}:
            values[pairs] = tuple(map(tuple, values[pairs]))
        return self.record(**values)


# Each table comes after those that it refers to.
TABLES = [
    Table("buses", models.Bus, elements.Bus),
    Table("branches", models.Branch, elements.Branch),
    Table("sources", models.Source, elements.Source),
    Table("devices", models.Device, elements.Device),
    Table("regulators", models.Regulator, elements.Regulator),
    Table("loads", models.Load, elements.Load),
    Table("generators", models.Generator, elements.Generator),
    Table("shunts", models.Shunt, elements.Shunt),
]
IEDS = Table("ieds", models.Ied, elements.Ied)


def read_elements(network: models.Network) -> elements.Elements:
    return elements.Elements(**{table.name: table.read(network) for table in TABLES})
