"""What of a network's files is safe to import."""

from collections.abc import Iterator, Sequence
from dataclasses import fields, replace
from functools import cache
from typing import Any

from feeders.engine import data_quality, validation
from feeders.engine.customers_off import phases_objection
from feeders.engine.elements import Element, Elements
from feeders.engine.findings import Finding, FindingKind, finding_at, in_brief
from feeders.engine.phasing import reconcile_phases
from feeders.engine.topology import Topology
from feeders.formats.reading import CustomerRecord, NetworkReading
from foundation.errors import NOWHERE, Problem
from foundation.services.imports import Intake, RowsRejected


def safe_part(intake: Intake, reading: NetworkReading) -> NetworkReading:
    """Refuse or skip invalid rows, leave out what cannot be stored, and warn of each kind of dirty data.

    The findings returned are those that the register will not show, since they are about what is not in it.
    """
    reading = _valid_part(intake, _without_self_loops(_without_repeats(reading)))
    registered = Topology(reading.elements)
    if reading.customers:
        customers, findings = _placed_customers(reading.customers, registered)
        reading = replace(reading, customers=customers, findings=[*reading.findings, *findings])
    in_register = data_quality.survey(registered, reconcile_phases(registered).findings)
    # Where the register shows it too, its finding is the one that follows later edits.
    adrift = {
        (each.table, each.name) for each in in_register if each.kind in ("unsupplied_load", "unconnected")
    }
    findings = [f for f in reading.findings if f.kind != "unconnected" or (f.table, f.name) not in adrift]
    for line in in_brief([*in_register, *findings]):
        intake.warn(line)
    return replace(reading, findings=findings)


def _without_repeats(reading: NetworkReading) -> NetworkReading:
    """Leave out each element that merely repeats another. Two that differ under one name are invalid."""
    kept: dict[str, Any] = {}
    findings = []
    for table in fields(reading.elements):
        first_of: dict[str, Element] = {}
        kept[table.name] = own = []
        for each in getattr(reading.elements, table.name):
            if (first := first_of.setdefault(each.name, each)) is not each and first == each:
                at = f" of {first.origin}" if first.origin != NOWHERE else ""
                reason = f"{type(each).__name__} {each.name} is an exact repeat{at}, and is taken once."
                findings.append(finding_at(each, "duplicate", reason))
            else:
                own.append(each)
    if not findings:
        return reading
    elements = Elements(**{table: tuple(own) for table, own in kept.items()})
    return replace(reading, elements=elements, findings=[*reading.findings, *findings])


def _without_self_loops(reading: NetworkReading) -> NetworkReading:
    """Leave out each branch from a bus to itself, with what stands on it. It can carry nothing."""
    elements = reading.elements
    loops = {b.name.lower(): b for b in elements.branches if b.from_bus.lower() == b.to_bus.lower()}
    if not loops:
        return reading
    branches = tuple(b for b in elements.branches if b.from_bus.lower() != b.to_bus.lower())
    gone = loops.keys() - {branch.name.lower() for branch in branches}
    findings = list(reading.findings)
    for name, branch in loops.items():
        reason = f"Branch {branch.name} runs from bus {branch.to_bus} to itself, and is left out"
        devices = [each.name for each in elements.devices if name in gone and each.branch.lower() == name]
        reason += f" with {', '.join(devices)}." if devices else "."
        finding = finding_at(branch, "loop", reason)
        findings.append(replace(finding, bus=branch.to_bus))
    elements = replace(
        elements,
        branches=branches,
        devices=tuple(each for each in elements.devices if each.branch.lower() not in gone),
        regulators=tuple(each for each in elements.regulators if each.branch.lower() not in gone),
    )
    assets = reading.assets and [
        each._replace(branch=None) if (each.branch or "").lower() in gone else each for each in reading.assets
    ]
    return replace(reading, elements=elements, findings=findings, assets=assets)


def _placed_customers(
    customers: Sequence[CustomerRecord], registered: Topology
) -> tuple[list[CustomerRecord], list[Finding]]:
    """Leave out those at no known load. One on a phase that its load lacks takes the load's phases."""
    loads, kept, findings = registered.loads, [], []
    objection = cache(lambda load, phases: phases_objection(phases, loads[load], registered))
    for customer in customers:
        if (load := (customer.load or "").lower()) not in loads:
            findings.append(without_transformer(customer))
        elif customer.phases and (why := objection(load, customer.phases)):
            findings.append(on_absent_phase(customer, why))
            kept.append(customer._replace(phases=""))
        else:
            kept.append(customer)
    return kept, findings


def without_transformer(customer: CustomerRecord) -> Finding:
    named = f"transformer {customer.load}, which is not in the network" if customer.load else "no transformer"
    return _of_account(customer, "customer_without_transformer", f"The account names {named}.")


def on_absent_phase(customer: CustomerRecord, why: str) -> Finding:
    reason = f"The account takes the phases of its load, since {why}."
    return replace(_of_account(customer, "phase_mismatch", reason), load=customer.load)


def _of_account(customer: CustomerRecord, kind: FindingKind, reason: str) -> Finding:
    return Finding(
        kind=kind,
        reason=reason,
        table="customers",
        name=customer.account,
        origin=customer.origin,
        customers=1,
    )


def _valid_part(intake: Intake, reading: NetworkReading) -> NetworkReading:
    elements, problems = reading.elements, reading.problems
    if not intake.skip_invalid:
        # With rows missing, the check would blame sound rows that merely depend on them.
        if problems := problems or validation.check(elements):
            raise RowsRejected(problems)
        return reading
    elements, dropped = _sound_part(elements)
    problems = [*problems, *dropped]
    skipped = _skipped(problems, reading.elements)
    if not (elements.sources and elements.branches):
        raise RowsRejected([Problem("no sound network remains without the invalid rows"), *problems])
    for problem in problems:
        intake.reject(problem.reason, problem.origin)
    return replace(reading, elements=elements, findings=[*reading.findings, *skipped])


def _skipped(problems: Sequence[Problem], read: Elements) -> Iterator[Finding]:
    """Yield a finding for each, with its element's name and place if the row could be read that far."""
    origins = {problem.origin for problem in problems} - {NOWHERE}
    # Buses come first, so that a branch wins over the buses that it implied.
    tables = (getattr(read, table.name) for table in fields(read)) if origins else ()
    blamed = {each.origin: each for table in tables for each in table if each.origin in origins}
    for problem in problems:
        reason = f"{problem.reason[:1].upper()}{problem.reason[1:]}."
        if element := blamed.get(problem.origin):
            bus = getattr(element, "bus", "") or getattr(element, "from_bus", "")
            yield replace(
                finding_at(element, "skipped_row", reason, getattr(element, "customers", 0)), bus=bus
            )
        else:
            yield Finding(kind="skipped_row", reason=reason, origin=problem.origin)


def _sound_part(elements: Elements) -> tuple[Elements, list[Problem]]:
    """Drops what the check blames, then what depended on that, until it passes or nothing is left to drop."""
    dropped: list[Problem] = []
    while problems := validation.check(elements):
        dropped += problems
        blamed = {problem.origin for problem in problems}
        kept = {}
        for table in fields(elements):
            records = getattr(elements, table.name)
            # A bus may share its origin with the branch that first named it, yet others need it.
            names = [record.name.lower() for record in records]
            first = {name: at for at, name in reversed(list(enumerate(names)))}
            kept[table.name] = tuple(
                record
                for at, record in enumerate(records)
                if record.origin not in blamed or (table.name == "buses" and first[names[at]] == at)
            )
        if all(len(records) == len(getattr(elements, name)) for name, records in kept.items()):
            raise RowsRejected([Problem("no sound network remains without the invalid rows"), *dropped])
        elements = Elements(**kept)
    if dropped:
        used = {bus.lower() for branch in elements.branches for bus in (branch.from_bus, branch.to_bus)}
        used |= {source.bus.lower() for source in elements.sources}
        at_buses = (*elements.loads, *elements.generators, *elements.shunts)
        used |= {element.bus.lower() for element in at_buses}
        elements = replace(elements, buses=tuple(bus for bus in elements.buses if bus.name.lower() in used))
    return elements, dropped
