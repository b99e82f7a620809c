"""The base of a network that was stored before bases were kept.

Each of its rows has the digest of its record as imported. That record is found again by trying, field by
field, what the row has now, what the files have now, and what the change log says that staff replaced.
"""

import hashlib
import json
from collections import defaultdict
from contextlib import suppress
from itertools import islice, product
from typing import TYPE_CHECKING, Any

from auditlog.models import LogEntry
from django.contrib.contenttypes.models import ContentType
from django.core.exceptions import ValidationError

from feeders.engine.merging import Values, is_same
from feeders.formats import primitives
from feeders.services.merging.bases import Base

if TYPE_CHECKING:
    from feeders.services.merging.elements import ElementMerge

MOST_TRIES = 512
# The fields of a digest, in their order.
DIGESTED = {
    "buses": "name kv x y latitude longitude",
    "branches": "name from_bus to_bus kind length_km r_ohm x_ohm r0_ohm x0_ohm rating_kva failure_rate "
    "temporary_rate repair_hours primitive",
    "sources": "name bus kv voltage_pu angle_deg primitive",
    "devices": "name branch end kind control normally_open switch_minutes success_probability",
    "regulators": "name branch end tap_pu min_tap_pu max_tap_pu step_pu",
    "loads": "name bus customers kw peak_kw kvar sector priority legs leg_kv p_exponent q_exponent vlow_pu "
    "vmin_pu vmax_pu rated_at_limits",
    "generators": "name bus kw_min kw_max kvar_min kvar_max grid_forming kw kvar rating_kva legs leg_kv "
    "vmin_pu vmax_pu fault_response subtransient_pu",
    "shunts": "name bus primitive is_on is_switched",
}


def digest(values: dict[str, Any]) -> str:
    text = json.dumps(values, default=lambda number: number.item())
    return hashlib.blake2b(text.encode(), digest_size=16).hexdigest()


def recover_base(merge: "ElementMerge") -> Base:
    in_service, _ = merge.rows()
    digests = dict(in_service.exclude(import_digest="").values_list("pk", "import_digest"))
    if not digests and not _log(merge).exists():
        return Base()
    recovery = _Recovery(merge)
    records = {pk: recovery.base_of(pk, each) for pk, each in digests.items()}
    return Base(records | recovery.deleted(records))


def _log(merge: "ElementMerge") -> Any:
    """Imports leave no entries in it, so each is staff's."""
    return LogEntry.objects.filter(content_type=ContentType.objects.get_for_model(merge.model)).order_by("pk")


class _Recovery:
    def __init__(self, merge: "ElementMerge") -> None:
        self._merge, self._digested = merge, DIGESTED[merge.table].split()
        self._by_name = {record[0].lower(): at for at, record in enumerate(merge.records)}
        self._by_digest = {digest(self._as_filed(at)): at for at in range(len(merge.records))}
        self._replaced: dict[int, dict[str, list[Any]]] = defaultdict(lambda: defaultdict(list))
        for pk, changes in (
            _log(merge).filter(action=LogEntry.Action.UPDATE).values_list("object_id", "changes")
        ):
            for column in merge.at.keys() & (changes or {}).keys() if pk in merge.stored else ():
                with suppress(ValidationError):
                    field, text = merge.model._meta.get_field(column), changes[column][0]
                    self._replaced[pk][column].append(None if text == "None" else field.to_python(text))

    def base_of(self, pk: int, stored_digest: str) -> Values:
        merge, ours, replaced = self._merge, self._merge.stored[pk], self._replaced[pk]
        if (at := self._by_digest.get(stored_digest)) is not None:
            return self._whole(dict(zip(merge.columns, merge.records[at], strict=True)))
        names = [*replaced["name"], ours[0]]
        at = next((self._by_name[name.lower()] for name in names if name.lower() in self._by_name), None)
        options = [self._options(column, ours, at, replaced[column]) for column in self._digested]
        for tried in islice(product(*options), MOST_TRIES):
            if (
                digest({name: each[1] for name, each in zip(self._digested, tried, strict=True)})
                == stored_digest
            ):
                return self._whole({name: each[0] for name, each in zip(self._digested, tried, strict=True)})
        return self._likely(ours, ours if at is None else merge.records[at], replaced)

    def deleted(self, known: dict[int, Values]) -> dict[int, Values]:
        """Return the records whose rows staff have deleted, under those rows' ids."""
        merge = self._merge
        present = {each[0].lower() for each in (*known.values(), *merge.stored.values())}
        entries = _log(merge).filter(action=LogEntry.Action.DELETE).values_list("object_id", "changes")
        last = {
            changes["name"][0].lower(): pk
            for pk, changes in entries
            if changes
            and changes.get("network", [None])[0] == str(merge.run.network.pk)
            and pk not in merge.stored
        }
        return {
            pk: merge.records[self._by_name[name]]
            for name, pk in last.items()
            if name in self._by_name and name not in present
        }

    def _as_filed(self, at: int) -> dict[str, Any]:
        values = {column: getattr(self._merge.elements[at], column) for column in self._digested}
        return values | (
            {"primitive": primitives.to_json(values["primitive"])} if values.get("primitive") else {}
        )

    def _options(
        self, column: str, ours: Values, at: int | None, replaced: list[Any]
    ) -> list[tuple[Any, Any]]:
        """Return each value that the base may have had, with the form in which it was digested."""
        merge, position = self._merge, self._merge.at[column]
        options = [(value, self._digested_as(position, value)) for value in (*replaced, ours[position])]
        if at is not None:
            options.append((merge.records[at][position], self._as_filed(at)[column]))
        return list({repr(digested): (value, digested) for value, digested in options}.values())

    def _digested_as(self, position: int, value: Any) -> Any:
        if other := self._merge.references.get(position):
            return other.base.records.get(value, (None,))[0]
        if value and self._merge.columns[position] == "primitive":
            return primitives.to_json(primitives.from_json(value))  # PostgreSQL sorts the keys
        return value

    def _whole(self, values: dict[str, Any]) -> Values:
        """A field that has been added since was at its default."""
        defaults = zip(self._merge.columns, self._merge.defaults, strict=True)
        return tuple(values[name] if name in self._digested else default for name, default in defaults)

    def _likely(self, ours: Values, theirs: Values, replaced: dict[str, list[Any]]) -> Values:
        """Take it that staff edited what the log shows, and filled in what the files do not give."""
        values = {}
        for name, default, our, their in zip(
            self._merge.columns, self._merge.defaults, ours, theirs, strict=True
        ):
            values[name] = (
                replaced[name][0] if replaced[name] else default if is_same(their, default) else our
            )
        return self._whole(values)
