"""The units of gridded emissions: a mass or an amount of substance, per area and per time or not."""

import re
import unicodedata
from dataclasses import dataclass, replace

from smokepy.codes.pollutants import molar_masses
from smokepy.core.units import kilograms_per

_AVOGADRO = 6.02214076e23
_MOLES = {
    **dict.fromkeys(["mol", "mols", "mole", "moles"], 1.0),
    **dict.fromkeys(["molec", "molecule", "molecules"], 1 / _AVOGADRO),
    "kmol": 1e3,
}
_SMALL_MASSES = {"ug": 1e-9, "μg": 1e-9, "ng": 1e-12}
_SQUARE_METRES = {"m2": 1.0, "cm2": 1e-4, "km2": 1e6, "ha": 1e4}
_TIMES = {
    **dict.fromkeys(["s", "sec", "second"], "second"),
    **dict.fromkeys(["h", "hr", "hour"], "hour"),
    **dict.fromkeys(["d", "day"], "day"),
    **dict.fromkeys(["mo", "mon", "month"], "month"),
    **dict.fromkeys(["a", "y", "yr", "year", "annum"], "year"),
}
_CELL = ("cell", "grid", "gridcell", "gridbox", "box", "pixel")
_COUNTED_AS = re.compile(r"[ _(]*(?:as |of )?(?<![A-Z])(NO2|NOx|NO|SO2|N|S|C)\)?$")
_NEGATIVE_POWER = re.compile(r"(?:[\s.*·]+|(?<=\d)|(?<=g))([A-Za-z]+?)(?:\^|\*\*)?-([12])")


@dataclass(frozen=True)
class FluxUnit:
    amount: float  # kg, or mol
    is_moles: bool = False
    counted_as: str = ""  # the N of "kg N/ha"
    square_metres: float | None = None  # None: per cell
    time: str | None = None  # None: per record

    def kilograms(self, pollutant: str) -> float:
        """In one unit's amount. NOx comes out as NO2 and SOx as SO2."""
        if not self.is_moles and self.counted_as in ("", pollutant):
            return self.amount
        masses = molar_masses() | {"S": 32.06, "C": 12.011}
        atoms = {"NOx": ("N", "NO", "NO2"), "SOx": ("S", "SO2"), "NH3": ("N",)} | dict.fromkeys(
            ["CO", "CO2", "CH4"], ("C",)
        )
        if self.counted_as == "C" and pollutant in ("BC", "OC") and not self.is_moles:
            return self.amount
        if pollutant not in masses or (not self.is_moles and self.counted_as not in atoms.get(pollutant, ())):
            kind = "moles" if self.is_moles else f"a mass of {self.counted_as}"
            raise ValueError(f"{kind} cannot be turned into a mass of {pollutant}; give the field as its own mass")
        return self.amount * masses[pollutant] / (1000 if self.is_moles else masses[self.counted_as])

    def times_in(self, days: float, days_of_year: float) -> float:
        """How often the unit's time fits into a record, which is a month or a year."""
        months = 12 if days == days_of_year else 1
        counts = {"second": days * 86400, "hour": days * 24, "day": days, "month": months, "year": days / days_of_year}
        return counts[self.time] if self.time else 1.0


def _parts(text: str) -> list[str]:
    """``kg m-2 s-1`` becomes kg, m2, s."""
    text = unicodedata.normalize("NFKC", text).replace("−", "-").strip()
    text = _NEGATIVE_POWER.sub(lambda found: f"/{found[1]}{found[2].strip('1')}", text)
    text = re.sub(r"/\s*\((\S+?)[\s.*·]+([A-Za-z]+\^?2?)\)", r"/\1/\2", text)
    return [re.sub(r"\^|\*\*", "", part).strip() for part in re.split(r"/|\bper\b", text)]


def _amount(text: str) -> FluxUnit:
    counted = _COUNTED_AS.search(text)
    if counted and text.isupper() and counted[0] == counted[1]:  # the S of TONNES
        counted = None
    text = text[: counted.start()] if counted else re.sub(r"\s*\(\w+\)$", "", text)
    if text.lower() in _MOLES:
        return FluxUnit(_MOLES[text.lower()], is_moles=True)
    return FluxUnit(_SMALL_MASSES.get(text) or kilograms_per(text), counted_as=counted[1] if counted else "")


def flux_unit(text: str, stated: str | None = None) -> FluxUnit:
    """Parse a file's unit. ``stated`` replaces it; a bare mass replaces only the mass, as for "tons/km2/yr"."""
    if stated and len(_parts(stated)) > 1:
        text, stated = stated, None
    mass, *divisors = _parts(text)
    unit = _amount(stated or mass)
    for divisor in divisors:
        word = divisor.lower().replace(" ", "")
        if word in _SQUARE_METRES and unit.square_metres is None:
            unit = replace(unit, square_metres=_SQUARE_METRES[word])
        elif word in _TIMES and unit.time is None:
            unit = replace(unit, time=_TIMES[word])
        elif word not in _CELL:
            raise ValueError(f'unit "{text}" is not one of emission; set `unit`, such as "t/year" or "kg m-2 s-1"')
    return unit
