"""The points, links and area cells of an urban model, and which of them take each source's mass."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from smokepy.codes.pollutants import COARSE_PM, PM10, PM25
from smokepy.codes.sectors import nearest
from smokepy.core.allocation import Allocation
from smokepy.core.arrays import BoolArray, IntArray, codes_of, group_rows
from smokepy.core.errors import listing, note
from smokepy.core.grid import Grid
from smokepy.core.inventory import STACK_COLUMNS, Inventory
from smokepy.spatial.segments import ENDS

ROAD, SHIPS, _OTHER = 7, 8, 5
# UECT takes all of SNAP 8 for ships, so aircraft and machines go with farming, as in UrbEm. Its SNAP 11 is no mass.
_SNAP = {f"snap:{number}": number for number in range(1, 11)} | {"B": 3, "H": 10, "I": 10, "M": _OTHER, "snap:11": 10}
_LINK_COLUMNS = [*ENDS, "cell", "length_m", "width_m", "elevation_m"]


@dataclass(frozen=True)
class UrbanSites:
    """Each table has ``snap`` and ``cell``. Sites are numbered through the points, the links and the areas."""

    grid: Grid
    points: pd.DataFrame  # also x, y and `STACK_COLUMNS`
    links: pd.DataFrame  # also `ENDS`, length_m, width_m, elevation_m, road_class, osm_id and name
    areas: pd.DataFrame  # every cell, for each SNAP sector in turn
    _own: IntArray  # by row of the inventory: its point or link, or -1
    _spread: IntArray  # by row: its block of ``_from_cells``
    _from_cells: sparse.csr_array  # (way of spreading and cell, site)

    @classmethod
    def of(
        cls, inventory: Inventory, inside: BoolArray, on_roads: BoolArray, roads: pd.DataFrame | None, grid: Grid
    ) -> "UrbanSites":
        """``inside`` marks the rows that emit in the grid, and ``on_roads`` those whose cells go to ``roads``."""
        snap, own = _snap_codes(inventory, inside), np.full(len(inventory), -1)
        rows = np.flatnonzero(inside & inventory.has("source_type", "point"))
        own[rows], points = _points(inventory.take(rows), snap[rows], grid)
        rows = np.flatnonzero(inside & inventory.has("source_type", "line"))
        link, lines = _lines(inventory.take(rows), snap[rows])
        own[rows] = len(points) + link
        roads = lines.iloc[:0].assign(share=0.0) if roads is None else roads.assign(snap=ROAD)
        links = pd.concat([lines, roads.drop(columns="share")], ignore_index=True)
        snap = np.where(on_roads, ROAD, snap)
        sectors = np.unique(np.append(snap[inside & (own < 0)], ROAD))
        cells = np.arange(grid.size)
        areas = pd.DataFrame({"snap": np.repeat(sectors, grid.size), "cell": np.tile(cells, len(sectors))})

        # A block of rows for each area sector, and a last one for road traffic: links, or area where there are none.
        first_area, first_road = len(points) + len(links), len(points) + len(lines)
        road_cells = roads["cell"].to_numpy(dtype=np.int64)
        bare = np.setdiff1d(cells, road_cells)
        source = [np.arange(len(areas)), len(areas) + road_cells, len(areas) + bare]
        target = [
            first_area + np.arange(len(areas)),
            first_road + np.arange(len(roads)),
            first_area + np.searchsorted(sectors, ROAD) * grid.size + bare,
        ]
        shares = np.concatenate([np.ones(len(areas)), roads["share"].to_numpy(dtype=float), np.ones(len(bare))])
        shape = (len(areas) + grid.size, first_area + len(areas))
        from_cells = sparse.csr_array((shares, (np.concatenate(source), np.concatenate(target))), shape=shape)
        spread = np.where(on_roads, len(sectors), np.searchsorted(sectors, snap))
        return cls(grid, points, links, areas, own, spread, from_cells)

    @property
    def cells(self) -> IntArray:
        return np.concatenate([each["cell"].to_numpy(dtype=np.int64) for each in (self.points, self.links, self.areas)])

    @property
    def slices(self) -> tuple[slice, slice, slice]:
        """Of the points, the links and the areas."""
        links, areas = len(self.points), len(self.points) + len(self.links)
        return slice(0, links), slice(links, areas), slice(areas, None)

    def shares(self, rows: IntArray, gridding_rows: sparse.csr_array) -> sparse.csr_array:
        """GriddingRows by cell, one for each of these rows of the inventory, as gridding rows by site."""
        entries = gridding_rows.tocoo()
        own, count = self._own[rows][entries.row], len(rows)
        placed = own >= 0
        blocks, sites = self._from_cells.shape
        direct = sparse.csr_array((entries.data[placed], (entries.row[placed], own[placed])), shape=(count, sites))
        column = (self._spread[rows][entries.row] * self.grid.size + entries.col)[~placed]
        by_block = sparse.csr_array((entries.data[~placed], (entries.row[~placed], column)), shape=(count, blocks))
        return sparse.csr_array(direct + by_block @ self._from_cells)

    def annual_kg(self, allocation: Allocation) -> pd.DataFrame:
        """By site and pollutant. PM10 is fine plus coarse, as in a model's files."""
        inventory, gridding = allocation.inventory, allocation.gridding
        kept = np.flatnonzero(inventory.kg[gridding.row] * gridding.inside > 0)
        row, (pollutant, names) = gridding.row[kept], inventory.codes("pollutant")
        kg = sparse.csr_array((inventory.kg[row], (pollutant[row], np.arange(len(row)))), shape=(len(names), len(row)))
        table = (kg @ self.shares(row, gridding.gridding_rows[gridding.gridding_row[kept]])).toarray().T
        return with_whole_pm10(pd.DataFrame(table, columns=names)[inventory.names("pollutant")])


def _snap_codes(inventory: Inventory, inside: BoolArray) -> IntArray:
    sector, names = inventory.codes("sector")
    if unknown := [name for name in inventory.take(inside).names("sector") if nearest(_SNAP, name) is None]:
        note(f"The sectors {listing(unknown)} have no SNAP code, and count as SNAP {_OTHER} in the urban files.")
    return np.array([nearest(_SNAP, name) or _OTHER for name in names], dtype=np.int64)[sector]


def _points(stacks: Inventory, snap: IntArray, grid: Grid) -> tuple[IntArray, pd.DataFrame]:
    numbers = {name: stacks.numbers(name) for name in ("longitude", "latitude", *STACK_COLUMNS)}
    point, first = group_rows([stacks.source, snap, *map(codes_of, numbers.values())])
    lon, lat = numbers.pop("longitude")[first], numbers.pop("latitude")[first]
    x, y = grid.from_lonlat(lon, lat)
    columns = {"snap": snap[first], "cell": grid.locate(lon, lat), "x": x, "y": y}
    return point, pd.DataFrame(columns | {name: values[first] for name, values in numbers.items()})


def _lines(lines: Inventory, snap: IntArray) -> tuple[IntArray, pd.DataFrame]:
    snap = np.where(snap == SHIPS, SHIPS, ROAD)  # UECT knows no other lines
    link, first = group_rows([codes_of(lines.numbers("link")), snap])
    table = pd.DataFrame({name: lines.numbers(name)[first] for name in _LINK_COLUMNS}).astype({"cell": np.int64})
    return link, table.assign(snap=snap[first], road_class="", osm_id="", name=np.asarray(lines.rows["plant"])[first])


def with_whole_pm10(by_pollutant: pd.DataFrame) -> pd.DataFrame:
    sizes = by_pollutant.filter([PM25, COARSE_PM])
    rest = by_pollutant.drop(columns=COARSE_PM, errors="ignore")
    return rest.assign(**{PM10: sizes.sum(axis=1)}) if len(sizes.columns) else rest
