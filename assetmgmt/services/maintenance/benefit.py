"""The risk that completed work and fault location took off in a period, and plans against the record."""

import math
from collections.abc import Iterator
from datetime import timedelta
from typing import Any

import numpy as np
from django.db.models import QuerySet, Sum
from django.forms import model_to_dict
from django.utils import timezone

from assetmgmt.engine.maintenance import benefit
from assetmgmt.models.maintenance_plans import MaintenancePlan, MaintenanceStudy, WorkOrder
from assetmgmt.models.maintenance_settings import RiskWeights
from assetmgmt.services.maintenance.baseline import Baseline
from assetmgmt.services.maintenance.commitments import orders_of
from assetmgmt.services.maintenance.questions import BenefitQuestion
from feeders.engine.topology import NONE
from outages.models import DispatchSettings, Location, Outage
from outages.services.tracking.summary import each_once
from reliability.engine.periods import Period, runs
from reliability.services import major_events
from reliability.services.selection import Records, Selection, began_in, is_brief, minutes_lost
from reliability.services.served import Denominators

UNPLANNED = frozenset({"planned", "loss_of_supply"})


def weights_for(baseline: Baseline, stated: RiskWeights) -> benefit.Weights:
    customers, kva = baseline.predicted.system.customers, _kva_served(baseline)
    return benefit.Weights(
        saifi=stated.per_interruption * customers,
        saidi_hour=stated.per_customer_hour * customers,
        ens_kwh=stated.per_kwh,
        equipment=stated.equipment,
        location_saidi_hour=stated.location_per_customer_hour * customers,
        asidi_hour=stated.per_kva_hour * kva,
        priority=stated.per_priority_kva_hour * kva,
        major_event_hour=stated.per_major_event_hour * customers,
    )


def assess(question: BenefitQuestion) -> MaintenanceStudy:
    asked, stated = question.cleaned_data, RiskWeights.current()
    baseline, period = Baseline(asked["network"]), Period(asked["first_day"], asked["last_day"])
    weights, record = weights_for(baseline, stated), _Record(baseline, period)
    done = orders_of(baseline.network).filter(completed_on__range=(period.first, period.last))
    work = [
        _of_order(order, weights, baseline.settings.discount_rate) for order in done.order_by("completed_on")
    ]
    located = list(record.located(weights))
    parts = {
        "maintenance": math.fsum(each["risk_reduced"] for each in work),
        "fault_location": math.fsum(each["risk_reduced"] for each in located),
    }
    return MaintenanceStudy(
        kind=MaintenanceStudy.Kind.BENEFIT,
        question=question.as_json(),
        result={
            "risk_reduced": sum(parts.values()),
            **parts,
            "spent": math.fsum(each["cost"] for each in work),
            "work_orders": work,
            "outages": located,
            "years": list(record.against_plans()),
            "notes": [
                "Each work order counts one year of the failures that it avoids, and a later end of life.",
                "Fault location counts outages whose fault was located from a record and then confirmed.",
            ],
        },
        **baseline.stamp(weights=model_to_dict(stated, exclude=["id"]), patrol_speed_kmh=record.speed_kmh),
    )


def _kva_served(baseline: Baseline) -> float:
    return sum(math.hypot(load.kw, load.kvar or 0) for load in baseline.case.topology.elements.loads)


def _of_order(order: WorkOrder, weights: benefit.Weights, discount_rate: float) -> dict[str, Any]:
    effect = order.effect or {}
    each, avoided = effect["per_failure"], effect["hazard_before"] - effect["hazard_after"]
    consequence = benefit.Consequence(
        each["saifi"], each["saidi_minutes"] / 60, each["ens_kwh"], effect["equipment_cost"]
    )
    lives = (effect["life_years_before"] or math.inf, effect["life_years_after"] or math.inf)
    terms = benefit.maintenance_benefit(weights, consequence, avoided, lives, discount_rate)
    return {
        "order": order.pk,
        "asset": order.job.asset.name,
        "action": order.job.action.name,
        "completed_on": str(order.completed_on),
        "cost": order.cost,
        "failures_avoided": avoided,
        "risk_reduced": sum(terms.values()),
        "terms": terms,
    }


class _Record:
    def __init__(self, baseline: Baseline, period: Period) -> None:
        self.baseline, self.period, self.records = baseline, period, Records(baseline.network.is_simulated)
        self.speed_kmh = DispatchSettings.current().patrol_speed_kmh
        self.major_days = major_events.find(
            period, self.records, Denominators(self.records.is_simulated, None)
        ).days

    def _outages(self, period: Period) -> QuerySet[Outage]:
        """The network's own, and imported ones that name one of its feeders."""
        found = self.records.outages(Selection(period, UNPLANNED))
        feeders = {name.casefold() for name in self.baseline.grid.feeder_names}
        spellings = [
            name for name in found.values_list("feeder", flat=True).distinct() if name.casefold() in feeders
        ]
        own = found.filter(network=self.baseline.network) | found.filter(network=None, feeder__in=spellings)
        return own.alias(brief=is_brief(self.records.momentary_minutes)).filter(brief=False)

    def located(self, weights: benefit.Weights) -> Iterator[dict[str, Any]]:
        baseline, kva_served = self.baseline, _kva_served(self.baseline)
        priority = {load.name for load in baseline.case.topology.elements.loads if load.priority}
        outages = self._outages(self.period).filter(
            location__status=Location.Status.LOCATED,
            location__event__isnull=False,
            failed_branch__isnull=False,
        )
        for outage in outages.select_related("location", "failed_branch").order_by("started_at"):
            saved_km, hours = self._saving(outage)
            # Those who were back before a crew could have found anything did not wait for it.
            soon = outage.started_at + timedelta(
                hours=baseline.grid.assumptions.minutes_by_control["remote"] / 60
            )
            waited = each_once(
                outage.interruptions.filter(ended_at__gt=soon).values_list(
                    "load", "load__name", "phases", "customer", "customers", "kva", named=True
                )
            )
            saved = benefit.Shortening(
                customer_hours=hours * sum(each.customers for each in waited),
                kva_hours=hours * sum(each.kva for each in waited),
                priority_kva_hours=hours * sum(each.kva for each in waited if each.load__name in priority),
                on_major_event_day=timezone.localdate(outage.started_at) in self.major_days,
            )
            terms = benefit.location_benefit(weights, saved, baseline.predicted.system.customers, kva_served)
            yield {
                "outage": outage.pk,
                "began_on": str(timezone.localdate(outage.started_at)),
                "patrol_saved_km": saved_km,
                "minutes_saved": 60 * hours,
                "customer_hours_saved": saved.customer_hours,
                "risk_reduced": sum(terms.values()),
                "terms": terms,
            }

    def _saving(self, outage: Outage) -> tuple[float, float]:
        """The patrol's km and hours, which are at most the share of a repair that is spent searching."""
        assert outage.failed_branch is not None
        assert outage.location is not None
        topology, assumed = self.baseline.case.topology, self.baseline.grid.assumptions
        vertex = topology.branch(outage.failed_branch.name)
        guard = topology.protection_of(vertex) if topology.is_fed(vertex) else None
        if guard is None or (top := topology.beyond(guard.name)) == NONE:
            return 0.0, 0.0
        guarded = [
            v
            for v in topology.below(top).tolist()
            if v >= topology.first_branch and topology.protection_of(v) == guard
        ]
        length_km = {topology.branch_at(v).name: float(topology.length_km[v]) for v in guarded}
        ranked = [each["branch"] for each in outage.location.candidates]
        saved_km = benefit.patrol_saved_km(ranked, outage.failed_branch.name, length_km)
        searching = assumed.search_share * assumed.repair_hours(topology.branch_at(vertex))
        return saved_km, float(np.clip(saved_km / self.speed_kmh, -searching, searching))

    def against_plans(self) -> Iterator[dict[str, Any]]:
        """For each year's part of the period up to today, by the plan last approved for that year."""
        approved = MaintenancePlan.objects.filter(
            network=self.baseline.network, status=MaintenancePlan.Status.APPROVED
        )
        planned = {
            row["year"]: (plan.pk, row)
            for plan in approved.order_by("approved_at")
            for row in plan.result["years"]
        }
        customers, today = self.baseline.predicted.system.customers, timezone.localdate()
        if self.period.first > today or not customers:
            return
        for part in Period(self.period.first, min(self.period.last, today)).years():
            plan, row = planned.get(part.first.year, (None, None))
            share, outages = part.days / Period.of_year(part.first.year).days, self._outages(part)
            ordinary = outages.exclude(began_in(runs(day for day in self.major_days if day in part)))
            year: dict[str, Any] = {"year": part.first.year, "days": part.days, "plan": plan}
            year |= {
                f"planned_{index}": share * row[index] if row else None
                for index in ("saidi_minutes", "saifi")
            }
            for name, counted in (("recorded", outages), ("ordinary", ordinary)):
                totals = counted.aggregate(
                    minutes=Sum(minutes_lost(), default=0.0), off=Sum("customers", default=0)
                )
                year |= {
                    f"{name}_saidi_minutes": totals["minutes"] / customers,
                    f"{name}_saifi": totals["off"] / customers,
                }
            yield year
