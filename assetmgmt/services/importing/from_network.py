"""The assets that come with a network's files, and those that stand on what the files have dropped."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from datetime import date
from functools import cache
from typing import Any

from django.db.models import Q
from django.utils import timezone

from assetmgmt.models import Asset, AssetClass
from assetmgmt.services import branch_rates, scoring
from feeders.engine.merging import Values
from feeders.formats.reading import AssetRecord
from feeders.models.networks import NAME_LENGTH
from feeders.services.merging import writing
from feeders.services.merging.run import Run
from feeders.services.merging.table import TableMerge
from foundation.changes import Change
from foundation.errors import InputError, Problem

_TEXTS = ("make", "model", "serial")
_OPTIONAL = ("longitude", "latitude", "installed_on", "rating_kva")
_DEFAULTS = {"name": "", "external_id": "", "asset_class": None, "branch": None}
_DEFAULTS |= dict.fromkeys(_OPTIONAL) | dict.fromkeys(_TEXTS, "")


def before_merge(run: Run) -> None:
    run.own_values["branches"] = branch_rates.own_rates(run.network)
    of_devices = Asset.objects.in_service().filter(device__network=run.network)
    run.attached["devices"].update(of_devices.values_list("device", flat=True))


def merge(run: Run, assets: Sequence[AssetRecord] | None) -> None:
    changed: set[int] = set()
    left: set[int | None] = set()  # branches that an asset is no longer on
    if assets is not None:
        merged = AssetMerge(run)
        merged.merge_assets(assets)
        changed = merged.written.keys() | merged.leaving
        left = {merged.stored[pk][merged.at["branch"]] for pk in changed & merged.stored.keys()}
    left.update(branch_rates.follow_devices(Asset.objects.filter(device__network=run.network)))
    changed |= _leave_dropped_elements(run)
    rewritten = run.own_values["branches"].keys() & run.tables["branches"].written.keys()

    def rescore() -> None:
        run.warnings += scoring.score_or_queue(changed)
        branch_rates.publish({*left, *rewritten})

    run.afterwards.append(rescore)


def _leave_dropped_elements(run: Run) -> set[int]:
    """Move each working asset to what has taken its branch's place, or else leave it without one."""
    lines, devices = run.tables["branches"], run.tables["devices"]
    if not (lines.leaving or devices.leaving):
        return set()
    placed = Asset.objects.in_service().filter(branch__network=run.network)
    moves: list[tuple[int, dict[str, Any]]] = []
    for pk, name, external_id, branch, device in placed.values_list(
        "pk", "name", "external_id", "branch", "device"
    ):
        if branch in lines.leaving:
            piece = next(iter(lines.succession.pieces(branch)), None)
            now = f"It moves to branch {lines.name_of(piece)}" if piece else "It is left without a branch"
            text, cells = (
                f"{now}, since {lines.name_of(branch)} is removed.",
                {"branch": piece, "device": None},
            )
        elif device in devices.leaving:
            text, cells = (
                f"It stays on its branch, though device {devices.name_of(device)} is removed.",
                {"device": None},
            )
        else:
            continue
        moves.append((pk, cells))
        run.changes.add(Change("moved", "assets", "asset", name, text, external_id))
    writing.update(Asset, moves)
    return {pk for pk, _ in moves}


class AssetMerge(TableMerge):
    TOGETHER = (("longitude", "latitude"),)
    MARK = "source_network"
    MAY_BE_UNSTATED = (*_OPTIONAL, *_TEXTS)

    def __init__(self, run: Run) -> None:
        super().__init__(run, "assets", Asset, _DEFAULTS, {"branch": "branches"})
        network = run.network
        unclaimed = Q(source_network=None) & (Q(branch=None) | Q(branch__network=network))
        own = Q(source_network=network) | unclaimed
        self._own, self._others = Asset.objects.filter(own), Asset.objects.exclude(own)
        self._class_names = dict(AssetClass.objects.values_list("pk", "name"))

    def merge_assets(self, assets: Sequence[AssetRecord]) -> None:
        named, class_id = self._by_name(assets), cache(self._class_id)
        branches, today = self.references[self.at["branch"]].ids, timezone.localdate()
        records = [
            (
                name,
                each.external_id or each.name,
                class_id(each.asset_class),
                branches.get((each.branch or "").lower()),
                *(None if value is None else float(value) for value in (each.longitude, each.latitude)),
                each.installed_on.isoformat() if each.installed_on and each.installed_on <= today else None,
                float(each.rating_kva) if each.rating_kva and each.rating_kva > 0 else None,
                *(text and text[:NAME_LENGTH] for text in (each.make, each.model, each.serial)),
            )
            for name, each in named.items()
        ]
        if early := sum((each.installed_on or today) > today for each in named.values()):
            self.run.warnings.append(
                f"{early:,} assets have a date of installation in the future, which is left out"
            )
        self.merge(records, [each.origin for each in named.values()])
        self.finish()

    def _by_name(self, assets: Sequence[AssetRecord]) -> dict[str, AssetRecord]:
        """An asset's name is unique among all classes and networks, which a GIS id need not be."""
        first: dict[tuple[str, str], AssetRecord] = {}
        for each in assets:
            first.setdefault((each.name.lower(), each.asset_class.lower()), each)
        if repeats := len(assets) - len(first):
            self.run.warnings.append(f"{repeats:,} rows repeat an asset and are left out")
        classes = Counter(name for name, _ in first)
        others = self._others.values_list("name", flat=True)
        taken, named, elsewhere = {name.lower() for name in others.iterator()}, {}, 0
        for (key, _), each in first.items():
            name = each.name if classes[key] == 1 else f"{each.asset_class} {each.name}"
            if name.lower() in taken:
                name, elsewhere = f"{name} ({self.run.network})", elsewhere + 1
            if max(len(name), len(each.external_id)) > NAME_LENGTH:
                raise InputError(
                    [Problem(f"an asset's name and id have at most {NAME_LENGTH} characters", each.origin)]
                )
            named[name] = each
        if elsewhere:
            self.run.warnings.append(
                f"{elsewhere:,} asset names are in use elsewhere, so “({self.run.network})” is added"
            )
        return named

    def _class_id(self, name: str) -> int:
        try:
            return AssetClass.objects.all().named(name).pk
        except InputError:
            added = AssetClass.objects.create(name=name[:NAME_LENGTH])
            self.run.warnings.append(
                f"the asset class {added} is added; its assets are scored once it has criteria"
            )
            self._class_names[added.pk] = added.name
            return added.pk

    def rows(self) -> tuple[Any, Any]:
        return self._own.exclude(status__in=Asset.GONE), self._own.filter(status__in=Asset.GONE)

    def read_rows(self, rows: Any) -> Iterator[tuple[int, Values]]:
        at = self.at["installed_on"]
        for pk, row in super().read_rows(rows):
            yield pk, (*row[:at], row[at] and row[at].isoformat(), *row[at + 1 :])

    def fixed_values(self) -> dict[str, Any]:
        return {"status": Asset.Status.IN_SERVICE.value, "retired_on": None}

    def mark(self, values: Values) -> int:
        return self.run.network.pk

    def in_words(self, at: int, value: Any) -> Any:
        return self._class_names.get(value) if at == self.at["asset_class"] else value

    def may_restore(self, pk: int) -> bool:
        """Only what an import has retired: one that staff have retired or replaced is gone."""
        restorable = Asset.objects.filter(pk=pk, status=Asset.Status.RETIRED, replaced_by=None)
        return pk in self.base.left and restorable.exists()

    def name_holders(self) -> dict[int, Values]:
        return self.stored | self.retired

    def before_writing(self) -> None:
        """A spare has left the GIS because it is in store."""
        self.leaving -= set(self._own.filter(status=Asset.Status.SPARE).values_list("pk", flat=True))

    def remove(self, ids: list[int], edited: set[int]) -> Collection[int]:
        """They are retired, with their inspections and failures."""
        today, at = date.isoformat(timezone.localdate()), self.at["installed_on"]
        status = Asset.Status.RETIRED.value
        writing.update(
            Asset,
            [(pk, {"status": status, "retired_on": max(today, self.stored[pk][at] or "")}) for pk in ids],
        )
        return ids
