"""The town's network with phases and an account for every customer, and a brute-force trace of its supply.

s -[B1]- l1 - a -[R]- l2 - b -[S]- l3 - c -[T, open]- tie - z - k1 -[B2]- s
a -[F1]- f1 - d - f2 - e            b -[F2]- g1 - h
"""

from dataclasses import replace

from feeders.models import Customer, Load, Network
from feeders.services import register
from tests import town
from tests.outages.restoration_cases import changed

# By load, the phases of each of its customers.
SERVICES = {
    "la": ["ABC", "ABC"],
    "lb": ["A", "B", "ABC"],
    "lc": ["ABC", "ABC", "ABC"],
    "ld": ["A", "A"],
    "le": ["B", "B", "B"],
    "lh": ["C"],
    "lz": ["ABC", "ABC"],
}
PHASES = {f"{load}-{n}": phases for load, own in SERVICES.items() for n, phases in enumerate(own, 1)}
ELEMENTS = replace(
    changed(town.ELEMENTS, g1={"phases": "C"}, **{name: {"switch_minutes": 10} for name in "RST"}),
    loads=tuple(
        replace(
            load,
            customers=len(own := SERVICES[load.name]),
            kw=3.0 * len(own),
            kvar=4.0 * len(own),
            phases="" if "ABC" in own else own[0],
        )
        for load in town.ELEMENTS.loads
    ),
)


def store():
    network = register.store("Village", ELEMENTS).network
    loads = {load.name: load for load in Load.objects.filter(network=network)}
    Customer.objects.bulk_create(
        Customer(
            network=network,
            load=loads[account[:2]],
            account=account,
            meter=f"m-{account}",
            phases="" if phases == "ABC" else phases,
        )
        for account, phases in PHASES.items()
    )
    Network.objects.update(changed_at=town.at(-100_000))  # before all that a test's own clock shows
    return network


def without_supply(opened, jumpers=()):
    """Return the accounts that are off.

    `opened` has pairs of a branch and a phase, and `jumpers` pairs of two buses and a phase.
    """
    energized = set()
    for phase in "ABC":
        ways = [
            ends
            for name, ends in town.ENDS.items()
            if (name, phase) not in opened and (name != "g1" or phase == "C")
        ]
        ways += [ends for ends, own in jumpers if own == phase]
        reached = {"s"}
        for _ in ways:
            reached |= {bus for ends in ways if reached & set(ends) for bus in ends}
        energized |= {(bus, phase) for bus in reached}
    return {
        account
        for account, phases in PHASES.items()
        if any((account[1], phase) not in energized for phase in phases)
    }
