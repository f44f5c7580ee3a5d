"""Pollutant names and molar masses."""

import re
import unicodedata
from functools import cache

from smokepy.shipped import shipped_rows

PM10, PM25, COARSE_PM = "PM10", "PM2.5", "PMC"


def _squeezed(text: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).upper())


@cache
def _spellings() -> dict[str, str]:
    return {
        _squeezed(spelling): row["pollutant"]
        for row in shipped_rows("profiles/nomenclature/pollutants.csv")
        for spelling in [row["pollutant"], *filter(None, row["spellings"].split(";"))]
    }


def known_pollutant(text: str) -> str | None:
    return _spellings().get(_squeezed(text))


def pollutant_name(text: str) -> str:
    """The usual spelling of a known pollutant; any other name as it was written."""
    if not text.strip():
        raise ValueError("the pollutant is missing; name it in every row")
    return known_pollutant(text) or text.strip()


def pollutant_lineage(name: str) -> dict[str, int]:
    """The names that a rule may use for a pollutant, with their depth. Coarse PM is part of PM10."""
    return {COARSE_PM: 2, PM10: 1} if name == COARSE_PM else {pollutant_name(name): 1}


@cache
def molar_masses() -> dict[str, float]:
    """g/mol, of compounds and of the pollutants that are reported as one."""
    return {row["name"]: float(row["g_per_mol"]) for row in shipped_rows("profiles/species/molar_masses.csv")}
