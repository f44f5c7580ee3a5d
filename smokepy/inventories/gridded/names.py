"""Sectors, pollutants and dates as gridded products name them, in their files and in their files' names."""

import re
from functools import cache
from pathlib import Path

from smokepy.codes.pollutants import known_pollutant
from smokepy.codes.regions import squeezed
from smokepy.codes.sectors import is_known_sector, sector_code
from smokepy.config.inventories import InventorySpec
from smokepy.core.period import FIRST_YEAR, LAST_YEAR
from smokepy.shipped import shipped_rows


@cache
def _sectors() -> dict[tuple[str, str], str]:
    return {
        (row["product"], squeezed(name)): row["sector"]
        for row in shipped_rows("profiles/nomenclature/gridded_sectors.csv")
        for name in row["names"].split(";")
    }


def product_sector(text: str, product: str) -> str | None:
    return _sectors().get((product, squeezed(text)))


def mapped_sector(text: str, spec: InventorySpec) -> str | None:
    return next((code for name, code in spec.sectors.items() if squeezed(name) == squeezed(text)), None)


def sector_named(text: str, spec: InventorySpec, product: str) -> str:
    """By the user's `sectors`, else by the product's table, else as any inventory's sector."""
    code = mapped_sector(text, spec) or product_sector(text, product) or sector_code(text)
    lettered = re.match(r"([A-M]\d?)_[A-Z]", code) if product == "cams_reg" else None
    return lettered[1] if lettered and is_known_sector(lettered[1]) else code


def _phrases(text: str) -> list[str]:
    """The runs of up to three words of a name, the longest first."""
    words = re.findall(r"[A-Za-z0-9]+", text)
    return ["_".join(words[first : first + count]) for count in (3, 2, 1) for first in range(len(words) - count + 1)]


def pollutant_in(*texts: str) -> str | None:
    """The pollutant in the first of the texts that names exactly one."""
    for text in texts:
        text = re.sub(r"(?i)cycle_org_C|voc\d+", "", text)
        found = {name for phrase in _phrases(text) if len(phrase) > 1 and (name := known_pollutant(phrase))}
        if len(found) == 1:
            return found.pop()
    return None


def fuel_pollutant(name: str) -> str | None:
    """A known pollutant, or TNO's fossil or biofuel part of one. The parts are added up, but for those of CO2."""
    whole = known_pollutant(re.sub(r"(?i)_(ff|bf)$", "", name))
    return known_pollutant(name) or (name.lower() if whole == "CO2" else whole)


def sector_in(text: str, product: str) -> str | None:
    """The product's own name of a sector within a longer text."""
    return next((phrase for phrase in _phrases(text) if product_sector(phrase, product)), None)


def date_in_name(path: Path) -> tuple[int | None, int | None]:
    """The year, and the month if one follows it. A release's year comes first: EDGAR_2024_GHG_CH4_2015."""
    found = re.findall(r"(?:(?<=year)|(?<![A-Za-z\d]))(\d{4})(?:_(0?[1-9]|1[0-2])(?=_|\.0\.1x|\.nc))?(?!\d)", path.name)
    dates = [
        (int(year), int(month) if month else None) for year, month in found if FIRST_YEAR <= int(year) <= LAST_YEAR
    ]
    return dates[-1] if dates else (None, None)
