"""Processor time of the data-quality checks on clean and dirty networks of up to 500,000 customers."""

import random
import time
from dataclasses import replace
from itertools import pairwise

from harness import print_header, print_row

from feeders.engine import data_quality
from feeders.engine.elements import Branch, Bus, Device, Elements, Load, Source
from feeders.engine.phasing import reconcile_phases
from feeders.engine.topology import Topology

CUSTOMERS_A_LOAD, LATERALS_A_FEEDER, SPANS_A_LATERAL = 10, 50, 10  # with a load at every second span
CUSTOMERS_A_FEEDER = CUSTOMERS_A_LOAD * LATERALS_A_FEEDER * SPANS_A_LATERAL // 2
SPAN_DEGREES = 0.0005


def generated(customers: int, flawed_share: float) -> Elements:
    """That share of the laterals has a missing span, a span on a wrong phase, or a loop to its neighbour."""
    buses, sources, branches, devices, loads = [], [], [], [], []
    chance = random.Random(1)

    def bus(feeder: int, along: int, out: int) -> str:
        east, north = along * SPAN_DEGREES, (feeder * (SPANS_A_LATERAL + 2) + out) * SPAN_DEGREES
        buses.append(Bus(name=f"b{feeder}-{along}-{out}", longitude=east, latitude=north))
        return buses[-1].name

    for feeder in range(customers // CUSTOMERS_A_FEEDER):
        trunk = bus(feeder, -1, 0)
        sources.append(Source(name=f"s{feeder}", bus=trunk, kv=12.47))
        for along in range(LATERALS_A_FEEDER):
            near, trunk = trunk, bus(feeder, along, 0)
            branches.append(Branch(name=f"t{trunk}", from_bus=near, to_bus=trunk, phases="ABC"))
            if not along:
                devices.append(Device(name=f"cb{feeder}", branch=branches[-1].name, kind="breaker"))
            phase, far = "ABC"[along % 3], trunk
            flaw = chance.choice(["gap", "phase", "loop"]) if chance.random() < flawed_share else ""
            for out in range(1, SPANS_A_LATERAL + 1):
                near, far = far, bus(feeder, along, out)
                span = Branch(name=f"l{far}", from_bus=near, to_bus=far, phases=phase, length_km=0.05)
                if out == 1:
                    devices.append(Device(name=f"f{far}", branch=span.name, kind="fuse"))
                if (flaw, out) == ("phase", 4):
                    span = replace(span, phases="BCA"[along % 3])
                if (flaw, out) != ("gap", 4):
                    branches.append(span)
                if not out % 2:
                    loads.append(Load(name=f"x{far}", bus=far, phases=phase, customers=CUSTOMERS_A_LOAD))
            if flaw == "loop" and along >= 3:
                other = f"b{feeder}-{along - 3}-{SPANS_A_LATERAL}"
                branches.append(Branch(name=f"j{far}", from_bus=far, to_bus=other, phases=phase))
    return Elements(
        buses=(*buses,), sources=(*sources,), branches=(*branches,), devices=(*devices,), loads=(*loads,)
    )


def main() -> None:
    print_header(
        "Customers",
        "Branches",
        "Flawed laterals",
        "Findings",
        "Topology (s)",
        "Phases (s)",
        "Other checks (s)",
    )
    for share in (0, 0.1):
        for customers in (50_000, 250_000, 500_000):
            elements, times = generated(customers, share), [time.process_time()]
            normal = Topology(elements)
            times.append(time.process_time())
            mismatches = reconcile_phases(normal).findings
            times.append(time.process_time())
            findings = data_quality.survey(normal, mismatches)
            times.append(time.process_time())
            seconds = (f"{end - start:.2f}" for start, end in pairwise(times))
            print_row(
                f"{customers:,}",
                f"{len(elements.branches):,}",
                f"{share:.0%}",
                f"{len(findings):,}",
                *seconds,
            )


if __name__ == "__main__":
    main()
