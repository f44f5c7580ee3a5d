"""One pollutant in one concentration file of CMAQ, WRF-Chem, CAMS or any gridded field."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from smokepy.codes.pollutants import molar_masses
from smokepy.core.arrays import FloatArray, TimeArray
from smokepy.core.errors import InputError, blaming, note, short_path
from smokepy.core.grid import Grid, Mesh
from smokepy.core.period import FIRST_YEAR, HOUR, LAST_YEAR, Period
from smokepy.core.projections import LONLAT, transform
from smokepy.core.units import parse_unit
from smokepy.io.fields.field import Field, field_of
from smokepy.io.fields.place import Place
from smokepy.io.fields.time_axis import TimeAxis
from smokepy.io.fields.values import unpacked
from smokepy.io.netcdf import text_of
from smokepy.io.paths import FilePattern
from smokepy.shipped import shipped_rows

# Air at 293.15 K and 101.325 kPa, to which the EU's limit values for gases refer.
_AIR_MOL_M3 = 101_325 / (8.314462618 * 293.15)
_AIR_KG_M3 = _AIR_MOL_M3 * 0.028965
_MOLAR_MASSES = {"O3": 48.00, "SO4": 96.06, "NO3": 62.00, "NH4": 18.04}
_ELEMENTS = {"N": 14.01, "S": 32.06}
ALWAYS = Period(Period.of_year(FIRST_YEAR).start, Period.of_year(LAST_YEAR).stop)
_IMPLAUSIBLE_UG_M3 = 1e6
_NOISE_UG_M3 = 1.0  # advection schemes and packing leave values a little below zero


def _known(pollutant: str, column: str) -> str:
    rows = shipped_rows("profiles/nomenclature/concentrations.csv")
    return next((row[column] for row in rows if row["pollutant"] == pollutant), "")


def usual_names(pollutant: str) -> list[str]:
    return (_known(pollutant, "names") or "{0}_conc {0} surf_ug_{0}".format(pollutant.lower())).split()


def is_standard_name(text: str, pollutant: str) -> bool:
    kinds, substance = "mass_concentration|mole_fraction|mass_fraction", _known(pollutant, "substance")
    return bool(substance and re.fullmatch(f"({kinds})_of_{substance}_in_air", text))


def to_micrograms_per_m3(text: str, pollutant: str) -> tuple[float, bool]:
    """The factor, also from a mass of nitrogen or sulphur ("ug N/m3"); and whether it rests on standard air."""
    unit, grams = parse_unit(re.sub("(?i)^mg", "mg", text)), (molar_masses() | _MOLAR_MASSES).get(pollutant)
    by_kind = {"kg/m3": 1e9, "kg/kg": 1e9 * _AIR_KG_M3} | ({"mol/mol": 1e6 * _AIR_MOL_M3 * grams} if grams else {})
    factor, element = unit.factor(by_kind), unit.counted_as
    if factor and element not in ("", pollutant):
        atom = _ELEMENTS.get(element) if element in pollutant else None
        factor = factor * grams / atom if grams and atom else None
    if factor is None:
        cause = f'the unit "{text}" is not one of a concentration of {pollutant}' if text else "it has no unit"
        raise ValueError(f"{cause}; set `unit` to one such as ug/m3, or ppb for a gas")
    return factor, unit.kind != "kg/m3"


class ConcentrationSource(Protocol):
    """What the user states of some files."""

    @property
    def path(self) -> FilePattern: ...
    @property
    def variables(self) -> Mapping[str, Sequence[str]]: ...
    @property
    def unit(self) -> str | None: ...
    def error(self, cause: str, remedy: str, key: str = "") -> InputError: ...


@dataclass(frozen=True)
class Spot:
    """The place of a file of one cell or site."""

    lon: float
    lat: float


@dataclass(frozen=True)
class ConcentrationFile:
    path: Path
    site: Grid | Mesh | Spot  # a mesh where the cells differ in size
    starts: TimeArray | None  # of each record, in hours; None for a mean that names no time
    stops: TimeArray | None
    summands: Sequence[tuple[Field, float]]  # each with its factor to µg/m³

    def read(self, dataset: Any, records: slice, rows: slice, columns: slice) -> tuple[FloatArray, bool]:
        """µg/m³ at the ground as (record, y, x) from the south-west, NaN where missing; and whether none is."""
        parts, complete = [], True
        for field, factor in self.summands:
            variable, at = dataset.variables[field.name], {field.time_dimension: records}
            values, missing, extremes = unpacked(variable, field.stored(variable, field.ground() | at, rows, columns))
            values = values.astype(np.float32, copy=False)
            if missing is not None:
                values, complete = np.where(missing, np.nan, values), False
                extremes = np.array([each.reduce(values, axis=None) for each in (np.fmin, np.fmax)], dtype=float)
            for extreme in (each for each in extremes * factor if each < -_NOISE_UG_M3 or each > _IMPLAUSIBLE_UG_M3):
                remedy = "Check the unit. If the value marks missing data, give the variable a `missing_value`."
                raise InputError(f"{extreme:g} µg/m³ is no concentration.", remedy, self.path, f"variable {field.name}")
            parts.append(values if factor == 1 else values * np.float32(factor))
        return sum(parts[1:], parts[0]), complete


def scan(dataset: Any, path: Path, spec: ConcentrationSource, pollutant: str) -> ConcentrationFile | None:
    """None if the file does not hold the pollutant."""
    summands = []
    for name in _variables(dataset, path, spec, pollutant):
        with blaming(InputError, path, f"variable {name}"):
            field = field_of(dataset, name, path)
            site, (starts, stops), _ = _site(field.place), _hours(field.time, path), field.ground()
            unit = spec.unit or field.unit
            factor, standard_air = to_micrograms_per_m3(unit, pollutant)
        if standard_air:
            note(f"{pollutant} in {unit} is turned into µg/m³ for air at 20 °C and 1013.25 hPa.")
        summands.append((field, factor))
    return ConcentrationFile(path, site, starts, stops, summands) if summands else None


def _variables(dataset: Any, path: Path, spec: ConcentrationSource, pollutant: str) -> list[str]:
    if pollutant in spec.variables:
        absent = [name for name in spec.variables[pollutant] if name not in dataset.variables]
        if absent and len(absent) < len(spec.variables[pollutant]):
            raise InputError(f'has no variable "{absent[0]}".', "Check the list under `variables`.", path)
        return [] if absent else list(spec.variables[pollutant])
    by_name = {name.lower(): name for name in dataset.variables}
    found = [by_name[name] for name in usual_names(pollutant) if name in by_name] or [
        name for name, each in dataset.variables.items() if is_standard_name(text_of(each, "standard_name"), pollutant)
    ]
    if len(found) > 1 or (found and found[0] == "ATOTIJ"):
        note(f"{pollutant} is taken from the variable {found[0]} of {spec.path}; `variables` names another.")
    return found[:1]


def _site(place: Place) -> Grid | Mesh | Spot:
    if len(place.x) == len(place.y) == 1 and not place.header:
        lon, lat = transform(place.crs, LONLAT, place.x, place.y)
        return Spot((lon.item() + 180) % 360 - 180, lat.item())
    if not place.is_even:
        return place.mesh
    grid = place.grid
    return replace(grid, x0=round(grid.x0 - 360, 9)) if grid.is_lonlat and grid.x0 >= 180 else grid


def _hours(axis: TimeAxis | None, path: Path) -> tuple[TimeArray | None, TimeArray | None]:
    """Those that each record stands for: one, unless the file says that it is a mean."""
    if axis is None:
        return None, None
    starts, stops = axis.hours()
    if not ((starts >= ALWAYS.start) & (starts < ALWAYS.stop)).all():
        raise ValueError("some records have no valid time, as after a run that broke off; cut them from the file")
    if axis.step_h >= 24:
        note(f"The records of {axis.step_h} hours in {short_path(path.parent)} are taken as means over those hours.")
    return starts, starts + axis.step_h * HOUR if axis.step_h >= 24 else stops
