"""Who belongs to each city, and the area in which most of them live."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import ndimage, sparse

from smokepy.config.impacts import CitiesSpec, IncrementSpec
from smokepy.core.arrays import FloatArray, IntArray, sum_by
from smokepy.core.errors import listing, note
from smokepy.core.grid import Grid
from smokepy.core.projections import distance_m
from smokepy.impacts.increment.table import city_numbers
from smokepy.io.tables import read_table
from smokepy.spatial.cells import cell_size_m
from smokepy.spatial.population import named_areas
from smokepy.spatial.proxy_tables import is_table

_GIVEN = ("population_k", "area_km2", "diameter_km", "wind_m_s", "low_wind_days")
_REACH_KM = 100.0  # of a city that is given by its population
_OFF_CENTRE_KM = 5.0  # a centre may lie in a park or on a river

Patch = tuple[IntArray, FloatArray]  # cells, and the share of each


@dataclass(frozen=True)
class Cities:
    table: pd.DataFrame  # city, longitude, latitude and `_GIVEN`; the wind is NaN where it was not given
    members: sparse.csr_array  # (city, cell): the share of a cell's population that is the city's
    cores: sparse.csr_array  # (city, cell): the share of a cell within the city's area


class _Land:
    def __init__(self, grid: Grid, population: FloatArray, min_density: float) -> None:
        self.grid, self.population, self.areas_km2 = grid, population, grid.cell_areas_m2.ravel() / 1e6
        self.density = population / self.areas_km2
        dense = (self.density >= min_density).reshape(grid.ny, grid.nx)
        self.clusters: IntArray = ndimage.label(dense, np.ones((3, 3)))[0].ravel()

    def xy(self, cells: IntArray) -> tuple[FloatArray, FloatArray]:
        return self.grid.x[cells % self.grid.nx], self.grid.y[cells // self.grid.nx]

    def around(self, lon: float, lat: float, reach_km: float) -> Patch:
        """The cells within reach of a place in the grid, nearest first."""
        grid, (width, height) = self.grid, cell_size_m(self.grid)
        if grid.in_degrees:
            width = height * grid.dx / grid.dy * np.cos(np.radians(lat))
        column, row = (float(each[0]) for each in grid.position(np.array([lon]), np.array([lat])))
        reach = reach_km * 1000 + max(width, height)
        columns = np.arange(max(int(column - reach / width), 0), min(int(column + reach / width) + 1, grid.nx))
        rows = np.arange(max(int(row - reach / height), 0), min(int(row + reach / height) + 1, grid.ny))[:, None]
        distance = np.hypot((columns + 0.5 - column) * width, (rows + 0.5 - row) * height).ravel()
        order = np.argsort(distance, kind="stable")
        return _whole((rows * grid.nx + columns).ravel()[order[distance[order] <= reach]])

    def middle(self, patch: Patch) -> tuple[float, float]:
        cells, weight = patch[0], patch[1] * self.population[patch[0]]
        lon, lat = self.grid.to_lonlat(*(np.average(each, weights=weight, keepdims=True) for each in self.xy(cells)))
        return float(lon[0]), float(lat[0])


def _first(patch: Patch, amounts: FloatArray, wanted: float) -> Patch:
    """The leading cells that hold a wanted amount, the last of them in part."""
    cells, shares = patch
    held = shares * amounts[cells]
    left = wanted - (np.cumsum(held) - held)
    taken = np.clip(np.divide(left, held, out=np.sign(left), where=held > 0), 0, 1)
    return cells[taken > 1e-9], (shares * taken)[taken > 1e-9]


def _whole(cells: IntArray) -> Patch:
    return cells, np.ones(len(cells))


def find_cities(spec: IncrementSpec, grid: Grid, population: FloatArray) -> Cities:
    land = _Land(grid, population, spec.min_density_per_km2)
    if spec.cities is None:
        table, patches = _from_clusters(spec, land)
    elif is_table(spec.cities.path.file()):
        table, patches = _from_table(spec.cities, land)
    else:
        table, patches = _from_polygons(spec.cities, land)
    table = table.reindex(columns=["city", "longitude", "latitude", *_GIVEN])
    counted = np.array([shares @ population[cells] for cells, shares in patches])
    if not counted.any():
        remedy = "Check the cities' positions, `population`, `min_density_per_km2` and `min_population`."
        raise spec.error("no city with people lies within the grid of the emissions.", remedy, "cities")
    if not counted.all():
        note(f"Cities outside the grid or without people are left out: {listing(table['city'][counted == 0])}.")
    table = table[counted > 0].reset_index(drop=True)
    patches = [patch for patch, count in zip(patches, counted, strict=True) if count]
    cores = [_core(patch, area, spec, land) for patch, area in zip(patches, table["area_km2"], strict=True)]
    middles = pd.DataFrame([land.middle(patch) for patch in patches], columns=["longitude", "latitude"])
    table = table.fillna(middles)
    table["population_k"] = counted[counted > 0] / 1000
    table["area_km2"] = table["area_km2"].fillna(pd.Series([shares @ land.areas_km2[cells] for cells, shares in cores]))
    table["diameter_km"] = table["diameter_km"].fillna(spec.diameter_factor * np.sqrt(4 * table["area_km2"] / np.pi))
    return Cities(table, _matrix(patches, grid), _matrix(cores, grid))


def _core(patch: Patch, given_km2: float, spec: IncrementSpec, land: _Land) -> Patch:
    order = np.argsort(-land.density[patch[0]].astype(np.float32), kind="stable")  # equal densities stay in order
    densest = patch[0][order], patch[1][order]
    if not np.isnan(given_km2):
        return _first(densest, land.areas_km2, given_km2)
    if spec.cities and spec.cities.area == "outline":
        return patch
    return _first(densest, land.population, spec.population_share * float(patch[1] @ land.population[patch[0]]))


def _matrix(patches: list[Patch], grid: Grid) -> sparse.csr_array:
    cells, shares = map(np.concatenate, zip(*patches, strict=True))
    starts = np.cumsum([0, *(len(each) for each, _ in patches)])
    return sparse.csr_array((shares, cells, starts), shape=(len(patches), grid.size))


def _from_clusters(spec: IncrementSpec, land: _Land) -> tuple[pd.DataFrame, list[Patch]]:
    counts = sum_by(land.clusters, land.population)
    large = [cluster for cluster in np.argsort(-counts) if cluster and counts[cluster] >= spec.min_population]
    dense = np.flatnonzero(land.clusters)
    patches = [_whole(dense[land.clusters[dense] == cluster]) for cluster in large]
    names = [f"{abs(lon):.2f}{'EW'[lon < 0]} {abs(lat):.2f}{'NS'[lat < 0]}" for lon, lat in map(land.middle, patches)]
    return pd.DataFrame({"city": names}), patches


def _from_polygons(spec: CitiesSpec, land: _Land) -> tuple[pd.DataFrame, list[Patch]]:
    names, cover, inside = named_areas(spec, land.grid)
    if (cut := (inside > 0) & (inside < 0.99)).any():
        note(f"Only the part within the grid counts of: {listing(np.array(names)[cut])}.")
    ends = cover.indptr[1:-1]
    patches = zip(np.split(cover.indices, ends), np.split(cover.data, ends), strict=True)
    return pd.DataFrame({"city": names}), list(patches)


def _from_table(spec: CitiesSpec, land: _Land) -> tuple[pd.DataFrame, list[Patch]]:
    aliases = {"lon": "longitude", "lat": "latitude", "name": "city"}
    rows = read_table(
        spec.path.file(),
        lambda keys: {"longitude", "latitude"} <= {aliases.get(key, key) for key in keys},
        "the columns city, longitude and latitude",
        spec.table_options,
    )
    rows = rows.renamed({old: new for old, new in aliases.items() if old in rows and new not in rows})
    lon, lat = rows.numbers("longitude", required=True), rows.numbers("latitude", required=True)
    rows.refuse(np.abs(lat) > 90, "latitude", "the latitude {} is not on the Earth.", "Give degrees north.")
    table = pd.DataFrame({"city": list(rows.text("city")), "longitude": lon, "latitude": lat})
    table = table.assign(**{column: city_numbers(rows, column, required=False) for column in _GIVEN})
    if unused := [title for key, title in rows.titles.items() if key not in table]:
        note(f"{rows.path.name}: {listing(unused)} are not used; the columns that count are {', '.join(table)}.")
    inside = land.grid.locate(lon, lat) >= 0
    cluster = np.zeros(len(table), dtype=int)
    for position in np.flatnonzero(inside).tolist():
        near = land.clusters[land.around(lon[position], lat[position], _OFF_CENTRE_KM)[0]]
        cluster[position] = near[np.argmax(near > 0)]
    patches = []
    for position, city in enumerate(table.itertuples()):
        if not inside[position]:
            patch = _whole(np.zeros(0, dtype=int))
        elif (thousands := city.population_k) > 0:
            patch = _first(land.around(city.longitude, city.latitude, _REACH_KM), land.population, thousands * 1000)
            if patch[1] @ land.population[patch[0]] < 990 * thousands:
                cause = f"fewer than its {thousands:g} thousand people live within {_REACH_KM:g} km of {city.city}."
                raise rows.error(position, cause, "Check its position, the unit of population_k, and `population`.")
        elif (area_km2 := city.area_km2) > 0:
            patch = _first(land.around(city.longitude, city.latitude, area_km2**0.5), land.areas_km2, area_km2)
        else:
            cells = np.flatnonzero((land.clusters == cluster[position]) & (cluster[position] > 0))
            rivals = np.flatnonzero(cluster == cluster[position])
            distances = distance_m(lon[rivals, None], lat[rivals, None], *land.grid.to_lonlat(*land.xy(cells)))
            patch = _whole(cells[distances[rivals == position][0] <= distances.min(axis=0)])
        patches.append(patch)
    return table, patches
