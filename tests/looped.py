"""A made-up substation with parallel transformers, parallel cables and true loops, as an OpenDSS model.

grid =T1,T2= bar -+- ca -- a1 ==== a2 -- a3 -- s_ab -- a4 -+       a2 to a3 is one side of a ring, with
                  |     (two cables)  +- r1 -- r2 -+        |       r1 and r2 on the other; a5 hangs on
                  +- cb -- b1 -- s_b -- b2 -- tie (open) ---+       a fuse at r1
"""

from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.feeders.opendss.models import read_here

LOADS = {"a2": 10, "a3": 20, "a4": 40, "r1": 80, "r2": 160, "a5": 320, "b1": 640, "b2": 1280}  # customers


def _line(name, near, far, km):
    return (
        f"New Line.{name} bus1={near} bus2={far} linecode=wire length={km} units=km "
        "faultrate=.1 pctperm=100 repair=4"
    )


def _switch(name, near, far, control=""):
    line = f"New Line.{name} bus1={near} bus2={far} switch=yes r1=.01 x1=.01 r0=.01 x0=.01 c1=0 c0=0"
    return line + (f"\nNew {control}.{name} Line.{name} 1" if control else "")


def _transformer(number):
    return f"""{_switch(f"hv{number}", "grid", f"h{number}", "Relay")}
New Transformer.t{number} buses=[h{number} m{number}] conns=[delta wye] kvs=[69 12.47] kvas=[8000 8000] xhl=7
~ faultrate=.02 repair=100
{_switch(f"lv{number}", f"m{number}", "bar", "Relay")}"""


SCRIPT = "\n".join(
    [
        "Clear\nNew Circuit.looped bus1=grid basekv=69 pu=1.03 mvasc3=900 mvasc1=900",
        "New LineCode.wire units=km r1=.3 x1=.4 r0=.7 x0=1.3 c1=9 c0=4 normamps=400",
        _transformer(1),
        _transformer(2),
        _switch("ca", "bar", "a0", "Relay"),
        _line("head", "a0", "a1", 1),
        _line("cable1", "a1", "a2", 1),
        _line("cable2", "a1", "a2", 1.5),
        _switch("s_west", "a2", "w"),
        _line("west", "w", "a3", 3),
        _switch("s_east", "a2", "e"),
        _line("east1", "e", "r1", 1),
        _line("east2", "r1", "r2", 2),
        _switch("s_ring", "r2", "q"),
        _line("east3", "q", "a3", 1.5),
        _switch("fuse", "r1", "f", "Fuse") + " ratedcurrent=100",
        _line("lateral", "f", "a5", 2),
        _switch("s_ab", "a3", "x"),
        _line("end", "x", "a4", 2),
        _switch("cb", "bar", "b0", "Relay"),
        _line("other1", "b0", "b1", 2),
        _switch("s_b", "b1", "y"),
        _line("other2", "y", "b2", 2),
        _switch("tie", "b2", "a4"),
        *(
            f"New Load.{bus} bus1={bus} kv=12.47 kw=400 pf=.95 numcust={count}"
            for bus, count in LOADS.items()
        ),
        "Set VoltageBases=[69 12.47]\nCalcV\n",
    ]
)
TIE_OPEN = SCRIPT + "Open Line.tie 1\n"  # in SCRIPT itself, the tie joins the two feeders in a loop


@cache
def elements(script):
    with TemporaryDirectory() as folder:
        (master := Path(folder) / "master.dss").write_text(script)
        return read_here(master).elements
