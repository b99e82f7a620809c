"""Impedances of lines that a GIS gives none for, from what their conductor is called.

Resistance follows from the metal and its cross-section, at 50 °C. Reactance is
2 pi f 2e-4 ln(GMD / GMR) ohm/km, for a usual crossarm or a trefoil of cables.
"""

import math
import re
from functools import cache
from typing import NamedTuple

OHM_MM2_PER_KM = {"aluminium": 32.3, "alloy": 36.9, "copper": 19.9, "steel": 215.0}  # stranded
USUAL_MM2 = {"line": 53.5, "cable": 95.0}  # of aluminium, where the name tells nothing
CROSSARM_GMD_M = 1.3
INSULATION_M = 0.009  # with screen and sheath
GMR_PER_RADIUS = 0.76
FILL = 0.76  # of a stranded conductor's circle
MM2_PER_KCMIL = 0.5067

# Code words of bare conductors, by their aluminium's mm² (ASTM B232 and B231, and BS 215).
CODE_WORDS = {
    **{"turkey": 13.3, "swan": 21.2, "swanate": 21.2, "sparrow": 33.6, "sparate": 33.6, "robin": 42.4},
    **{"raven": 53.5, "quail": 67.4, "pigeon": 85.0, "penguin": 107.2, "waxwing": 135.2, "partridge": 135.2},
    **{
        "merlin": 170.5,
        "linnet": 170.5,
        "oriole": 170.5,
        "chickadee": 201.4,
        "ibis": 201.4,
        "pelican": 241.7,
    },
    **{"hawk": 241.7, "osprey": 282.0, "dove": 282.0, "grosbeak": 322.3, "drake": 402.8, "tern": 402.8},
    **{"rose": 21.2, "iris": 33.6, "poppy": 53.5, "aster": 67.4, "phlox": 85.0, "oxlip": 107.2},
    **{"daisy": 135.2, "tulip": 170.5, "cosmos": 241.7, "dahlia": 282.0, "arbutus": 402.8},
    **{"squirrel": 21.0, "gopher": 26.2, "weasel": 31.6, "fox": 36.7, "ferret": 42.4, "rabbit": 52.9},
    **{"mink": 63.1, "raccoon": 78.8, "dog": 105.0, "wolf": 158.1, "dingo": 158.7, "panther": 212.1},
}
_KCMIL_SIZES = (250, 266, 267, 336, 350, 397, 477, 556, 636, 750, 795, 954, 1000)
_METALS = {"copper": r"cu|copper|cobre|hdc", "alloy": r"aaac|cal|alloy", "steel": r"steel|gz|caz"}
_NUMBER = r"(\d+(?:\.\d+)?)"


class PerKm(NamedTuple):
    r_ohm: float
    x_ohm: float
    is_recognised: bool  # else a usual conductor stands for it


@cache
def estimate(description: str, kind: str, hertz: float) -> PerKm:
    """Return the positive-sequence impedance of such as "336.4 ACSR", "#2 Cu", "Raven" or "3x95 mm2 Al"."""
    text = re.sub(r"(\d{3}),(\d)00\b", r"\1.\2 kcmil", description.casefold())  # in circular mils
    text = text.replace(",", ".").replace("_", " ")
    words = re.findall(r"[a-z]+", text)
    metal = next((name for name, p in _METALS.items() if any(re.fullmatch(p, w) for w in words)), "aluminium")
    stated_mm2 = next((CODE_WORDS[word] for word in words if word in CODE_WORDS), None) or _size_mm2(text)
    mm2 = stated_mm2 or USUAL_MM2[kind]
    radius_m = math.sqrt(mm2 / FILL / math.pi) / 1000
    gmd_m = 2 * (radius_m + INSULATION_M) if kind == "cable" else CROSSARM_GMD_M
    x_ohm = 2 * math.pi * hertz * 2e-4 * math.log(gmd_m / (GMR_PER_RADIUS * radius_m))
    return PerKm(OHM_MM2_PER_KM[metal] / mm2, x_ohm, stated_mm2 is not None)


def _size_mm2(text: str) -> float | None:
    text = re.sub(rf"{_NUMBER}\s*kv|\b[134]\s*[x*c]\s*(?=\d)|\b[123]\s*(ph|phase|core)\b", " ", text)
    if found := re.search(r"(?<![\d.])([1-4])/[0o](?![\d.])", text):
        return _awg_mm2(1 - int(found[1]))
    if found := re.search(rf"{_NUMBER}\s*(mcm|kcm)", text):
        return _plausible(float(found[1]) * MM2_PER_KCMIL)
    if found := re.search(rf"{_NUMBER}\s*(sq\s*)?mm", text):
        return _plausible(float(found[1]))
    if found := re.search(r"\b(3|7|19|37)/(\d?\.\d+)", text):  # strands, each in mm or in inches
        diameter_mm = float(found[2]) * (25.4 if float(found[2]) < 0.5 else 1)
        return _plausible(int(found[1]) * math.pi * diameter_mm**2 / 4)
    # A bare number is as likely to be a code as a size.
    if not re.search(r"#|awg|acsr|aa+c?\b|al|cu|copper|caa?\b|xlpe|epr|abc|pilc", text):
        return None
    if not (found := re.search(_NUMBER, text)):
        return None
    size = float(found[1])
    if size in (1, 2, 3, 4, 6, 8):
        return _awg_mm2(int(size))
    return _plausible(size * MM2_PER_KCMIL if int(size) in _KCMIL_SIZES else size)


def _awg_mm2(gauge: int) -> float:
    """Return the area of an American wire gauge, in which 1/0 is 0 and 4/0 is -3."""
    return math.pi / 4 * (0.127 * 92 ** ((36 - gauge) / 39)) ** 2


def _plausible(mm2: float) -> float | None:
    return mm2 if 5 <= mm2 <= 1200 else None
