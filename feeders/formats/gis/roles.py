"""What a layer can hold, and the fields of each. The roles of the network's tables keep their columns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from feeders.formats import columns
from feeders.formats.columns import NAME_LENGTH
from feeders.formats.phases import PHASES
from foundation.intake import Field

_text = partial(Field, max_length=NAME_LENGTH - 20)  # leaves room for what makes a name unique
_amount = partial(Field, kind="number", minimum=0)
_positive = partial(Field, kind="number", above=0)

_IDS = ("facility id", "asset id", "equipment id", "gis id", "cod id", "code", "global id", "objectid", "fid")
_PHASES = replace(PHASES, aliases=(*PHASES.aliases, "fase", "fases", "ph"))
_BUS = _text("bus", aliases=(*columns.BUS.aliases, "node id"))
_FROM = _text(
    "from_bus",
    aliases=("from", "from node", "from node id", "from id", "bus from", "bus1", "start node", "node1"),
)
_TO = _text(
    "to_bus",
    aliases=("to", "to node", "to node id", "to id", "bus to", "bus2", "end node", "node2"),
)
_FEEDER = _text("feeder", aliases=("feeder id", "circuit", "circuit id", "circuit name"))
_EXTERNAL_ID = _text(
    "external_id", aliases=("global id", "guid", "mrid", "gis id"), help="What never changes, if the name may"
)
_KV = _positive(
    "kv",
    unit="kV",
    maximum=1200,
    aliases=("voltage", "rated voltage", "nominal voltage", "operating voltage", "base kv", "volts"),
    help="Line to line",
)
_RATING = _positive("rating_kva", unit="kVA", aliases=("rating", "capacity", "kva", "rated kva", "size"))
_POSITION = tuple(each for each in columns.BUSES if each.name in ("x", "y", "latitude", "longitude"))
_ASSET = (
    Field(
        "installed_on",
        "date",
        aliases=("installed", "install date", "installation date", "date installed", "in service date"),
    ),
    Field(
        "installed_year", "integer", minimum=1880, maximum=2200, aliases=("install year", "year installed")
    ),
    _text("make", aliases=("manufacturer",)),
    _text("model"),
    _text("serial", aliases=("serial number",)),
)
_PER_KM = tuple(
    _amount(f"{part}_ohm_per_km", aliases=(f"{name} ohm per km", f"{name} ohm km", f"{name} per km"))
    for part, name in (("r", "r1"), ("x", "x1"), ("r0", "r0"), ("x0", "x0"))
)
_AMPS = _amount("rating_amps", unit="A", aliases=("ampacity", "amps", "rated current"))
_DEMAND = tuple(each for each in columns.LOADS if each.name not in ("name", "bus", "phases"))
_ENERGY = _amount("kwh_per_year", unit="kWh", aliases=("annual kwh", "annual energy", "kwh year"))
_TRANSFORMER = _text(
    "transformer",
    aliases=(
        "transformer id",
        "transformer name",
        "xfmr",
        "xfmr id",
        "tx id",
        "load",
        "load name",
        "load id",
    ),
    help="The id of its transformer or load",
)


_TITLES = {
    "name": "Name or id",
    "external_id": "Lasting id",
    "bus": "Node",
    "from_bus": "From node",
    "to_bus": "To node",
    "branch": "Line",
    "kv": "Voltage",
    "secondary_kv": "Secondary voltage",
    "voltage_pu": "Operating voltage (pu)",
    "length_km": "Length",
    "feeder_name": "Starts the feeder",
    "rating_kva": "Rating",
    "rating_amps": "Rating (A)",
    "r_percent": "Resistance (%)",
    "x_percent": "Reactance (%)",
    "customers": "Number of customers",
    "kw": "Average demand",
    "peak_kw": "Peak demand",
    "kvar": "Reactive power (kvar)",
    "kwh_per_year": "Energy in a year",
    **{
        f"{unit}_{end}": f"{wording} {unit.replace('w', 'W')}"
        for unit in ("kw", "kvar")
        for end, wording in (("min", "Least"), ("max", "Most"))
    },
    **{f"{part}_ohm": f"{part.upper()} of the line (ohm)" for part in ("r", "x", "r0", "x0")},
    **{f"{part}_ohm_per_km": f"{part.upper()} by length" for part in ("r", "x", "r0", "x0")},
}


def field_title(field: Field) -> str:
    return _TITLES.get(field.name) or field.name.replace("_", " ").capitalize()


@dataclass(frozen=True)
class Role:
    title: str
    fields: Mapping[str, Field]
    words: Sequence[str]  # by which a layer's name gives it away


def _role(title: str, words: str, *fields: Field) -> Role:
    """No field is required, since geometry or a default stands for each."""
    return Role(title, {each.name: replace(each, required=False) for each in fields}, words.split())


def _name(*nouns: str) -> Field:
    return _text("name", aliases=(*columns.own_name(*nouns).aliases, *_IDS))


ROLES = {
    "sources": _role(
        "Sources",
        "source substation sub subs station feederhead infeed subestacion subestacao",
        *(_name("source", "substation"), _EXTERNAL_ID, _BUS, _KV, _FEEDER, *_POSITION),
        Field("voltage_pu", "number", minimum=0.8, maximum=1.2),
    ),
    "branches": _role(
        "Lines",
        "branch line conductor cable segment section span wire primary overhead underground feeder circuit "
        "linea linha tramo trecho ligne",
        *columns.BRANCHES,
        *(_name("branch", "section", "line", "segment"), _EXTERNAL_ID, _FROM, _TO, _PHASES, _FEEDER, _KV),
        _text(
            "conductor", aliases=("conductor type", "conductor code", "conductor size", "line code", "wire")
        ),
        _text("material", aliases=("conductor material",)),
        *(*_PER_KM, _AMPS),
    ),
    "devices": _role(
        "Switches and protective devices",
        "device switch fuse recloser breaker sectionalizer sectionaliser "
        "cutout isolator disconnector switchgear seccionador chave fusible religador",
        *columns.DEVICES,
        *(_name("device", "switch"), _EXTERNAL_ID, _BUS, _FROM, _TO, _PHASES, _FEEDER, *_POSITION),
    ),
    "transformers": _role(
        "Transformers",
        "transformer xfmr xfm trafo tx transformador",
        *(_name("transformer", "xfmr", "tx"), _EXTERNAL_ID),
        replace(_FROM, aliases=(*_FROM.aliases, "bus", *_BUS.aliases)),
        *(_TO, _PHASES, _RATING, _FEEDER),
        _positive("secondary_kv", unit="kV", maximum=1200, aliases=("secondary voltage", "low side voltage")),
        _amount("r_percent", maximum=30, aliases=("r pct",)),
        _amount("x_percent", maximum=30, aliases=("x pct", "xhl")),
        Field("fused", "boolean", aliases=("has fuse",), help="Whether it has a fuse of its own"),
        *(*_DEMAND, _ENERGY, *_ASSET, *_POSITION),
    ),
    "regulators": _role(
        "Voltage regulators",
        "regulator",
        *(_name("regulator"), _EXTERNAL_ID, _FROM, _TO, _PHASES, _FEEDER, *_POSITION),
    ),
    "capacitors": _role(
        "Capacitors",
        "capacitor",
        *(_name("capacitor"), _EXTERNAL_ID, _BUS, _TO, _PHASES, *_POSITION),
        _positive("kvar", unit="kvar", aliases=("rated kvar", "total kvar", "rating", "size")),
    ),
    "generators": _role(
        "Generators",
        "generator generation der",
        *(*columns.GENERATORS, _name("generator"), _EXTERNAL_ID, _BUS, *_POSITION),
    ),
    "loads": _role(
        "Loads",
        "load",
        _name("load", "load point"),
        _EXTERNAL_ID,
        _BUS,
        _PHASES,
        *_DEMAND,
        _ENERGY,
        *_POSITION,
    ),
    "customers": _role(
        "Customers",
        "customer consumer meter premise account servicepoint servicelocation cliente consumidor",
        _text(
            "account",
            aliases=(
                "account number",
                "account id",
                "acct",
                "customer id",
                "customer number",
                "id",
                *_IDS[:5],
            ),
        ),
        *(_TRANSFORMER, _BUS, _PHASES),
        _text("meter", aliases=("meter id", "meter number", "meter serial")),
        _text("name", aliases=("customer name", "account name", "full name")),
        Field("phone", max_length=50, aliases=("phone number", "telephone", "tel", "mobile")),
        Field("address", max_length=300, aliases=("service address", "street address", "premise address")),
        *(*_DEMAND, _ENERGY, *_POSITION),
    ),
    "poles": _role(
        "Poles", "pole supportstructure tower poste apoyo", _name("pole"), _EXTERNAL_ID, *_ASSET, *_POSITION
    ),
    "buses": _role("Nodes", "bus node junction", _name("bus", "node"), _KV, *_POSITION),
    "conductors": _role(
        "Conductor types",
        "conductor linecode",
        *(_name("conductor", "line code"), *_PER_KM, _AMPS),
    ),
}
