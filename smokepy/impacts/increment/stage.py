"""From emission files to the increment of each city and a corrected map."""

import os
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

from smokepy.config.impacts import IncrementSpec
from smokepy.core.arrays import FloatArray, IntArray, sum_by
from smokepy.core.errors import collecting, listing, note
from smokepy.core.grid import Grid
from smokepy.core.period import Period
from smokepy.impacts.increment.background import coarse_cells, correction, regional_field
from smokepy.impacts.increment.cities import Cities, find_cities
from smokepy.impacts.increment.emissions import LowLevelEmissions, low_level_emissions
from smokepy.impacts.increment.equations import increment_ug_m3, smeared_increment_ug_m3
from smokepy.impacts.increment.table import fit_increment
from smokepy.impacts.study import Source, Study
from smokepy.io.csv_writing import write_csv
from smokepy.outputs.maps import CONCENTRATION, Map
from smokepy.spatial.cells import cell_size_m, regridded
from smokepy.spatial.population import population_by_cell
from smokepy.weather.catalogue import Catalogue

MAX_FINE_CELLS = 16_000_000


@dataclass(frozen=True)
class Increments:
    """The result of `urban_increment`."""

    cities: pd.DataFrame  # a row for each, in the layout of the paper's annex
    grid: Grid
    period: Period
    maps: dict[str, Map] = field(repr=False)
    paths: list[Path] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def urban_increment(config: Source, *, folder: str | os.PathLike[str] | None = None, write: bool = True) -> Increments:
    """Work out the `increment` section of a YAML file or a dict, whose paths are relative to ``folder``."""
    study = Study.load(config, folder)
    if (spec := study.config.increment) is None:
        raise study.lacks("increment")
    paths = study.result_paths("increment", ["increment.csv"]) if write else {}
    with collecting(pass_on=False) as notes:
        result = _compute(study, spec)
    if write:
        write_csv(result.cities, paths["increment.csv"])
        study.write_maps("increment", "Urban increment of PM2.5", result.grid, result.period, result.maps)
        if spec.figure:
            from smokepy.impacts.increment.figure import draw_increments

            draw_increments(result.cities, result.grid, result.maps, study.config.regions or (), paths["increment.png"])
    return replace(result, paths=list(paths.values()), notes=notes)


def _compute(study: Study, spec: IncrementSpec) -> Increments:
    coefficients = spec.alpha, spec.beta
    if spec.fit:
        fitted = fit_increment(spec.fit.path.file(), options=spec.fit.table_options)
        coefficients = fitted.alpha, fitted.beta
        note(f"Fitted to {spec.fit.path}: {fitted}.")
    emissions = low_level_emissions(study, spec)
    fine = _fine_grid(emissions.grid, spec)
    population, areas_km2 = population_by_cell(spec.population, fine), fine.cell_areas_m2.ravel() / 1e6
    cities = find_cities(spec, fine, population)
    table, year = cities.table, spec.weather_year or emissions.period.first.year
    if (unknown := table[["wind_m_s", "low_wind_days"]].isna().any(axis=1).to_numpy()).any():
        cells = fine.locate(table["longitude"].to_numpy(), table["latitude"].to_numpy())[unknown]
        table = table.fillna(_wind(study, spec, fine, cells, year).set_axis(table.index[unknown]))
    table = table.assign(**_city_emissions(cities, population, coarse_cells(fine, emissions.grid), emissions))
    total, area, diameter, wind, days = (
        table[name].to_numpy() for name in ("total_t", "area_km2", "diameter_km", "wind_m_s", "low_wind_days")
    )
    increments = increment_ug_m3(total, area, diameter, wind, days, *coefficients)

    coarse, regional = regional_field(spec.background, fine, spec.regional_cell_km, emissions.period)
    cell = coarse_cells(fine, coarse)
    cell_km2 = sum_by(cell, areas_km2)
    if spec.background and spec.background.add_own_emissions:
        per_fine_cell = emissions.tonnes.sum(axis=0) * emissions.grid.size / fine.size
        own = sum_by(cell, per_fine_cell[coarse_cells(fine, emissions.grid)])
        own_wind, own_days = _wind(study, spec, coarse, np.flatnonzero(own), year).to_numpy().T
        regional[own > 0] += smeared_increment_ug_m3(own[own > 0], cell_km2[own > 0], own_wind, own_days, *coefficients)

    def in_cities(values: FloatArray) -> FloatArray:
        return np.asarray(cities.cores @ (values[cell] * areas_km2) / (cities.cores @ areas_km2))

    deltas = increments - smeared_increment_ug_m3(total, in_cities(cell_km2), wind, days, *coefficients)
    if (resolved := (deltas < 0) | (area > in_cities(cell_km2))).any():
        note(f"Cities too large for a regional cell get no city-delta: {listing(table['city'][resolved])}.")
        deltas[resolved] = 0
    table = table.assign(computed_increment_ug_m3=increments, city_delta_ug_m3=deltas)
    added = correction(deltas, cities.cores, areas_km2, cell, regional)
    covered = cities.cores.sum(axis=0)
    fields = {
        "residents": (population, "1", "residents"),
        "city_share": (np.minimum(covered, 1), "1", "share of the cell within a city's area"),
        "increment": (increments @ cities.cores / np.maximum(covered, 1), CONCENTRATION, "urban increment of PM2.5"),
        "correction": (added, CONCENTRATION, "city-delta, and the decrease in the country that balances it"),
    }
    if spec.background:
        natural = spec.mineral_dust_ug_m3 + spec.sea_salt_ug_m3
        table = table.assign(background_ug_m3=in_cities(regional), dust_and_sea_salt_ug_m3=natural)
        table["total_ug_m3"] = table["background_ug_m3"] + deltas + natural
        fields["background"] = regional[cell], CONCENTRATION, "regional PM2.5"
        fields["pm25"] = regional[cell] + added + natural, CONCENTRATION, "PM2.5 with city-deltas, dust and sea salt"
        if (lacking := table["background_ug_m3"].isna()).any():
            note(f"The background does not reach these cities, which have no total: {listing(table['city'][lacking])}.")
    maps = {name: Map(values.reshape(fine.ny, fine.nx), unit, text) for name, (values, unit, text) in fields.items()}
    return Increments(table, fine, emissions.period, maps)


def _fine_grid(grid: Grid, spec: IncrementSpec) -> Grid:
    across, up = (max(1, round(size / 1000 / spec.resolution_km)) for size in cell_size_m(grid))
    if grid.size * across * up > MAX_FINE_CELLS:
        cause = f"the map would have {grid.size * across * up:,} cells, and the limit is {MAX_FINE_CELLS:,}."
        raise spec.error(cause, "Raise `resolution_km`.", "resolution_km")
    return regridded(grid, grid.nx * across, grid.ny * up)


def _wind(study: Study, spec: IncrementSpec, grid: Grid, cells: IntArray, year: int) -> pd.DataFrame:
    """The annual mean wind and the winter days of low wind, from daily means at 10 m."""
    if not study.config.weather:
        raise spec.error("the wind is not known.", "Add `weather`, or give each city wind_m_s and low_wind_days.")
    catalogue, days = Catalogue(study.config.weather, grid), Period.of_year(year).days
    weather = catalogue.weather("modulation", year)  # the role of the sources that span a whole year
    if not weather.has("wind_speed"):
        weather = catalogue.weather("plume", year)
    daily = weather.daily_mean("wind_speed", days, cells)
    if not daily.any(axis=0).all():
        raise spec.error(f"there is no wind at all in {year} at some places.", "Check the weather files.")
    winter = np.isin(days.astype("M8[M]").astype(int) % 12 + 1, spec.winter_months)
    low = (daily[winter] < spec.low_wind_m_s).sum(axis=0)
    return pd.DataFrame({"wind_m_s": daily.mean(axis=0), "low_wind_days": low.astype(float)})


def _city_emissions(
    cities: Cities, population: FloatArray, cell: IntArray, emissions: LowLevelEmissions
) -> dict[str, FloatArray]:
    """Each city takes the share of a cell's emissions that it has of the cell's population."""
    lived_in = np.flatnonzero(population)
    share = population[lived_in] / sum_by(cell, population)[cell[lived_in]]
    of_cell = sparse.csr_array((share, (lived_in, cell[lived_in])), shape=(len(population), emissions.grid.size))
    tonnes = cities.members @ of_cell @ emissions.tonnes.T
    in_common = cities.members @ (population * (cities.members.sum(axis=0) > 1.01))
    if (shared := in_common > 0.1 * (cities.members @ population)).any():
        note(f"These cities overlap, and each counts the emissions in common: {listing(cities.table['city'][shared])}.")
    if (bare := ~tonnes.any(axis=1)).any():
        note(f"The files have no low-level PM2.5 at these cities: {listing(cities.table['city'][bare])}.")
    by_sector = {f"{sector.replace(':', '')}_t": tonnes[:, n] for n, sector in enumerate(emissions.sectors)}
    return by_sector | {"total_t": tonnes.sum(axis=1)}
