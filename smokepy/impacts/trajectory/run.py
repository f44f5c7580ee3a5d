"""Running the `trajectory` section of a config, and the experiments of Clarke et al. (2004), section 3."""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from smokepy.config.load import load_section
from smokepy.config.trajectory import MAX_VALUES, TrajectorySpec
from smokepy.core.arrays import TimeArray
from smokepy.core.errors import LedgerError, collecting, note
from smokepy.core.period import HOUR, Period
from smokepy.core.postings import TOLERANCE
from smokepy.impacts.trajectory.column import ColumnModel, ColumnRun
from smokepy.impacts.trajectory.emissions import Emissions, emission_pattern
from smokepy.impacts.trajectory.meteorology import FIXED_STABILITY, Meteorology
from smokepy.impacts.trajectory.paths import cut, trace
from smokepy.impacts.trajectory.results import FRACTIONS, LoadedConfig, Trajectories, as_dataset
from smokepy.io.files import file_digest
from smokepy.weather.catalogue import Catalogue

_BATCH = 24  # trajectories whose weather and emissions are read together
AS_CONFIGURED, HEAVY_RAIN = "as configured", "rain of 10 mm/h"
NO_DEPOSITION, NO_COAGULATION = "no dry deposition", "no coagulation"


def follow_columns(case: LoadedConfig, settings: Mapping[str, Any]) -> Trajectories:
    spec = _section(case, settings)
    with collecting(pass_on=False) as notes:
        starts = _starts(case.config.period.hours, spec)
        model = ColumnModel(spec)
        emissions = Emissions(emission_pattern(case.config, spec), spec, _period(spec, starts))
        if emissions.grid.locate(*np.array(spec.anchor)[:, None])[0] < 0:
            cause = f"{spec.anchor[0]:g}°E {spec.anchor[1]:g}°N is outside the grid of the emission files."
            raise spec.error(cause, "Give [longitude, latitude] in degrees.", "origin" if spec.origin else "receptor")
        catalogue = Catalogue(case.config.weather or (), emissions.grid)
        runs = []
        for first in range(0, len(starts), _BATCH):
            runs += _follow(spec, model, emissions, catalogue, starts[first : first + _BATCH])
    dataset = as_dataset(model, starts, runs)
    days = _period(spec, starts).days.tolist()
    inputs = [*emissions.paths, *(path for each in case.config.weather or () for path in each.path.existing(days))]
    dataset.attrs["smokepy_config"] = spec.model_dump_json()
    dataset.attrs["smokepy_inputs_xxh128"] = json.dumps({path.name: file_digest(path) for path in inputs})
    result = Trajectories(dataset, notes, spec, case, emissions)
    if not result.imbalance() <= TOLERANCE:
        raise LedgerError(f"the mass budget of the column does not close to {TOLERANCE:g}.")
    return result


def _section(case: LoadedConfig, settings: Mapping[str, Any]) -> TrajectorySpec:
    spec = case.config.trajectory
    if settings:
        given = {key: getattr(spec, key) for key in spec.model_fields_set} if spec else {}
        return load_section(TrajectorySpec, given | dict(settings), case.folder)
    if spec is None:
        remedy = "Add one, such as `trajectory: {receptor: [-0.126, 51.522]}`; see `smokepy example trajectory`."
        raise case.config.error("there is no `trajectory` section.", remedy)
    return spec


def _starts(period: Period, spec: TrajectorySpec) -> TimeArray:
    first = np.datetime64(spec.start, "h") if spec.start else period.start
    count = spec.count or int(np.clip(len(Period(first, period.stop)) - math.ceil(spec.hours), 1, 24))
    if (values := count * math.ceil(spec.duration_s / spec.step_s) * spec.particles.bands) > MAX_VALUES:
        cause = f"trajectories times steps times bands are {values:,}, above the limit of {MAX_VALUES:,}."
        raise spec.error(cause, "Lower `count`, or raise `step_s`.")
    starts = first + np.arange(count) * HOUR
    if spec.shown and np.datetime64(spec.shown) not in starts:
        note(f"No trajectory starts at {spec.shown}; the one that gains most PM10 is shown.")
    return np.asarray(starts)


def _period(spec: TrajectorySpec, starts: TimeArray) -> Period:
    return Period(starts[0], starts[-1] + math.ceil(spec.duration_s / 3600) * HOUR)


def _follow(
    spec: TrajectorySpec, model: ColumnModel, emissions: Emissions, catalogue: Catalogue, starts: TimeArray
) -> list[ColumnRun]:
    meteorology = Meteorology(spec, catalogue, emissions.grid, _period(spec, starts))
    paths = trace(spec, meteorology, len(starts))
    air = meteorology.air(paths.seconds, paths.lon, paths.lat)
    pieces = cut(paths, emissions.grid, model.steps_s)
    hours = [start + (each.ends_s[:-1] // 3600).astype(int) * HOUR for start, each in zip(starts, pieces, strict=True)]
    cells = np.concatenate([each.cell for each in pieces])
    if (cells < 0).any():
        note("Some trajectories run outside the grid; nothing is emitted there.")
    ends = np.cumsum([len(each.cell) for each in pieces])
    fluxes = np.split(emissions.fluxes(np.concatenate(hours), cells), ends[:-1], axis=1)
    if spec.receptor and any(flux[:, 0].sum() > 1.001 * flux.sum(axis=0).mean() for flux in fluxes):
        note("Some trajectories start among strong sources, with background air; let them start further upwind.")
    at_nodes = {"longitude": paths.lon, "latitude": paths.lat, "distance_km": paths.distance_m / 1000, **air._asdict()}
    return [
        model.follow(pieces[index], flux, paths.age_s, {name: values[index] for name, values in at_nodes.items()})
        for index, flux in enumerate(fluxes)
    ]


def experiments(base: Trajectories) -> dict[str, Trajectories]:
    """The same trajectories with one thing changed at a time."""
    spec = base.spec
    own_turbulence = dict.fromkeys(["friction_velocity_m_s", "inverse_obukhov_length_per_m", "mixing_height_m"])
    has_weather = any("trajectory" in source.roles for source in base.case.config.weather or ())
    stabilities = [*FIXED_STABILITY, *(["weather"] if has_weather else [])]
    changes: dict[str, dict[str, Any]] = {
        **{name.replace("_", " "): own_turbulence | {"stability": name} for name in stabilities},
        HEAVY_RAIN: {"rain_mm_h": 10, "without": [process for process in spec.without if process != "rain"]},
        NO_DEPOSITION: {"without": [*spec.without, "dry_deposition"]},
        NO_COAGULATION: {"without": [*spec.without, "coagulation"]},
    }
    same = dict(spec) | {"shown": str(base.dataset["start"].to_numpy()[base.shown].astype("M8[h]"))}
    return {AS_CONFIGURED: base} | {name: follow_columns(base.case, same | change) for name, change in changes.items()}


def summary(results: Mapping[str, Trajectories]) -> pd.DataFrame:
    """The surface layer of the trajectory that is shown: its greatest gain of PM10, and its values at the end."""
    rows = []
    for name, result in results.items():
        surface = result.dataset.isel(trajectory=result.shown, layer=0)
        end = surface.isel(step=-1)
        row = {"experiment": name, "peak_gain_pm10_ug_m3": float(surface["pm10"].max() - surface["pm10"][0])}
        row |= {f"{fraction}_ug_m3": float(end[fraction]) for fraction in FRACTIONS}
        rows.append(row | {"number_per_cm3": float(end["total_number"])})
    return pd.DataFrame(rows)
