"""Finding a network's elements from part of a name, and describing one, without reading the network."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

from django.db.models import Case, Q, When
from django.db.models.functions import Length

from feeders.models import Branch, Bus, Customer, Device, Generator, Ied, Load, Network, Source

MAX_HITS = 12
MODELS: dict[str, Any] = {
    model._meta.model_name or "": model for model in (Device, Load, Branch, Bus, Source, Generator, Ied)
}
_SUMMARIES: dict[str, Callable[[Any], str]] = {
    "device": lambda row: f"{row.get_kind_display()} on {row.branch}{', normally open' * row.normally_open}",
    "load": lambda row: f"Load at {row.bus}",
    "branch": lambda row: f"{row.get_kind_display()} from {row.from_bus} to {row.to_bus}",
    "bus": lambda row: f"Bus, {row.kv:.4g} kV" if row.kv else "Bus",
    "source": lambda row: f"Source at {row.bus}",
    "generator": lambda row: f"Generator at {row.bus}",
    "ied": lambda row: f"{row.get_kind_display()} at {row.bus}",
}
_FACTS = {
    "device": ("control",),
    "load": ("phases", "kw", "peak_kw", "sector", "priority"),
    "branch": ("length_km", "conductor", "rating_kva", "failure_rate", "is_impedance_estimated"),
    "source": ("kv",),
    "generator": ("kw_max", "grid_forming"),
}


@dataclass(frozen=True, slots=True)
class Hit:
    kind: str
    id: int
    name: str
    summary: str


def search(network: Network, text: str, kinds: Collection[str], *, by_customer: bool = False) -> list[Hit]:
    """Return the best matches of a name or an external id: whole, then at the start, then the shortest.

    `by_customer`, a load is also found by an account, a meter, a name or an address at it.
    """
    text = text.strip()
    hits = [
        _hit(kind, row)
        for kind in MODELS
        if kind in kinds
        for row in _best(MODELS[kind], network, text, "name", "external_id").select_related()[:MAX_HITS]
    ]
    hits.sort(key=lambda hit: (not hit.name.lower().startswith(text.lower()), len(hit.name)))
    if not (by_customer and text and "load" in kinds):
        return hits[:MAX_HITS]
    customers = _best(Customer, network, text, "account", "meter", "name", "address").select_related("load")
    at_loads = [
        Hit("load", row.load_id, row.load.name, ", ".join(filter(None, _words_for(row))))
        for row in customers[: max(MAX_HITS - len(hits), MAX_HITS // 3)]
    ]
    return hits[: MAX_HITS - len(at_loads)] + at_loads


def describe(row: Any) -> tuple[Hit, list[tuple[str, str]]]:
    """Return the element with its main facts, each as a label and a text."""
    kind, facts = row._meta.model_name, []
    if kind == "load":
        facts.append(("customers", f"{max(row.customers, row.accounts.count()):,}"))
    for name in (*_FACTS.get(kind, ()), "external_id"):
        field, value = row._meta.get_field(name), getattr(row, name)
        if value and value != row.name:
            facts.append((field.verbose_name, _in_words(dict(field.flatchoices).get(value, value))))
    return _hit(kind, row), facts


def _best(model: Any, network: Network, text: str, name: str, *others: str) -> Any:
    rows = model.objects.filter(network=network)
    if not text:
        return rows
    matches = Q(*((f"{field}__icontains", text) for field in (name, *others)), _connector=Q.OR)
    starts = Case(When(**{f"{name}__istartswith": text}, then=0), default=1)
    return rows.filter(matches).order_by(starts, Length(name), name)


def _hit(kind: str, row: Any) -> Hit:
    return Hit(kind, row.pk, row.name, _SUMMARIES[kind](row))


def _words_for(customer: Customer) -> list[str]:
    return [f"Load of account {customer.account}", customer.name, customer.address]


def _in_words(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
    return "yes" if value is True else str(value)
