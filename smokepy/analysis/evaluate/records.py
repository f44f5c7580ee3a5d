"""What every reader of observations gives, and the names, units and times that they share."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from smokepy.codes.pollutants import known_pollutant, molar_masses
from smokepy.core.types import FloatArray, TimeArray
from smokepy.io.concentration_names import to_micrograms_per_m3
from smokepy.io.tables import Table, TableOptions, column_key

HOUR, DAY = np.timedelta64(3600, "s"), np.timedelta64(86400, "s")
BLANKS = ("", "NA", "NAN", "N/A", "#N/A", "NULL", "-", "--")
# From the EEA's vocabulary of pollutants, whose numbers AirBase shares.
EEA_CODES = {1: "SO2", 5: "PM10", 7: "O3", 8: "NO2", 9: "NOx", 10: "CO", 20: "C6H6", 35: "NH3", 38: "NO", 6001: "PM2.5"}
_NAMES = {name.lower().replace(".", "_"): name for name in [*EEA_CODES.values(), "SO4", "NO3", "NH4"]} | {
    "ozone": "O3",
    "nitrogen_dioxide": "NO2",
    "nitrogen_monoxide": "NO",
    "benzene": "C6H6",
    "pm10_mass": "PM10",
    "pm25_mass": "PM2.5",
    "sulphate_total": "SO4",
    "nitrate": "NO3",
    "ammonium": "NH4",
}
_ELEMENTS = {"N": 14.01, "S": 32.06}
_IONS = {"SO4": 96.06, "NO3": 62.00, "NH4": 18.04}  # g/mol
_MISSING_NUMBERS = (-99, -99.9, -99.99, -999, -999.9, -999.99, -9900, -9999, -9999.9, -99999)
_LATE_DAY = "(?:1[3-9]|2[0-9]|3[01])"
_LOWEST = -50  # monitors report values a little below zero, and those are valid


@dataclass(frozen=True)
class Hints:
    """What the user states where a file does not."""

    pollutant: str | None = None
    unit: str | None = None
    utc_offset_h: float | None = None
    table: TableOptions = field(default_factory=TableOptions)

    def wants(self, pollutant: str) -> bool:
        return self.pollutant is None or self.pollutant.lower() == pollutant.lower()

    def offset(self, default_h: float = 0) -> np.timedelta64:
        return np.timedelta64(round(3600 * (default_h if self.utc_offset_h is None else self.utc_offset_h)), "s")


def records(
    station: Any,
    pollutant: Any,
    start: Any,
    end: Any,
    observed: FloatArray,
    longitude: Any = np.nan,
    latitude: Any = np.nan,
    modelled: Any = np.nan,
) -> pd.DataFrame:
    """A row for each mean over [start, end) in UTC, in µg/m³. An invalid value is NaN, and no time is NaT."""
    start, end = (np.broadcast_to(np.asarray(each, dtype="M8[s]"), len(observed)) for each in (start, end))
    columns = {"station": station, "pollutant": pollutant, "start": start, "end": end, "observed": observed}
    return pd.DataFrame(columns | {"modelled": modelled, "longitude": longitude, "latitude": latitude})


def known_name(text: str) -> str | None:
    name = _NAMES.get(column_key(text)) or known_pollutant(text)
    return "SO2" if name == "SOx" else name


def name_of(text: str) -> str:
    if not text.strip():
        raise ValueError("the pollutant is missing; name it in every row")
    return known_name(text) or text.strip()


def unit_factor(unit: str, pollutant: str) -> float:
    """To µg/m³ of the compound, also from a mass of its nitrogen or sulphur, as in "ug N/m3"."""
    element = re.fullmatch(r"(\w?g) ?([NS])(/m3)", unit.strip())
    grams = (molar_masses() | _IONS).get(pollutant)
    if element and grams and element[2] in pollutant:
        return to_micrograms_per_m3(element[1] + element[3], pollutant)[0] * grams / _ELEMENTS[element[2]]
    return to_micrograms_per_m3(unit, pollutant)[0]


def concentrations(table: Table, column: str) -> FloatArray:
    values = table.numbers(column, blank=BLANKS)
    values = np.where(np.isin(values, _MISSING_NUMBERS), np.nan, values)
    table.refuse(values < _LOWEST, column, "{} is no concentration.", "Leave missing values empty.")
    return values


def positions(table: Table) -> tuple[FloatArray, FloatArray]:
    lon, lat = (table.numbers(column, blank=BLANKS) for column in ("longitude", "latitude"))
    table.refuse((np.abs(lat) > 90) | (np.abs(lon) > 360), "latitude", "the position is out of range.", "Give degrees.")
    return lon, lat


def _slashes_resolved(texts: pd.Series) -> pd.Series:
    """Dates such as 15/01/2018 are read only where a day beyond 12 proves their order."""
    day_first, month_first = (
        texts.str.match(pattern + r"/\d{4}").any() for pattern in (rf"{_LATE_DAY}/\d\d?", rf"\d\d?/{_LATE_DAY}")
    )
    if day_first == month_first:
        return texts
    return texts.str.replace(r"^(\d\d?)/(\d\d?)/(\d{4})", r"\3-\2-\1" if day_first else r"\3-\1-\2", regex=True)


def moments(table: Table, column: str, offset: np.timedelta64) -> TimeArray:
    """In UTC. ``offset`` is that of the times that state none."""
    texts = _slashes_resolved(table.text(column))
    for pattern, replacement in (
        (r"^(\d{1,2})\.(\d{1,2})\.(\d{4})", r"\3-\2-\1"),  # dots mean day first
        (r"^(\d{4})/(\d{1,2})/(\d{1,2})", r"\1-\2-\3"),
        (r" ?(UTC|GMT)$", "Z"),
    ):
        texts = texts.str.replace(pattern, replacement, regex=True)
    is_midnight = np.asarray(texts.str.contains(r"[T ]24:00"), dtype=bool)
    texts = texts.str.replace(r"([T ])24:00", r"\1 00:00", regex=True).str.replace(r"[T ] ", "T", regex=True)
    times = pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce")
    table.refuse(np.asarray(times.isna()), column, '"{}" is not a time.', "Write it as 2018-01-15T06:00 or 2018-01-15.")
    is_local = ~np.asarray(texts.str.contains(r"[T ].*(?:Z|[+-]\d\d:?\d*)$"), dtype=bool)
    stamps = times.dt.tz_localize(None).dt.round("s").to_numpy().astype("M8[s]")
    return np.asarray(stamps + is_midnight * DAY - is_local * offset)
