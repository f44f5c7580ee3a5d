"""Observations that are already paired with a model: pyaerocom's colocated netCDF files."""

from pathlib import Path

import numpy as np
import pandas as pd

from smokepy.analysis.evaluate.records import Hints, name_of, records
from smokepy.core.errors import InputError, blaming
from smokepy.io.concentration_names import to_micrograms_per_m3
from smokepy.io.fields.time_axis import cf_times
from smokepy.io.netcdf import filled, open_netcdf

_DIMENSIONS = ("data_source", "time", "station_name")
_SPANS = {"hourly": "h", "daily": "D", "monthly": "M", "yearly": "Y"}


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
