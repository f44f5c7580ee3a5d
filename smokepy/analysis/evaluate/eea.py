"""The European Environment Agency's files: AirBase, and e-Reporting as CSV or Parquet."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from smokepy.analysis.evaluate.records import DAY, EEA_CODES, HOUR, Hints, concentrations, name_of, records
from smokepy.core.errors import InputError, blaming, note
from smokepy.io.concentration_files import to_micrograms_per_m3
from smokepy.io.table_times import table_times
from smokepy.io.tables import has_columns, read_table
from smokepy.io.text import peek_text

_AIRBASE_NAME = re.compile(r"([A-Z]{2}[A-Z0-9]{5})(\d{5})\d{5}([a-z]+\d*)")
_AIRBASE_ROW = re.compile(r'(?m)^"?\d{4}-\d\d-\d\d"?(([\t;,]"?-?[\d.]+"?[\t;,]"?-?\d+"?){24,31})\s*$')
_PARQUET_COLUMNS = ["Samplingpoint", "Pollutant", "Start", "End", "Value", "Unit", "Validity"]
is_ereporting_header = has_columns("airpollutant", "concentration", "datetimebegin", "datetimeend", "validity")


def is_airbase(path: Path) -> bool:
    return bool(_AIRBASE_ROW.search(peek_text(path, 1 << 13)))


def read_airbase(path: Path, hints: Hints) -> pd.DataFrame | None:
    """A row is a day of 24 hours or a month of 31 days, each a value and a flag. Only the name says of what."""
    station, pollutant, unit = _airbase_series(path, hints)
    if not hints.wants(pollutant):
        return None
    first = _AIRBASE_ROW.search(peek_text(path, 1 << 13))
    count = 31 if first and len(re.findall(r"[\t;,]", first[1])) == 62 else 24

    def is_data(keys: Sequence[str]) -> bool:
        return bool(re.fullmatch(r"\d{4}_\d\d_\d\d", keys[0])) and len(keys) > 2 * count

    columns = ["date", *(f"{kind}_{number}" for number in range(1, count + 1) for kind in ("value", "flag"))]
    table = read_table(path, is_data, "a date, then pairs of value and flag", hints.table, columns=columns)
    values, flags = (np.stack([table.numbers(name) for name in columns[at::2]], axis=1) for at in (1, 2))
    dates, step = table_times(table, "date", np.timedelta64(0, "s"))[:, None], HOUR if count == 24 else DAY
    starts = dates + np.arange(count) * step
    exists = starts.astype("M8[M]") == dates.astype("M8[M]")
    if hints.utc_offset_h is None:
        note("AirBase files state no time zone, and are taken as UTC; --utc-offset gives the station's.")
    with blaming(InputError, path):
        values = np.where((flags > 0) & (values > -999), values, np.nan) * to_micrograms_per_m3(unit, pollutant)[0]
    starts = starts[exists] - hints.offset()
    return records(station, pollutant, starts, starts + step, values[exists])


def _airbase_series(path: Path, hints: Hints) -> tuple[str, str, str]:
    named = _AIRBASE_NAME.search(path.name)
    if named and named[3] not in ("hour", "day"):
        raise InputError(f'holds "{named[3]}" values, not plain means.', "Give AirBase's hour or day files.", path)
    station = named[1] if named else path.name.partition(".")[0]
    if named and (pollutant := EEA_CODES.get(int(named[2]))):
        return station, pollutant, "mg/m3" if pollutant == "CO" else "ug/m3"
    if named and hints.pollutant in EEA_CODES.values():
        return station, named[2], ""
    if named and not (hints.pollutant and hints.unit):
        raise InputError(f"the component {named[2]} is not known.", "Give --pollutant and --unit.", path)
    if hints.pollutant is None:
        remedy = "Keep AirBase's name for the file, or give --pollutant."
        raise InputError("is an AirBase file, whose pollutant only its name can tell.", remedy, path)
    return station, hints.pollutant, hints.unit or ("mg/m3" if hints.pollutant == "CO" else "ug/m3")


def read_ereporting(path: Path, hints: Hints) -> pd.DataFrame | None:
    table = read_table(path, is_ereporting_header, "the columns of the EEA's download service", hints.table)
    table = table.where(np.asarray(table.convert("airpollutant", lambda text: hints.wants(name_of(text))), dtype=bool))
    if not len(table):
        return None
    pollutants = table.convert("airpollutant", name_of).to_numpy()
    valid = table.numbers("validity") > 0
    values = np.full(len(table), np.nan)
    for pollutant in set(pollutants[valid]):
        rows = valid & (pollutants == pollutant)
        own = table.where(rows)
        factors = own.convert("unitofmeasurement", lambda unit, name=pollutant: to_micrograms_per_m3(unit, name)[0])  # type: ignore[misc]
        values[rows] = concentrations(own, "concentration") * factors.to_numpy(float)
    stations = table.text("airqualitystationeoicode" if "airqualitystationeoicode" in table else "samplingpoint")
    if "samplingpoint" in table:
        stations = stations.where(stations != "", table.text("samplingpoint"))
    start, end = (table_times(table, column, hints.offset(1)) for column in ("datetimebegin", "datetimeend"))
    table.refuse(end <= start, "datetimeend", "the sample ends at {}, not after its start.", "Correct the times.")
    return records(stations.to_numpy(), pollutants, start, end, values)


def read_parquet(path: Path, hints: Hints) -> pd.DataFrame | None:
    """The download service's present form. A station is a sampling point, without its country."""
    try:
        table = pd.read_parquet(path, columns=_PARQUET_COLUMNS)
    except (pa.ArrowException, OSError):
        remedy = f"Expected a whole file of the EEA with the columns {', '.join(_PARQUET_COLUMNS)}."
        raise InputError("cannot be read as e-Reporting data.", remedy, path) from None
    table["name"] = table["Pollutant"].map(lambda code: EEA_CODES.get(int(code), str(code)))
    table = table[table["name"].map(hints.wants).astype(bool)].reset_index(drop=True)
    if table.empty:
        return None
    values, valid = np.full(len(table), np.nan), table[(table["Validity"] > 0) & (table["Value"].astype(float) > -99)]
    for (unit, pollutant), rows in valid.groupby(["Unit", "name"], dropna=False):
        with blaming(InputError, path):
            values[rows.index] = rows["Value"].astype(float) * to_micrograms_per_m3(str(unit), pollutant)[0]
    is_local = table["Start"].dt.tz is None
    if is_local and hints.utc_offset_h is None:
        note("The times in the EEA's Parquet files are taken as UTC+1, as its hourly data are; see --utc-offset.")
    start, end = (table[name].to_numpy("M8[s]") - is_local * hints.offset(1) for name in ("Start", "End"))
    return records(table["Samplingpoint"].str.replace(r"^\w\w/", "", regex=True), table["name"], start, end, values)
