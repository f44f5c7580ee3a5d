"""What the variables of each product's netCDF files hold."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from smokepy.codes.pollutants import known_pollutant, pollutant_name
from smokepy.codes.regions import region_code
from smokepy.codes.sectors import is_known_sector, sector_code
from smokepy.inventories.gridded.names import date_in_name, pollutant_in, product_sector, sector_in
from smokepy.io.netcdf import text_of


@dataclass(frozen=True)
class Meaning:
    """As far as the file tells. ``sector`` is in the product's own words."""

    pollutant: str | None = None
    sector: str | None = None
    region: str | None = None
    year: int | None = None
    month: int | None = None
    nox_as: str | None = None
    calendar: str = ""
    excluded: str = ""


Product = Callable[[Any, Path], Mapping[str, Meaning]]  # by variable; empty for another product's file


def _rasters(dataset: Any) -> list[Any]:
    return [dataset[name] for name, variable in dataset.variables.items() if variable.ndim >= 2]


def _header(dataset: Any) -> str:
    return " ".join(text_of(dataset, name) for name in dataset.attrs)


def _pollutant_of_file(dataset: Any, variable: Any, path: Path) -> str | None:
    """For products with a file per pollutant."""
    names = ("substance", "species", "pollutant", "compound", "title")
    return pollutant_in(*(text_of(item, name) for name in names for item in (variable, dataset)), path.name)


def edgar(dataset: Any, path: Path) -> dict[str, Meaning]:
    """Before version 8 a file holds its sector and its date in its name only."""
    found = {}
    named = "edgar" in f"{_header(dataset)} {path.name}".lower()
    year, month = date_in_name(path)
    for variable in _rasters(dataset):
        substance = text_of(variable, "substance")
        old = re.fullmatch(r"emi_(.+)", variable.name)
        if old and (named or known_pollutant(old[1])):
            substance = old[1]
        elif variable.name not in ("emissions", "fluxes") or not (named or substance):
            continue
        described = text_of(variable, "long_name").rpartition(" - ")[2]
        stated = text_of(variable, "year")
        found[variable.name] = Meaning(
            pollutant_name(substance) if substance else pollutant_in(path.name),
            sector_in(path.name, "edgar") or (described if product_sector(described, "edgar") else None),
            year=int(stated) if stated.isdigit() else year,
            month=month,
            calendar="365_day" if "365 days" in text_of(variable, "cell_method") else "",
        )
    return found


def ceds(dataset: Any, path: Path) -> dict[str, Meaning]:
    found = {}
    for variable in _rasters(dataset):
        if parts := re.fullmatch(r"(.+?)_em_(.*)anthro", variable.name):
            found[variable.name] = Meaning(
                pollutant_name(parts[1]),
                "O" if parts[2] == "AIR_" else None,
                excluded="solid biofuel, a part of the main files" if "BIOFUEL" in parts[2].upper() else "",
            )
    return found


def cams_glob(dataset: Any, path: Path) -> dict[str, Meaning]:
    variables = [each for each in _rasters(dataset) if product_sector(each.name, "cams_glob")]
    header = f"{_header(dataset)} {path.name}".upper()
    if "CAMS-REG" in header or (len(variables) < 3 and "CAMS" not in header):
        return {}
    return {
        variable.name: Meaning(
            _pollutant_of_file(dataset, variable, path),
            variable.name,
            year=date_in_name(path)[0],
            nox_as="NO2" if text_of(variable, "molecular_weight").startswith("46") else "NO",
        )
        for variable in variables
    }


def cams_reg(dataset: Any, path: Path) -> dict[str, Meaning]:
    """The raster edition, with a variable for each GNFR sector."""
    sectors = [each for each in _rasters(dataset) if re.match(r"[A-M]\d?_[A-Z][a-z]", each.name)]
    sums = [each for each in _rasters(dataset) if sectors and product_sector(each.name, "cams_reg") == "total"]
    return {
        variable.name: Meaning(_pollutant_of_file(dataset, variable, path), variable.name, year=date_in_name(path)[0])
        for variable in sectors + sums
    }


def emep_model(dataset: Any, path: Path) -> dict[str, Meaning]:
    """The EMEP model's input: ``nox_FR`` by sector, with the sum ``nox`` beside it."""
    found = {}
    for variable in _rasters(dataset):
        parts = re.fullmatch(r"([a-z0-9]+)_([A-Z]{2,3})", variable.name)
        by_gnfr = "sector" in variable.dims and dataset.sizes["sector"] == 13
        if parts and by_gnfr and (pollutant := known_pollutant(parts[1])):
            found[variable.name] = Meaning(pollutant, region=region_code(parts[2], "emep"))
    return found


def any_netcdf(dataset: Any, path: Path) -> dict[str, Meaning]:
    """Variables named ``NOx``, ``NOx_F`` or ``F_NOx``. The others are known by their units, if at all."""
    found = {}
    for variable in _rasters(dataset):
        name = variable.name
        if pollutant := known_pollutant(name):
            found[name] = Meaning(pollutant)
        for cut in (mark.start() for mark in re.finditer("_", name[:-1]) if mark.start()):
            for one, other in ((name[:cut], name[cut + 1 :]), (name[cut + 1 :], name[:cut])):
                if (pollutant := known_pollutant(one)) and is_known_sector(sector_code(other)):
                    found.setdefault(name, Meaning(pollutant, other))
    return found


def ioapi(dataset: Any, path: Path) -> dict[str, Meaning]:
    names = [each.name for each in _rasters(dataset) if each.dims[-2:] == ("ROW", "COL")]
    return {name: Meaning(pollutant_name(name)) for name in names} if "GDTYP" in dataset.attrs else {}


# In the order in which they are tried.
PRODUCTS: dict[str, Product] = {
    "ioapi": ioapi,
    "edgar": edgar,
    "ceds": ceds,
    "cams_reg": cams_reg,
    "cams_glob": cams_glob,
    "emep_model": emep_model,
    "netcdf": any_netcdf,
}
