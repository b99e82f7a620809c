"""The tables of assets, inspections, failures and criteria."""

from functools import partial

from feeders.formats.columns import NAME_LENGTH, name_field, own_name
from foundation.intake import Field

_text = partial(Field, max_length=NAME_LENGTH)
_amount = partial(Field, kind="number", minimum=0)
_year = partial(Field, kind="integer", minimum=1850, maximum=2200)
_ASSET = ("asset name", "asset id", "asset number", "asset tag", "tag", "equipment id", "equipment", "name")
_CLASS = ("asset class", "asset type", "equipment type", "type")

ASSETS = (
    own_name("asset", "equipment", "tag"),
    _text("class", aliases=_CLASS),
    Field(
        "status",
        "choice",
        choices={
            "in_service": ("active", "operating", "installed", "energized", "energised"),
            "spare": ("in stock", "in store", "stock"),
            "retired": ("removed", "scrapped", "decommissioned"),
            "failed": ("retired by failure",),
        },
    ),
    _text("branch", aliases=("branch name", "section", "line")),
    _text("device", aliases=("device name",)),
    _text("ied", aliases=("ied name",)),
    _text("make", aliases=("manufacturer", "maker", "mfr")),
    _text("model", aliases=("model number",)),
    _text("serial", aliases=("serial number", "s/n")),
    _amount("rating_kva", unit="kVA", aliases=("rating", "rated power", "kva")),
    _amount("length_km", unit="km", aliases=("length",)),
    Field("latitude", "number", unit="deg", minimum=-90, maximum=90, aliases=("lat",)),
    Field("longitude", "number", unit="deg", minimum=-180, maximum=180, aliases=("lon", "lng", "long")),
    Field("manufactured_on", "date", aliases=("manufactured", "date of manufacture", "manufacture date")),
    Field(
        "installed_on",
        "date",
        aliases=(
            "installed",
            "install date",
            "installation date",
            "date installed",
            "in service date",
            "commissioned",
        ),
    ),
    Field("retired_on", "date", aliases=("retired", "retirement date", "removal date", "date retired")),
    _year("manufactured_year", aliases=("year of manufacture", "manufacture year"), help="Taken as 1 July"),
    _year(
        "installed_year",
        aliases=("year installed", "install year", "installation year"),
        help="Taken as 1 July",
    ),
    _amount("purchase_cost", aliases=("purchase price", "original cost")),
    _amount("replacement_cost"),
    _text("replaces", aliases=("predecessor",), help="The retired asset whose place it took"),
)
INSPECTIONS = (
    _text("asset", aliases=(*_ASSET, "transformer", "id")),
    Field(
        "date",
        "date",
        aliases=("inspected on", "inspection date", "sample date", "test date", "date sampled"),
    ),
    _text("inspector", aliases=("laboratory", "lab", "inspected by", "tested by")),
    Field("notes", aliases=("comments", "remarks")),
    _text("measure", aliases=("test", "parameter"), help="For a file with one result a row"),
    Field("value", "number", aliases=("result",)),
    _text("unit", aliases=("units", "uom")),
)
MEASURE_ALIASES = {
    "hydrogen": ("h2",),
    "methane": ("ch4",),
    "acetylene": ("c2h2", "ethyne"),
    "ethylene": ("c2h4", "ethene"),
    "ethane": ("c2h6",),
    "carbon_monoxide": ("co",),
    "carbon_dioxide": ("co2",),
    "oxygen": ("o2",),
    "nitrogen": ("n2",),
    "water": ("water content", "moisture", "h2o"),
    "breakdown_voltage": ("dielectric strength", "dielectric breakdown", "bdv"),
    "acidity": ("acid number", "neutralisation number", "neutralization number"),
    "interfacial_tension": ("ift",),
    "polymerisation": ("degree of polymerization", "dp"),
}
FAILURES = (
    name_field("asset", aliases=_ASSET),
    Field("date", "date", required=True, aliases=("failed on", "failure date", "date of failure")),
    _text("mode", aliases=("failure mode",)),
    _text("cause", aliases=("failure cause",)),
    _amount("cost", aliases=("repair cost",)),
    _text("outage", aliases=("outage id", "outage number"), help="Its reference, or else its number here"),
)
CRITERIA = (
    name_field("class", aliases=_CLASS),
    name_field("mode", aliases=("failure mode",)),
    name_field("criterion"),
    Field("is_parallel", "boolean", aliases=("parallel",)),
    Field("is_improvable", "boolean", aliases=("improvable",)),
    _amount("shape"),
    _amount("scale_years", unit="yr", aliases=("scale",)),
    _amount("effect"),
    _amount("jobs_in_life"),
    _amount("stress_at_poor"),
    _amount("interval_years", unit="yr", aliases=("interval",)),
    _text("measure", help="Its code. A criterion has a row for each of its measures"),
    _text("unit", help="Of a new measure"),
    Field("good", "number"),
    Field("poor", "number"),
    Field("source", max_length=300),
    *(
        Field(name, "boolean", help="Of the class")
        for name in ("stands_for_branch", "is_repairable", "is_per_km")
    ),
    *(_amount(name, help="Of the class") for name in ("replacement_cost", "failure_cost")),
)
