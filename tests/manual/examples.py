"""The files and the network `town` that the manual's examples speak of."""

import json
import shutil
import textwrap
from pathlib import Path

import numpy as np
import shapely
import xlsxwriter

from feederwise.demo.waveforms import Recorder, relay_record
from outages.formats.comtrade import writer
from tests.basemaps import write_basemap
from tests.feeders.exchange import samples
from tests.feeders.gis import drawing

ROOT = Path(__file__).resolve().parents[2]
LINES = {
    "S1": "sub,B1",
    "l88": "B1,B2",
    "S4": "B2,B4",
    "S7": "B4,B7",
    "S8": "B7,B8",
    "S5": "B1,B5",
    "S9": "sub,B9",
    "link": "B8,B9",
}
FILES = {
    "tables/sources.csv": "name,bus,kv\ngrid,sub,12.47",
    "tables/branches.csv": "name,from_bus,to_bus,kind,length_km,r_ohm,x_ohm,r0_ohm,x0_ohm,rating_kva\n"
    + "\n".join(f"{name},{ends},line,2,0.3,0.5,0.9,1.5,8000" for name, ends in LINES.items()),
    "tables/devices.csv": """name,branch,kind,control,normally_open
        F1,S1,breaker,remote,no
        F2,S9,breaker,remote,no
        rec4,l88,recloser,remote,no
        SW1,S5,switch,remote,no
        sw12,S8,switch,manual,no
        tie3,link,switch,manual,yes""",
    "tables/loads.csv": "name,bus,customers,kw,kvar\n"
    + "\n".join(f"LP{n},B{n},300,800,250" for n in "245789"),
    "Master.dss": """New Circuit.town bus1=sub basekv=12.47
        New Line.S1 sub B1 length=2 units=km
        New Line.l88 B1 B2 length=2 units=km
        New Line.S4 B2 B4 length=2 units=km
        New Load.LP4 bus1=B4 kv=12.47 kw=4100 kvar=1200""",
    "ieds.csv": "name,bus,branch,sigma\nR1,sub,S1,0.002\nM1,B4,,0.005",
    "historian.csv": "ied,time,phase,volts,kw\nR1,2026-01-02T17:30,,7210,3800",
    "assets.csv": """name,class,branch,model,installed_year,rating_kva,Cooling,Soil
        T1,Power transformer,S1,A,1985,4000,ONAN,
        """
    + "\n".join(f"P{n},Pole,S4,{'AB'[n % 2]},{1950 + n},,,{('clay', 'sand')[n % 3 > 0]}" for n in range(12)),
    "2021.csv": "start,duration_minutes,customers\n2021-03-04 10:00,90,120",
}


def town_gis():
    """The first feeder, in the layout of the manual's profile."""

    def line(name, *points):
        return shapely.LineString(points), {
            "FACILITYID": name,
            "WIRE": "336 ACSR",
            "PHASING": "7",
            "STATUS": "built",
            "FEET": 6562,
        }

    return {
        "Substation": [(shapely.Point(0, 0), {"NAME": "sub", "KV": 12.47})],
        "Nodes": [drawing.point("B4", 6000, 0)],
        "Primary": [
            line(name, (2000 * n, 0), (2000 * n + 2000, 0)) for n, name in enumerate(["S1", "l88", "S4"])
        ],
        "Fuse": [(shapely.Point(4000, 0), {"FACILITYID": "F4"})],
        "Transformer": [(shapely.Point(6000, 0), {"FACILITYID": "LP4", "KVA": 5000})],
        "Meter": [drawing.row(ACCOUNT="100231", XFMR_ID="LP4", KWH_H1=9e6, KWH_H2=9e6, KW=4100)],
    }


def block(page, first_words):
    """The indented block of a page that begins so."""
    paragraphs = (ROOT / page).read_text().split("\n\n")
    return textwrap.dedent(next(each for each in paragraphs if each.startswith(f"    {first_words}")))


def write(folder):
    for name, files in samples.FORMATS.items():
        samples.write(folder / name, files)
    drawing.write(folder, town_gis()).rename(folder / "town.gpkg")
    rng = np.random.default_rng(0)
    lives = "time,event,maker\n" + "\n".join(f"{40 * rng.weibull(3):.1f},1,{'AB'[n % 2]}" for n in range(40))
    texts = FILES | {
        "events.jsonl": block("docs/fault-location.md", '{"id"').replace("\n", " "),
        "town.toml": "snap_m"
        + (ROOT / "docs/gis.md").read_text().split("    snap_m")[1].split("\n\nEach")[0],
        "cases.csv": block("docs/scenarios.md", "scenario,"),
        "transformers.csv": lives,
        "breakers.csv": lives,
    }
    for name, text in texts.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text("\n".join(line.strip() for line in text.splitlines()) + "\n")
    record = relay_record(json.loads(texts["events.jsonl"]), Recorder(), rng)
    for name, content in writer.write(record, "record").items():
        (folder / name).write_bytes(content)
    write_basemap(folder / "region.pmtiles")
    (folder / "logs").mkdir()
    outages = ["start", "duration_minutes", "customers", "feeder"]
    for name, rows in {
        "logs/2025.xlsx": [outages, ["2025-03-04 10:00", 90, 120, "F1"]],
        "2020.xlsx": [outages, ["2020-03-04 10:00", 90, 120, "F1"]],
        "oil.xlsx": [["asset", "date", "hydrogen"], ["T1", "2026-01-02", 350]],
    }.items():
        with xlsxwriter.Workbook(folder / name) as book:
            sheet = book.add_worksheet()
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    shutil.copy(folder / "2020.xlsx", folder / "2019.xls")  # a format is told by content
