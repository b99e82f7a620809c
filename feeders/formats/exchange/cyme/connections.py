"""CYME's loads with their customers, its capacitors and its generators."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

from feeders.engine.elements import Load
from feeders.engine.windings import Leg
from feeders.formats.exchange import connections
from feeders.formats.exchange.cyme.sections import SOURCE_SIDE, Section, SectionReader, side_of
from feeders.formats.exchange.cyme.tables import NO_ROW, Row, is_disconnected, nodes_in
from feeders.formats.exchange.values import at_power_factor, legs_of, zip_exponent
from feeders.formats.reading import CustomerRecord
from foundation.errors import InputError

SHUNTS = {"SHUNTCAPACITORSETTING": 1j, "SHUNTREACTORSETTING": -1j}
MACHINES = ("SYNCHRONOUSGENERATORSETTING", "INDUCTIONGENERATORSETTING", "MICROTURBINESETTING")
INVERTERS = (
    "ELECTRONICCONVERTERGENERATORSETTING",
    "PHOTOVOLTAICSETTING",
    "WECSSETTING",
    "SOFCSETTING",
    "BESSSETTING",
)
VALUE_TYPES = {"0": "KW_KVAR", "1": "KVA_PF", "2": "KW_PF", "3": "AMP_PF"}
RATED_WITHIN = 2  # nobody installs a bank rated further from its bus's voltage


class ConnectionReader:
    def __init__(self, reader: SectionReader) -> None:
        self.export, self.assembly, self._sections = reader.export, reader.assembly, reader
        self._accounts: set[str] = set()

    def read(self) -> None:
        loads: list[Load] = []
        for rows in self._by_load():
            with self.assembly.reading("load", rows[0].tag()):
                loads += self._load(rows)[:1]
        if not any(load.customers for load in self.assembly.all(Load)):
            with_accounts = {each.load for each in self.assembly.customers}
            connections.count_one_customer_each(
                self.assembly, [each for each in loads if each.name not in with_accounts]
            )
        if not self.export.rows("CUSTOMERLOADS"):
            self.assembly.warn("The files have no loads; import the load file with the network file")
        for row in self.export.rows(*SHUNTS, *MACHINES, *INVERTERS):
            with self.assembly.reading(self.export.headings[row.table], row.tag()):
                (self._shunt if row.table in SHUNTS else self._generator)(row)

    def _place(self, row: Row, setting: Row) -> tuple[Section, str]:
        section = self._sections.section_of(row)
        is_spread = row.key("LoadType") in ("DISTRIBUTED", "1")
        return section, section.buses[is_spread or side_of(setting) != SOURCE_SIDE]

    def _by_load(self) -> Iterator[list[Row]]:
        """Yield the rows of each load: those of the first load model, and of each customer's latest year."""
        rows = self.export.rows("CUSTOMERLOADS")
        models = sorted({row.text("LoadModelID") for row in rows}, key=lambda text: (len(text), text))
        if len(models) > 1:
            name = self.export.equipment(models[0], "LOADMODELINFORMATION").text("Name") or models[0]
            self.assembly.warn(f"Of {len(models)} load models, the first is read", name)
        loads: dict[tuple[str, ...], list[Row]] = {}
        for row in rows:
            if row.text("LoadModelID") == models[0] and not is_disconnected(row):
                loads.setdefault(
                    (row.key("SectionID"), row.key("DeviceNumber"), row.key("LoadType")), []
                ).append(row)
        for own in loads.values():
            latest = {
                row.key("CustomerNumber"): row.text("Year")
                for row in sorted(own, key=lambda row: row.text("Year"))
            }
            yield [row for row in own if row.text("Year") == latest[row.key("CustomerNumber")]]

    def _load(self, rows: list[Row]) -> list[Load]:
        first = rows[0]
        settings = self.export.having("LOADS", "SectionID", first.key("SectionID"))
        setting = next(
            (row for row in settings if row.key("DeviceNumber") == first.key("DeviceNumber")), NO_ROW
        )
        section, bus = self._place(first, setting)
        kva: dict[Leg, complex] = {}
        counts: Counter[Leg] = Counter()
        kw_by_class: Counter[str] = Counter()
        legs_by_account: dict[str, tuple[Row, set[Leg]]] = {}
        for row in rows:
            nodes = nodes_in(row.text("LoadPhase", "Phase")) or section.nodes
            legs = self._legs(nodes, bus, section, _is_delta(setting))
            power, customers = self._power(row, bus, len(nodes)), row.size("NumberOfCustomer")
            if not (power or customers or set(nodes) <= set(section.nodes)):
                continue
            for leg in legs:
                kva[leg] = kva.get(leg, 0) + power / len(legs)
                counts[leg] += customers / len(legs)  # type: ignore[assignment]
            kw_by_class[row.text("CustomerType")] += power.real  # type: ignore[assignment]
            if power or customers or row.size("ConnectedKVA"):
                legs_by_account.setdefault(row.text("CustomerNumber"), (row, set()))[1].update(legs)
        if not kva:
            return []
        if not any(kva.values()) and any(row.size("ConnectedKVA") or row.size("KWH") for row in rows):
            self.assembly.warn(
                "Loads with no kW; run a load allocation in CYME and export again", first.tag().name
            )
        sector = kw_by_class.most_common(1)[0][0]
        customer_class = self.export.equipment(sector.upper(), "CUSTOMERCLASS")
        fields: dict[str, Any] = {
            "sector": sector[:200],
            "load_factor": _load_factor(customer_class, section),
        }
        tag = first.tag()._replace(
            external_id=f"{first.text('LoadType').lower() or 'load'}/{first.key('DeviceNumber', 'SectionID')}"
        )
        loads = connections.add_load(
            self.assembly, tag, bus, kva, counts, **fields, **_exponents(customer_class)
        )
        for account, (row, own) in legs_by_account.items() if loads else ():
            # CYME gives a load's own number to a customer that has none.
            if (
                account.upper() not in ("", first.key("DeviceNumber"), first.key("SectionID"))
                and account.upper() not in self._accounts
            ):
                self._accounts.add(account.upper())
                load = next((each for each in loads if own & set(each.legs)), loads[0])
                nodes = sorted({node for leg in own & set(load.legs) for node in leg if node})
                phases = "".join("ABC"[node - 1] for node in nodes)
                self.assembly.customers.append(
                    CustomerRecord(account[:200], load.name, phases, origin=row.origin)
                )
        return loads

    def _legs(self, nodes: list[int], bus: str, section: Section, is_delta: bool) -> list[Leg]:
        if len(nodes) == 3:
            return list(connections.balanced(self.assembly, bus, 0, is_delta=is_delta))
        if len(section.nodes) == 1 or not (is_delta or not self.assembly.zones.is_grounded(bus)):
            return legs_of(nodes)
        pair = nodes if len(nodes) == 2 else section.nodes
        return [(pair[0], pair[1])] if len(pair) == 2 else legs_of(nodes, is_delta=True)

    def _power(self, row: Row, bus: str, phase_count: int) -> complex:
        first, second = row.number("Value1"), row.number("Value2")
        kind = VALUE_TYPES.get(code := row.key("ValueType") or "0", code)
        if kind == "KW_KVAR" or not first:
            return complex(first, second if kind == "KW_KVAR" else 0)
        factor = _power_factor(second)
        kva_per_unit = {
            "KVA_PF": 1.0,
            "KW_PF": 1 / abs(factor),
            "AMP_PF": phase_count * (self.assembly.zones.kv(bus) or 0) / math.sqrt(3),
        }
        if kind not in kva_per_unit:
            raise InputError(f"has the ValueType {code}, which is not known")
        return at_power_factor(first * kva_per_unit[kind], factor)

    def _shunt(self, row: Row) -> None:
        section, bus = self._place(row, row)
        entry = self.export.equipment(
            row.key("ShuntCapacitorID", "ShuntReactorID", "EqID"), row.table.removesuffix("SETTING")
        )
        is_delta, bus_kv = (
            _is_delta(row),
            (self.assembly.zones.kv(bus) or 0) / (1 if _is_delta(row) else math.sqrt(3)),
        )
        kv = row.size("KV") or entry.size("KV") or bus_kv or row.positive("KV")
        misrated_kv = kv if bus_kv and not 1 / RATED_WITHIN < kv / bus_kv < RATED_WITHIN else None
        kv = bus_kv if misrated_kv else kv
        is_controlled = row.key("Control") not in ("", "0")
        banks = {
            stage: {node: row.size(f"{stage}KVAR{letter}") for node, letter in enumerate("ABC", 1)}
            for stage in ("Fixed", "Switched")
        }
        if not row.has("FixedKVARA"):
            nodes = nodes_in(row.text("Phase")) or section.nodes
            kvar = row.size("KVAR") or row.size("ThreePhaseKVAR") / 3 or entry.size("KVAR")
            banks = {"Switched" if is_controlled else "Fixed": dict.fromkeys(nodes, kvar)}
        banks = {stage: kvars for stage, kvars in banks.items() if any(kvars.values())}
        for stage, kvars in banks.items():
            legs = legs_of(kvars, is_delta=is_delta)
            siemens = {
                leg: SHUNTS[row.table] * kvar / 1000 / kv**2
                for leg, kvar in zip(legs, kvars.values(), strict=True)
            }
            is_closed = stage == "Fixed" or bool(
                nodes_in(row.text("CurrentClosedPhase", "InitiallyClosedPhase") or "ABC")
            )
            tag = row.tag().part(stage.lower()) if len(banks) > 1 else row.tag()
            is_on, is_switched = is_closed and not is_disconnected(row), is_controlled and stage == "Switched"
            shunt = connections.add_shunt(
                self.assembly, tag, bus, siemens, is_on=is_on, is_switched=is_switched
            )
            if shunt and misrated_kv:
                rated = f"Capacitors or reactors rated at {misrated_kv:.3g} kV"
                self.assembly.assume(f"{rated}, taken to give their kvar at their bus's {kv:.3g} kV", shunt)

    def _generator(self, row: Row) -> None:
        section, bus = self._place(row, row)
        if is_disconnected(row):
            self.assembly.warn("Left out because they are out of service", row.tag().name)
            return
        entry = self.export.equipment(row.key("EqID", "EquipmentID"), row.table.removesuffix("SETTING"))
        own = (
            next(iter(self.export.having(table, "DeviceNumber", row.key("DeviceNumber"))), NO_ROW)
            for table in ("DGGENERATIONMODEL", "CONVERTER")
        )
        model, converter = own
        output = next((each for each in (model, row, entry) if each.text("ActiveGeneration")), NO_ROW)
        factor = _power_factor(output.number("PowerFactor", "PF"))
        kva = at_power_factor(output.number("ActiveGeneration") / abs(factor), factor)
        legs = self._legs(
            nodes_in(row.text("EqPhase", "Phase")) or section.nodes, bus, section, is_delta=False
        )
        connections.add_generator(
            self.assembly,
            row.tag(),
            bus,
            dict.fromkeys(legs, kva / len(legs)),
            rating_kva=converter.size("ConverterRating") or entry.size("KVA", "RatedCapacity") or None,
            kw_max=converter.size("ActivePowerRating") or entry.size("MaxDischargingPower") or None,
            fault_response="machine" if row.table in MACHINES else "inverter",
        )


def _is_delta(row: Row) -> bool:
    return row.key("Connection") in ("2", "3", "4", "D", "DELTA")


def _power_factor(stated: float) -> float:
    """It is in percent, though some tools that write these files give a fraction."""
    return (stated / 100 if abs(stated) > 1 else stated) or 1.0


def _load_factor(customer_class: Row, section: Section) -> float:
    """Return the class's or else the feeder's. CYME's defaults, 0% and 1, mean that nobody entered one."""
    stated = (customer_class.size("LoadFactor") / 100, (section.row.network or NO_ROW).size("LoadFactor"))
    return next((factor for factor in stated if 0.01 < factor < 1), 0.0)


def _exponents(customer_class: Row) -> dict[str, Any]:
    if customer_class.flag("IsExponentialModel"):
        return {f"{part}_exponent": customer_class.number(f"ExponentialModel{part}") for part in "pq"}
    return {
        f"{part}_exponent": zip_exponent(
            customer_class.number(f"ConstantImpedanceZ{part}", "ConstantImpedance"),
            customer_class.number(f"ConstantCurrentI{part}", "ConstantCurrent"),
        )
        for part in "pq"
    }
