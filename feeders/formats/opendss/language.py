"""The words of OpenDSS, and which of them a model may use. A word in none of these lists is refused."""

import json
from collections.abc import Iterable
from functools import cache

from opendssdirect import dss

from feeders.formats.opendss.syntax import Parameter
from foundation.errors import InputError


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# Commands that change the circuit and touch no file. `script` deals with New, Edit, Set and the like.
PASSED_COMMANDS = _words("""
    enable disable open close calcvoltagebases setkvbase allocateloads makebuslist reprocessbuses
    setloadandgenkv reconductor remove
""")

# Commands that show, plot or export, or only step or study the solution, or would simplify the circuit.
SKIPPED_COMMANDS = _words("""
    save show plot reset dump help quit ? next panel sample about buildy get init export fileedit voltages
    currents powers seqvoltages seqcurrents seqpowers losses phaselosses cktlosses formedit totals capacity
    classes userclasses zsc zsc10 zscrefresh ysc puvoltages varvalues varnames interpolate alignfile top
    rotate vdiff summary distribute di_plot comparecases yearlycurves visualize closedi _initsnap
    _solvenocontrol _samplecontrols _docontrolactions _showcontrolqueue _solvedirect _solvepflow addbusmarker
    uuids cvrtloadshapes nodediff updatestorage pstcalc variable clearbusmarkers relcalc cleanup
    finishtimestep nodelist calcincmatrix calcincmatrix_o refine_buslevels calclaplacian exportoverloads
    exportvviolations zsc012 allpceatbus allpdeatbus totalpowers giscoords comhelp wait
    reduce makeposseq rephase obfuscate newactor abort clone connect disconnect
""")

# Options that bear on the snapshot. The others choose a study, a plot or a report, and are skipped.
PASSED_OPTIONS = _words("""
    voltagebases defaultbasefrequency basefrequency loadmult genmult loadmodel allocationfactors cfactors
    numallociterations controlmode earthmodel longlinecorrection tolerance algorithm cktmodel
""")

# What earlier releases of OpenDSS called things.
FORMER_NAMES = {
    "guids": "uuids",
    "kvarlimit": "kvarmax",
    "pctpmpp": "%pmpp",
    **{f"{name}2": name for name in ("pvsystem", "storage", "invcontrol", "storagecontroller")},
}

FILE_PROPERTIES = _words("csvfile sngfile dblfile pqcsvfile")
LIBRARY_PROPERTIES = _words("usermodel shaftmodel dynadll")
SKIPPED_PROPERTIES = _words("debugtrace memorymapping userdata shaftdata dynadata vv_refreactivepower")
SWITCHING_CLASSES = ("relay", "recloser", "fuse", "swtcontrol")

# Curves over time or frequency, which a snapshot does without, and the properties that name one.
SHAPE_CLASSES = _words("loadshape tshape priceshape growthshape spectrum")
SHAPE_PROPERTIES = {
    **dict.fromkeys(("yearly", "daily", "duty", "cvrcurve"), "loadshape"),
    **dict.fromkeys(("tyearly", "tdaily", "tduty"), "tshape"),
    "growth": "growthshape",
    "spectrum": "spectrum",
}
_BUILT_IN = _words("""
    loadshape.default growthshape.default spectrum.default spectrum.defaultload spectrum.defaultgen
    spectrum.defaultvsource spectrum.linear spectrum.pwm6 spectrum.dc6
""")


def is_built_in(target: str) -> bool:
    return target in _BUILT_IN or target.startswith("tcc_curve.") or target.endswith("shape.none")


def writes_a_file(dss_class: str, parameter: Parameter) -> bool:
    """`Action` saves a shape, a meter or a monitor; it also works a switch and normalises a shape."""
    normalises = dss_class == "loadshape" and parameter.value.lower().startswith("n")
    return parameter.name == "action" and dss_class not in SWITCHING_CLASSES and not normalises


class Vocabulary:
    """Names in OpenDSS's order, which decides what an abbreviation or an unnamed value means."""

    def __init__(self, what: str, names: Iterable[str]) -> None:
        self._what = what
        self._names = [name.lower() for name in names]

    def expand(self, word: str) -> str:
        word = FORMER_NAMES.get(word.lower(), word.lower())
        if word in self._names:
            return word
        for name in self._names:
            if name.startswith(word):
                return name
        raise InputError(f"{word[:40]!r} is not {self._what}")

    def after(self, name: str | None) -> str:
        position = self._names.index(name) + 1 if name else 0
        if position == len(self._names):
            raise InputError(f"a value with no name follows {name}")
        return self._names[position]


@cache
def commands() -> Vocabulary:
    names = map(dss.Executive.Command, range(1, dss.Executive.NumCommands() + 1))
    return Vocabulary("an OpenDSS command", names)


@cache
def options() -> Vocabulary:
    names = map(dss.Executive.Option, range(1, dss.Executive.NumOptions() + 1))
    return Vocabulary("an OpenDSS option", names)


def properties(dss_class: str) -> Vocabulary:
    try:
        return _classes()[dss_class]
    except KeyError:
        raise InputError(f"{dss_class[:40]!r} is not an OpenDSS class") from None


@cache
def _classes() -> dict[str, Vocabulary]:
    schema = json.loads(dss.dss_ffi.string(dss.dss_lib.DSS_ExtractSchema(dss.dss_ffi.NULL, False)))
    return {
        each["name"].lower(): Vocabulary(
            f"a property of {each['name']}", (field["name"] for field in each["properties"])
        )
        for each in schema["classes"]
    }
