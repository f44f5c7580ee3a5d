"""Reading observations of any known format, which the content decides."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from smokepy.analysis.evaluate import ebas, eea, plain
from smokepy.analysis.evaluate.records import Hints, name_of, records
from smokepy.analysis.selection import Moment, PathLike, files_of, hours_between
from smokepy.config.base import TableFile
from smokepy.config.load import load_section
from smokepy.core.errors import InputError, Problems, blaming, note
from smokepy.io.concentration_files import to_micrograms_per_m3
from smokepy.io.fields.time_axis import cf_times
from smokepy.io.files import reading
from smokepy.io.netcdf import filled, is_netcdf, open_netcdf
from smokepy.io.tables import holds_table

_SAMPLE = ["pollutant", "station", "start", "end"]
_DIMENSIONS = ("data_source", "time", "station_name")
_SPANS = {"hourly": "h", "daily": "D", "monthly": "M", "yearly": "Y"}


def read_observations(
    observations: PathLike | Sequence[PathLike],
    *,
    pollutant: str | None = None,
    stations: PathLike | None = None,
    start: Moment = None,
    end: Moment = None,
    utc_offset: float | None = None,
    unit: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """A row for each sample: pollutant, station, start, end, observed, modelled, longitude, latitude.

    Values are in µg/m³ and NaN where invalid; times are UTC. ``stations`` is a table of positions. ``utc_offset``
    (hours) and ``unit`` are those of files that state none.
    """
    if utc_offset is not None and not -14 <= utc_offset <= 14:
        raise InputError(f"no time zone is {utc_offset:g} hours from UTC.", "Give hours: 1 is Central European Time.")
    options = load_section(TableFile, {"encoding": encoding, "decimal": decimal, "sheet": sheet}).table_options
    hints = Hints(name_of(pollutant) if pollutant and pollutant.strip() else None, unit, utc_offset, options)
    first, stop = hours_between(start, end)
    given = [observations] if isinstance(observations, str | os.PathLike) else observations
    positions = Path(stations).expanduser().absolute() if stations else None
    frames, problems = [], Problems()
    for path in dict.fromkeys(path for each in given for path in files_of(each) if path != positions):
        with problems.caught():
            if (frame := _reader(path)(path, hints)) is not None:
                frames.append(frame[~((frame["start"] < first) | (frame["end"] > stop))])
    problems.raise_any()
    if not any(frame["observed"].notna().any() for frame in frames):
        what = f"valid {hints.pollutant or 'observations'}{' in that period' * bool(start or end)}"
        raise InputError(f"the files hold no {what}.", "Check the files, --pollutant, --start and --end.")
    table = _without_repeats(pd.concat(frames, ignore_index=True))
    if positions:
        known = plain.read_positions(positions, options)
        for axis in known:
            table[axis] = table["station"].map(known[axis]).astype(float).fillna(table[axis])
    return table


def _reader(path: Path) -> Callable[[Path, Hints], pd.DataFrame | None]:
    with reading(path), path.open("rb") as file:
        if file.read(4) == b"PAR1":
            return eea.read_parquet
    if is_netcdf(path):
        return read_paired
    if ebas.is_ebas(path):
        return ebas.read_ebas
    if eea.is_airbase(path):
        return eea.read_airbase
    return eea.read_ereporting if holds_table(path, eea.is_ereporting_header) else plain.read_plain


def _without_repeats(table: pd.DataFrame) -> pd.DataFrame:
    """A sample that is given several times counts once. Rows without a time are each a sample."""
    table = table.astype({"station": str, "pollutant": str})
    table = table[[*_SAMPLE, *table.columns.drop(_SAMPLE)]]
    repeated = table.duplicated(_SAMPLE, keep=False) & table["start"].notna()
    if repeated.any():
        samples = table[repeated].groupby(_SAMPLE)
        differing = int((samples["observed"].nunique() > 1).sum())
        how = f"the {differing:,} whose values differ are averaged" if differing else "their values agree"
        note(f"{samples.ngroups:,} samples are given more than once and count once; {how}.")
        table = pd.concat([table[~repeated], samples.mean().reset_index()])
    return table.sort_values(_SAMPLE, ignore_index=True)


def read_paired(path: Path, hints: Hints) -> pd.DataFrame | None:
    """Along `data_source`, the observation comes first and the model second."""
    with open_netcdf(path) as dataset:
        variable = next((each for each in dataset.variables.values() if set(each.dimensions) == {*_DIMENSIONS}), None)
        if variable is None or not {"time", "station_name", "longitude", "latitude"} <= set(dataset.variables):
            remedy = "Give a model's files with --model, and put a glob in quotes."
            raise InputError("holds no observations paired with a model.", remedy, path)
        pollutant = name_of(variable.name.removeprefix("conc").removeprefix("vmr") or variable.name)
        if not hints.wants(pollutant):
            return None
        units = np.broadcast_to(getattr(variable, "var_units", getattr(variable, "units", hints.unit or "")), 2)
        with blaming(InputError, path, f"variable {variable.name}"):
            factors = [to_micrograms_per_m3(str(unit), pollutant)[0] for unit in units]
            if (span := _SPANS.get(getattr(variable, "ts_type", "hourly"))) is None:
                raise ValueError(f"its values are {variable.ts_type}; give {', '.join(_SPANS)} pairs")
        values = filled(variable[:]).transpose([variable.dimensions.index(name) for name in _DIMENSIONS])
        times = cf_times(dataset["time"], path).astype(f"M8[{span}]")
        stations = np.array([str(name) for name in dataset["station_name"][:]], dtype=object)
        lon, lat = (np.tile(filled(dataset[name][:]), len(times)) for name in ("longitude", "latitude"))
    start = np.repeat(times, len(stations))
    observed, modelled = (each.ravel() * factor for each, factor in zip(values, factors, strict=True))
    return records(np.tile(stations, len(times)), pollutant, start, start + 1, observed, lon, lat, modelled)
