"""CYME's transformers and voltage regulators."""

import math

from feeders.engine.elements import Branch
from feeders.engine.windings import Coil, Connection, Leg, Winding
from feeders.formats.exchange import branches
from feeders.formats.exchange.assembly import Assembly
from feeders.formats.exchange.branches import Ends, Nameplate, Taps
from feeders.formats.exchange.cyme.tables import Export, Row, failure_fields, nodes_in
from feeders.formats.exchange.values import Tag, legs_of, with_magnitude
from foundation.errors import InputError

# By their numbers. Y is grounded, and YNG is not.
_OF_TRANSFORMERS = (
    *("Y_Y", "D_Y", "D_D", "YNG_YNG", "DO_DO", "YO_DO", "Y_D", "D_YNG", "YNG_D", "Y_YNG", "YNG_Y"),
    *("Y_ZG", "D_ZG", "ZG_Y", "ZG_D", "Y_CT", "D_CT", "Y_DCT", "D_DCT", "YNG_DCT", "DO_DOCT", "YO_DOCT"),
)
_OF_WINDINGS = ("Y", "YNG", "D", "DO", "D", "ZG")
_CONNECTIONS: dict[str, Connection] = {"D": "delta", "Z": "zigzag"}
_WINDINGS = ("Primary", "Secondary", "Tertiary")
SINGLE_PHASE_TYPE = "1"
GANGED_REGULATOR_TYPE = "1"


class TransformerReader:
    def __init__(self, export: Export, assembly: Assembly) -> None:
        self.export, self.assembly = export, assembly

    def _entry(self, row: Row, column: str, *catalogues: str) -> Row:
        if not (entry := self.export.equipment(row.key(column), *catalogues)):
            raise InputError(
                f"is of the type {row.text(column)!r}, which no file has; import the equipment file too"
            )
        return entry

    def two_winding(self, row: Row, tag: Tag, ends: Ends, nodes: list[int]) -> list[Branch]:
        is_auto = row.table.startswith("AUTO")
        entry = self._entry(row, "EqID", "AUTOTRANSFORMER" if is_auto else "TRANSFORMER")
        kinds = ["Y", "Y"] if is_auto else _kinds(row, entry)
        taps = [_tap_pu(row, "PrimTap", "PrimaryTap"), _tap_pu(row, "SecondaryTap", "SecTap")]
        if 50 < (percent := row.number("Tap")) < 150:  # of a load tap changer
            taps[row.key("TapLocation") not in ("1", "PRIMARY")] *= percent / 100
        for bus, side in zip(ends, _WINDINGS, strict=False):
            self.assembly.rate(bus, row.size(f"{side}BaseVoltage"))
        is_bank = entry.text("Type") == SINGLE_PHASE_TYPE
        is_open = any("O" in kind for kind in kinds)
        if len(nodes) < 3 or is_open:
            legs = _unit_legs(kinds, nodes[:2] if is_open else nodes)
            kva = entry.positive("KVA") / (1 if is_bank else len(legs))
            return [self._unit(entry, _part(tag, pair[0], len(legs)), ends, pair, taps, kva) for pair in legs]
        neutrals = [row.pair("RgPrim", "XgPrim"), row.pair("RgSec", "XgSec")]
        clock = int(row.size("PhaseShiftType") or entry.size("PhaseShiftType"))
        sides = [_winding(*each) for each in zip(kinds, _rated_kvs(entry), taps, neutrals, strict=True)]
        sides[1] = _lagging(sides[1], sides[0], clock)
        kva = entry.positive("KVA") * (3 if is_bank else 1)
        z1 = _impedance_pu(entry, "Z1", "XR")
        plate = Nameplate(
            kva,
            z1,
            z1 if is_bank else _impedance_pu(entry, "Z0", "XR0"),
            _magnetizing_pu(entry, entry.positive("KVA")),
        )
        return [branches.add_transformer(self.assembly, tag, ends, sides, plate, **failure_fields(entry))]

    def by_phase(self, row: Row, tag: Tag, ends: Ends, nodes: list[int]) -> list[Branch]:
        """Add a bank whose units may differ."""
        columns = {node: f"PhaseTransformerID{node}" for node in nodes}
        fitted = [node for node, column in columns.items() if row.key(column) not in ("", "NONE")]
        if not fitted:
            raise InputError("has a transformer on none of its section's phases")
        added = []
        for node in fitted:
            entry = self._entry(row, columns[node], "TRANSFORMER")
            taps = [_tap_pu(row, f"{side}TapSetting{'ABC'[node - 1]}") for side in _WINDINGS[:2]]
            (legs,) = _unit_legs(_kinds(row, entry), [node])
            own = _part(tag, legs[0], len(fitted))
            added.append(self._unit(entry, own, ends, legs, taps, entry.positive("KVA")))
        return added

    def _unit(
        self, entry: Row, tag: Tag, ends: Ends, legs: tuple[Leg, Leg], taps: list[float], kva: float
    ) -> Branch:
        kvs = _rated_kvs(entry)
        coils = [
            Coil(end, leg, kvs[end] / (1 if leg[1] else math.sqrt(3)), taps[end])
            for end, leg in enumerate(legs)
        ]
        leakage, core = (
            {(0, 1): _impedance_pu(entry, "Z1", "XR")},
            _magnetizing_pu(entry, entry.positive("KVA")),
        )
        return branches.add_single_phase_transformer(
            self.assembly, tag, ends, coils, kva, leakage, core, **failure_fields(entry)
        )

    def three_winding(self, row: Row, tag: Tag, ends: Ends, tertiary_bus: str) -> list[Branch]:
        entry = self._entry(row, "EqID", "THREEWINDINGTRANSFORMER", "THREEWINDINGAUTOTRANSFORMER")
        sides: list[Winding] = []
        for name in _WINDINGS:
            kind = _decoded(entry.key(f"{name}Connection", "PrimarySecondaryConnection") or "0", _OF_WINDINGS)
            kv, tap_pu = entry.positive(f"{name}Voltage"), _tap_pu(row, f"{name}FixedTapSetting")
            side = _winding(kind, kv, tap_pu, entry.pair(f"{name}Rg", f"{name}Xg"))
            sides.append(
                _lagging(side, sides[0], int(entry.size(f"PrimaryTo{name}PhaseShiftType"))) if sides else side
            )
        pairs = ("PrimaryToSecondary", "PrimaryToTertiary", "SecondaryToTertiary")
        z1, z0 = ([_impedance_pu(entry, f"{pair}Z{n}", f"{pair}XR{n}") for pair in pairs] for n in "10")
        kva = entry.positive("PrimaryRatedCapacity")
        kvas = [entry.size(f"{name}RatedCapacity") or kva for name in _WINDINGS]
        arms = branches.star_nameplates(kvas, z1, z0, _magnetizing_pu(entry, kva))
        return branches.add_three_winding(self.assembly, tag, [*ends, tertiary_bus], sides, arms)

    def regulator(self, row: Row, tag: Tag, ends: Ends, nodes: list[int]) -> list[Branch]:
        """Add an ideal transformer for each phase, at the tap that the file gives."""
        entry = self.export.equipment(row.key("EqID"), "REGULATOR")
        regulated = [node for node in nodes_in(row.text("PhaseON") or "ABC") if node in nodes]
        is_ganged = entry.text("Type") == GANGED_REGULATOR_TYPE and bool(regulated)
        buck, boost = (row.size(name) or entry.size(name) or 10 for name in ("MaxBuck", "MaxBoost"))
        step_pu = (buck + boost) / 100 / (entry.size("Taps") or 32)
        # In an open delta, two units work between their phases and the third, which passes straight through.
        in_delta = (
            len(nodes) == 3 and len(regulated) == 2 and row.key("Conn") not in ("", "0", "1", "Y", "YG")
        )
        common = (set(nodes) - set(regulated)).pop() if in_delta else 0
        added = []
        for node in nodes:
            own = _part(tag, (node, 0), len(nodes))
            if node not in regulated and not is_ganged:
                added.append(branches.add_link(self.assembly, own, ends, [node]))
                continue
            branch = branches.add_ideal_transformer(
                self.assembly, own, ends, (node, common), **failure_fields(entry)
            )
            position = row.number(f"Tap{'ABC'[(regulated[0] if is_ganged else node) - 1]}")
            taps = Taps(1 + position * step_pu, 1 - buck / 100, 1 + boost / 100, step_pu)
            branches.add_regulator(self.assembly, own, branch, "to", taps)
            added.append(branch)
        return added


def _kinds(row: Row, entry: Row) -> list[str]:
    name = _decoded(row.key("Conn", "TransformerConnection") or entry.key("Conn") or "0", _OF_TRANSFORMERS)
    if len(kinds := name.split("_")) != 2:
        raise InputError(f"has the connection {name!r}, which is not known")
    return kinds


def _decoded(code: str, names: tuple[str, ...]) -> str:
    if code.isdecimal() and int(code) >= len(names):
        raise InputError(f"has the connection {code}, which is not known")
    return names[int(code)] if code.isdecimal() else code


def _winding(kind: str, kv: float, tap_pu: float, neutral_ohm: complex) -> Winding:
    return Winding(
        kv, _CONNECTIONS.get(kind[:1], "wye"), None if kind == "YNG" else neutral_ohm, tap_pu=tap_pu
    )


def _lagging(side: Winding, primary: Winding, clock: int) -> Winding:
    """A clock number that the connections cannot have gives way to the standard: the low side lags."""
    if clock % 2 != ((side.connection == "wye") != (primary.connection == "wye")):
        clock = 0 if clock % 2 else 1 if side.kv <= primary.kv else 11
    return side._replace(lag_deg=30.0 * clock)


def _tap_pu(row: Row, *columns: str) -> float:
    return row.size(*columns) / 100 or 1.0


def _rated_kvs(entry: Row) -> list[float]:
    """Return both voltages, line to line."""
    scale = math.sqrt(3) if entry.key("VoltageUnit") in ("1", "KVLN") else 1.0
    return [entry.positive(name) * scale for name in ("KVLLprim", "KVLLsec")]


def _unit_legs(kinds: list[str], nodes: list[int]) -> list[tuple[Leg, Leg]]:
    """Return both windings of each single-phase unit. A secondary keeps its section's phases."""
    primary_is_delta, secondary_is_delta = (kind.startswith("D") for kind in kinds)
    if primary_is_delta and len(nodes) == 2 and "O" not in kinds[0]:
        return [((nodes[0], nodes[1]), (nodes[0], nodes[1]))]
    sides = (legs_of(nodes, is_delta=is_delta) for is_delta in (primary_is_delta, secondary_is_delta))
    return list(zip(*sides, strict=True))


def _part(tag: Tag, leg: Leg, count: int) -> Tag:
    return tag.part("abc"[leg[0] - 1]) if count > 1 else tag


def _impedance_pu(entry: Row, percent: str, x_to_r: str) -> complex:
    direction = complex(1, ratio) if (ratio := entry.size(x_to_r)) else 1j
    return entry.size(percent) / 100 * direction / abs(direction)


def _magnetizing_pu(entry: Row, kva: float) -> complex:
    return with_magnitude(
        entry.size("MagnetizingCurrent") / 100, entry.size("NoLoadLosses") / kva
    ).conjugate()
