"""Load limits that would give the allocated hazards which a budget does not pay for."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from assetmgmt.engine.blocks import Reals
from assetmgmt.engine.maintenance.derating import LoadLaw, RuleOfThumb, Thermal, derate
from assetmgmt.models import Asset, AssetSettings
from assetmgmt.models.maintenance_plans import MaintenanceStudy
from assetmgmt.services.maintenance import effects
from assetmgmt.services.maintenance.allocating import wanted_gain
from assetmgmt.services.maintenance.baseline import UNFED, Baseline
from assetmgmt.services.maintenance.improvement import Improvement
from assetmgmt.services.maintenance.questions import DeratingQuestion
from feeders.engine.elements import Branch
from foundation.errors import InputError
from foundation.wording import money

TRANSFORMER_EXPONENT = 0.833  # PSERC Table 4.9


@dataclass(frozen=True)
class _Carrier:
    """What carries a branch's load: its asset with a loading criterion, or else the branch itself."""

    row: int
    asset: str | None
    hazard: float
    size: float
    shape: float
    rating_kva: float | None
    peak_percent: float = np.nan


def advise(question: DeratingQuestion) -> MaintenanceStudy:
    asked = question.cleaned_data
    baseline = Baseline(asked["network"])
    adviser, notes = _Adviser(baseline, asked["method"]), list[str]()
    if asked["asset"]:
        name = Asset.objects.named(asked["asset"]).name
        carrier = next((each for each in adviser.assets() if each.asset == name), None)
        if carrier is None or not carrier.rating_kva:
            raise InputError(
                f"{name} needs a rating and a loading criterion, in service in {baseline.network}"
            )
        advice = [adviser.advice(carrier, carrier.hazard, asked["hazard"], asked["peak_kva"])]
    else:
        advice, notes = _beyond_the_budget(question, adviser)
    if any(each["peak_source"] == "loads" for each in advice):
        notes.append("Where no peak was measured, the peaks of the loads beyond are added up, which is high.")
    if any(each["verdict"] == "derate" for each in advice):
        notes.append(
            "A limit above the peak holds the hazard against load growth; it does not lower it today."
        )
    return MaintenanceStudy(
        kind=MaintenanceStudy.Kind.DERATING,
        question=question.as_json(),
        result={"deratings": advice, "notes": notes},
        **baseline.stamp(),
    )


def _beyond_the_budget(
    question: DeratingQuestion, adviser: "_Adviser"
) -> tuple[list[dict[str, Any]], list[str]]:
    improvement, budget = Improvement(adviser.baseline), question.cleaned_data["budget"]
    frontier, gain = improvement.frontier(next(iter(question.targets))), wanted_gain(question, improvement)
    price = frontier.price_of_gain(gain)
    needed = frontier.reductions(price)
    paid = frontier.reductions(min(frontier.price_of_budget(budget), price))
    carriers = {each.row: each for each in sorted(adviser.assets(), key=lambda each: each.hazard)}
    advice, unrated = [], 0
    for row in np.flatnonzero(needed > paid).tolist():
        carrier = carriers.get(row) or adviser.bare(row)
        if not carrier.rating_kva:
            unrated += 1
            continue
        # It takes the same share off its hazard as its branch must.
        shares = 1 - np.array([paid[row], needed[row]]) / adviser.baseline.rates[row]
        advice.append(adviser.advice(carrier, *(carrier.hazard * shares).tolist()))
    notes = [
        f"Maintenance alone would cost {money(frontier.cost(price))}, and the budget is {money(budget)}."
    ]
    if gain > frontier.most_gain:
        notes.append("The target cannot be reached, so every branch is allocated its floor.")
    if unrated:
        notes.append(f"{unrated} branches fall short but have no rating, so they get no limit.")
    return sorted(
        advice, key=lambda each: (each["peak_fits"] is True, -each["peak_kva"] / each["limit_kva"])
    ), notes


class _Adviser:
    def __init__(self, baseline: Baseline, method: str) -> None:
        self.baseline, self.method, self.thermal = baseline, method, AssetSettings.current()
        topology = baseline.case.topology
        peaks = [
            np.hypot(1, (each.kvar or 0) / (each.kw or np.inf)) * (each.peak_kw or each.kw)
            for each in topology.elements.loads
        ]
        by_name = dict(zip((load.name for load in topology.elements.loads), peaks, strict=True))
        loads = baseline.grid.loads
        self.peaks_kva: Reals = baseline.grid.sum_below(
            loads["at"], np.array([by_name[n] for n in loads["name"]])
        )

    def assets(self) -> Iterator[_Carrier]:
        baseline = self.baseline
        ratings = dict(baseline.assets.values_list("pk", "rating_kva"))
        for fleet in baseline.fleets:
            if not effects.loaded_criteria(fleet):
                continue
            by_criterion, peaks = fleet.cohort.hazard_by_criterion(), effects.peaks_percent(fleet)
            for at, row in enumerate(baseline.rows(fleet.branch_ids).tolist()):
                if row != UNFED:
                    pk, hazard = fleet.ids[at], float(by_criterion[at].sum())
                    shape = np.average(fleet.cohort.model.shapes, weights=by_criterion[at] + 1e-300)
                    rating = ratings[pk] or self._branch(row).rating_kva
                    yield _Carrier(
                        row, baseline.asset_names[pk], hazard, fleet.sizes[at], shape, rating, peaks[at]
                    )

    def bare(self, row: int) -> _Carrier:
        branch, shape = self._branch(row), self.baseline.settings.derating_shape
        size = (branch.length_km or 1.0) if branch.kind in ("line", "cable") else 1.0
        return _Carrier(row, None, float(self.baseline.rates[row]), size, shape, branch.rating_kva)

    def advice(
        self, carrier: _Carrier, hazard: float, allocated: float, peak_kva: float | None = None
    ) -> dict[str, Any]:
        grid, rating_kva, source = self.baseline.grid, carrier.rating_kva or 0.0, "given"
        place = grid.branches["at"][carrier.row]
        if peak_kva is None and not np.isnan(carrier.peak_percent):
            peak_kva, source = float(carrier.peak_percent) * rating_kva / 100, "measured"
        elif peak_kva is None:
            peak_kva, source = max(float(self.peaks_kva[place]), 0.0), "loads"
        critical = self.baseline.settings.critical_hazard * carrier.size
        derating = derate(self._law(carrier), hazard, allocated, rating_kva, peak_kva, critical)
        leads_out = grid.contains(place, grid.ties["at"]) & ~grid.contains(place, grid.ties["far"])
        return {
            "branch": self.baseline.names[carrier.row],
            "asset": carrier.asset,
            "hazard": hazard,
            "allocated_hazard": allocated,
            "rating_kva": rating_kva,
            "peak_kva": peak_kva,
            "peak_source": source,
            **asdict(derating),
            "limit_percent": 100 * derating.limit_kva / rating_kva,
            "ties": grid.ties["name"][leads_out].tolist() if derating.transfer_kva else [],
        }

    def _branch(self, row: int) -> Branch:
        topology = self.baseline.case.topology
        return topology.branch_at(topology.branch(self.baseline.names[row]))

    def _law(self, carrier: _Carrier) -> LoadLaw:
        settings, oil = self.baseline.settings, self.thermal
        if self.method == "rule":
            return RuleOfThumb(float(carrier.shape))
        if self._branch(carrier.row).kind != "transformer":
            return Thermal(settings.activation_kelvin, oil.ambient_c, settings.conductor_rise_c)
        rise_c = oil.top_oil_rise_c + oil.hot_spot_rise_c
        return Thermal(
            settings.activation_kelvin, oil.ambient_c, rise_c, TRANSFORMER_EXPONENT, 1 / (1 + oil.loss_ratio)
        )
