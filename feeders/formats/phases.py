"""Phases as people and other systems write them: "abc", "A,C", "C-A", "BN"."""

from itertools import permutations

from foundation.errors import InputError
from foundation.intake import Field
from foundation.intake.headers import key

PHASINGS = ("A", "B", "C", "AB", "AC", "BC", "ABC")
_SPELLINGS = {
    letters: ["".join(order) + neutral for order in permutations(letters) for neutral in ("", "N")]
    for letters in PHASINGS
}
_SPELLINGS["ABC"] += ["3", "3ph", "3 phase", "three phase", "all"]  # a count of 1 or 2 does not say which
_LETTERS = {key(spelling): letters for letters, spellings in _SPELLINGS.items() for spelling in spellings}

PHASES = Field(
    "phases",
    "choice",
    aliases=("phase", "phasing", "phase designation", "phase code", "connected phases"),
    choices=_SPELLINGS,
)


def parse_phases(text: str) -> str:
    """Return the letters in upper case and in order, without the neutral. Empty text stays empty."""
    if not text.strip():
        return ""
    if (letters := _LETTERS.get(key(text))) is None:
        raise InputError(f"{text!r} names no phases; write letters such as B, AC or ABC")
    return letters
