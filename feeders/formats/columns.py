"""The tables that describe a network. Each column has the name of the element's field that it fills."""

from functools import partial

from feeders.formats.phases import PHASES
from foundation.intake import Field

NAME_LENGTH = 200

name_field = partial(Field, required=True, max_length=NAME_LENGTH)
_amount = partial(Field, kind="number", minimum=0)
_signed = partial(Field, kind="number")
BUS = name_field("bus", aliases=("bus name", "bus id", "node", "bus number"))
_KV = Field(
    "kv", "number", unit="kV", above=0, aliases=("voltage", "rated voltage", "nominal voltage", "base kv")
)


def own_name(*nouns: str) -> Field:
    named = [f"{noun} {suffix}" for suffix in ("name", "id", "number", "") for noun in nouns]
    return name_field("name", aliases=(*named, "id"))


SOURCES = (own_name("source", "substation"), BUS, _KV)
BRANCHES = (
    own_name("branch", "section", "line"),
    name_field("from_bus", aliases=("from", "from node", "bus from", "bus1", "sending bus")),
    name_field("to_bus", aliases=("to", "to node", "bus to", "bus2", "receiving bus")),
    Field(
        "kind",
        "choice",
        aliases=("type", "branch type"),
        choices={
            "line": ("overhead", "overhead line", "oh", "ohl"),
            "cable": ("underground", "underground cable", "ug"),
            "transformer": ("xfmr", "trafo"),
            "link": ("busbar", "jumper"),
        },
    ),
    _amount("length_km", unit="km", aliases=("length",)),
    _amount("r_ohm", unit="ohm", aliases=("r", "r1", "resistance")),
    _signed("x_ohm", unit="ohm", aliases=("x", "x1", "reactance")),
    _amount("rating_kva", unit="kVA", aliases=("rating", "capacity")),
    _amount(
        "failure_rate", unit="/yr", aliases=("permanent rate", "permanent failure rate", "failures per year")
    ),
    _amount("temporary_rate", unit="/yr", aliases=("temporary failure rate", "temporary fault rate")),
    Field("repair_hours", "duration", unit="h", minimum=0, aliases=("repair time", "mttr")),
    _amount("r0_ohm", unit="ohm", aliases=("r0",)),
    _signed("x0_ohm", unit="ohm", aliases=("x0",)),
    Field("conductor", max_length=NAME_LENGTH, aliases=("conductor type", "conductor code", "linecode")),
    Field("feeder_name", max_length=NAME_LENGTH, aliases=("starts feeder",)),
    PHASES,
)
DEVICES = (
    own_name("device"),
    name_field("branch", aliases=("branch name", "branch id", "section", "line")),
    Field("end", "choice", aliases=("side",), choices={"from": ("sending",), "to": ("receiving",)}),
    Field(
        "kind",
        "choice",
        required=True,
        aliases=("type", "device type"),
        choices={
            "breaker": ("circuit breaker", "cb"),
            "recloser": ("auto recloser",),
            "fuse": (),
            "fuse_saving": (),
            "sectionalizer": ("sectionaliser",),
            "switch": ("disconnect", "disconnector", "isolator", "load break switch"),
        },
    ),
    Field("control", "choice", choices={"manual": (), "remote": ("scada",), "automatic": ("auto",)}),
    Field("normally_open", "boolean", aliases=("normal open", "is normally open")),
    Field("switch_minutes", "duration", unit="min", minimum=0, aliases=("switching time", "switch time")),
    _amount("success_probability", unit="fraction", maximum=1, aliases=("probability of success",)),
)
LOADS = (
    own_name("load", "load point"),
    BUS,
    Field("customers", "integer", minimum=0, aliases=("number of customers", "customer count", "consumers")),
    _amount("kw", unit="kW", aliases=("average load", "avg load", "average kw", "avg kw", "p")),
    _amount("peak_kw", unit="kW", aliases=("peak load", "peak", "peak demand")),
    _signed("kvar", unit="kvar", aliases=("reactive load", "q")),
    Field("sector", max_length=NAME_LENGTH, aliases=("customer type", "customer class")),
    Field("priority", "boolean", aliases=("critical", "is priority")),
    PHASES,
)
GENERATORS = (
    own_name("generator"),
    BUS,
    _signed("kw_min", unit="kW", aliases=("min kw", "p min")),
    _amount("kw_max", unit="kW", aliases=("max kw", "p max")),
    _signed("kvar_min", unit="kvar", aliases=("min kvar", "q min")),
    _signed("kvar_max", unit="kvar", aliases=("max kvar", "q max")),
    Field("grid_forming", "boolean", aliases=("black start",)),
)
BUSES = (
    own_name("bus", "node"),
    _signed("x", aliases=("easting",)),
    _signed("y", aliases=("northing",)),
    _signed("latitude", unit="deg", minimum=-90, maximum=90, aliases=("lat",)),
    _signed("longitude", unit="deg", minimum=-180, maximum=180, aliases=("lon", "long", "lng")),
    _KV,
)

EXTERNAL_ID = Field("external_id", max_length=NAME_LENGTH, aliases=("gis id", "global id", "mrid"))

TABLES = {
    "sources": (*SOURCES, EXTERNAL_ID),
    "branches": (*BRANCHES, EXTERNAL_ID),
    "devices": (*DEVICES, EXTERNAL_ID),
    "loads": (*LOADS, EXTERNAL_ID),
    "generators": (*GENERATORS, EXTERNAL_ID),
    "buses": (*BUSES, EXTERNAL_ID),
}
REQUIRED_TABLES = ("sources", "branches")
