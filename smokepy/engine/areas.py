"""The areas of nests and scenario steps, and which of them each row of an inventory lies in."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import shapely
from scipy import sparse

from smokepy.config.model import Config
from smokepy.core.arrays import group_rows, sum_by
from smokepy.core.grid import Grid
from smokepy.core.inventory import Inventory
from smokepy.core.mesh import Mesh
from smokepy.core.notes import collecting
from smokepy.core.rules import Assignment, matches
from smokepy.core.types import FloatArray, IntArray
from smokepy.engine.gridding import surrogate_rows, territories_of
from smokepy.inventories.gridded.registry import raster_extent
from smokepy.spatial.areas import MAX_ZONES, Partition, area_shape
from smokepy.spatial.borders import Borders
from smokepy.spatial.pieces import on_grid
from smokepy.spatial.remap import polygon_pixel_cover
from smokepy.spatial.surrogates import Surrogates

# Where an area's edge crosses a cell, the surrogate is looked at on a finer grid of at most these sizes.
_MOST_FINE_CELLS, _MOST_REFINEMENT = 60_000, 20
_NOISE = 1e-9

SurrogatesOn = Callable[[Sequence[str], Grid], Surrogates]


class ScenarioAreas:
    """The column ``zones`` has bit n set for rows that lie in ``shapes[n]``."""

    def __init__(self, config: Config, borders: Borders, grid: Grid, surrogates: SurrogatesOn) -> None:
        self._config, self._borders, self._grid, self._surrogates = config, borders, grid, surrogates

    @cached_property
    def _by_owner(self) -> dict[str | int, shapely.Geometry]:
        """By a nested inventory's name or a step's position."""
        config = self._config
        found: dict[str | int, shapely.Geometry | None] = {
            name: area_shape(spec.within, self._borders) if spec.within else raster_extent(spec)
            for name, spec in config.inventories.items()
            if spec.nested_in
        }
        found |= {n: area_shape(step.within, self._borders) for n, step in enumerate(config.scenario) if step.within}
        return {owner: shape for owner, shape in found.items() if shape is not None}

    @cached_property
    def shapes(self) -> list[shapely.Geometry]:
        shapes = list(dict.fromkeys(self._by_owner.values()))
        if len(shapes) > MAX_ZONES:
            cause = f"{len(shapes)} different areas of steps and nests exceed the limit of {MAX_ZONES}."
            raise self._config.error(cause, "Put areas that change alike into one file.", "scenario")
        return shapes

    @property
    def bits(self) -> dict[str | int, int]:
        return {owner: 1 << self.shapes.index(shape) for owner, shape in self._by_owner.items()}

    def marked(
        self, inventory: Inventory, surrogate: Callable[[Inventory], Assignment[str]], year: int
    ) -> tuple[Inventory, sparse.csr_array]:
        """Gridded rows come marked. Stacks are looked up, and totals are cut into rows with their own gridding rows."""
        zones = np.nan_to_num(inventory.numbers("zones")).astype(np.int64)
        gridding_rows = sparse.csr_array((0, self._grid.size))
        if not self.shapes:
            return inventory.with_columns(zones=zones), gridding_rows
        stacks = np.flatnonzero(inventory.has("source_type", "point"))
        lon, lat = (inventory.numbers(axis)[stacks] for axis in ("longitude", "latitude"))
        for bit, shape in enumerate(self.shapes):  # as in a cell, a stack on the west or south edge is inside
            zones[stacks[shapely.contains_xy(shape, (lon + 180) % 360 - 180 + _NOISE, lat + _NOISE)]] |= 1 << bit
        inventory = inventory.with_columns(zones=zones)
        if inventory.has("source_type", "area").any():
            self._check_totals(inventory)
            inventory, gridding_rows = self._cut_totals(inventory, surrogate(inventory), year)
        source, _ = group_rows([inventory.source, np.unique(inventory.rows["zones"], return_inverse=True)[1]])
        return inventory.with_columns(source=source), gridding_rows

    def _check_totals(self, inventory: Inventory) -> None:
        for position, step in enumerate(self._config.scenario):
            if step.within and step.total is not None:
                matched = inventory.take(matches(inventory, step.match.codes))
                land = [self._borders.shape(code) for code in set(territories_of(matched, self._borders).values())]
                shapes = shapely.buffer(shapely.intersection(np.array(land, dtype=object), self._by_owner[position]), 0)
                if len(shapes) and on_grid(shapes, self._grid)[1].any():
                    cause = "the area reaches beyond the grid, where it is unknown how much of a region's total it has."
                    raise step.error(cause, "Use `scale`, or an area inside the grid.", "within")

    def _cut_totals(
        self, inventory: Inventory, surrogate: Assignment[str], year: int
    ) -> tuple[Inventory, sparse.csr_array]:
        territories = territories_of(inventory, self._borders)
        source = self._surrogates(sorted(set(territories.values())), self._grid)
        areas = np.flatnonzero(inventory.has("source_type", "area"))
        matrix, gridding_row, _ = surrogate_rows(inventory, surrogate, territories, source, year)
        used, first, kind = np.unique(gridding_row[areas], return_index=True, return_inverse=True)
        whole = matrix[used]
        samples = inventory.take(areas[first]).with_columns(kg=np.ones(len(used)))
        chosen = Assignment(surrogate.index[areas[first]], surrogate.values, surrogate.origins)
        atoms = Partition.empty().divided_by(self.shapes)
        parts = [whole * self._inside(shape, samples, chosen, territories, year) for shape in atoms.shapes]
        rest = sparse.csr_array(whole - sum(parts[1:], parts[0])) if parts else whole
        rest.data[rest.data < _NOISE * whole.data.min(initial=1)] = 0
        inside = np.array([part.sum(axis=1) for part in parts]).reshape(len(parts), len(used))
        shares = np.vstack([np.maximum(1 - inside.sum(axis=0), 0), inside])
        shares[0, shares[0] < _NOISE] = 0
        cut = inside.sum(axis=0)[kind] > 0
        part, row = np.nonzero(shares[:, kind[cut]])
        position = part * len(used) + kind[cut][row]
        pieces = inventory.take(areas[cut][row])
        pieces = pieces.with_columns(
            kg=pieces.kg * shares.ravel()[position], zones=np.append(0, atoms.zones)[part], gridding_row=position
        )
        scale = np.divide(1, shares.ravel(), out=np.zeros(shares.size), where=shares.ravel() > 0)
        gridding_rows = sparse.csr_array(sparse.diags_array(scale) @ sparse.vstack([rest, *parts], format="csr"))
        return inventory.take(~np.isin(np.arange(len(inventory)), areas[cut])).with_rows(pieces), gridding_rows

    def _inside(
        self,
        shape: shapely.Geometry,
        rows: Inventory,
        surrogate: Assignment[str],
        territories: dict[str, str],
        year: int,
    ) -> sparse.csr_array:
        """Rows by cells: the share of a row's mass in a cell that lies within the shape."""
        grid = self._grid
        found = sparse.lil_array((len(rows), grid.size))
        cells = polygon_pixel_cover(Mesh.of_grid(grid), np.array([shape])).indices
        if not len(cells):
            return sparse.csr_array(found)
        fine, parent = _refined(grid, cells)
        mesh = Mesh.of_grid(fine)
        areas: dict[str, tuple[FloatArray, FloatArray]] = {}
        for code in set(territories.values()):
            land = self._borders.shape(code)
            if (shared := land.intersection(shape)).area > 0:
                of_land, of_shared, of_shape = polygon_pixel_cover(
                    mesh, np.array([land, shared.buffer(0), shape])
                ).toarray()
                areas[code] = (
                    of_land,
                    np.minimum(np.divide(of_shared, of_land, out=of_shape, where=of_land > _NOISE), 1),
                )
        near = {name: code for name, code in territories.items() if code in areas}
        which = np.flatnonzero(rows.has("region", *near))
        if len(which):
            with collecting(pass_on=False):  # the run's own grid has said it all
                chosen = Assignment(surrogate.index[which], surrogate.values, surrogate.origins)
                source = self._surrogates(sorted(areas), fine)
                matrix, gridding_row, _ = surrogate_rows(rows.take(which), chosen, near, source, year)
            for row, each in zip(which, gridding_row, strict=True):
                of_land, within = areas[near[rows.rows["region"].iloc[row]]]
                weight = matrix[[each]].toarray()[0]
                weight = np.where(sum_by(parent, weight)[parent] > 0, weight, of_land)
                total = sum_by(parent, weight)[cells]
                found[row, cells] = sum_by(parent, weight * within)[cells] / np.where(total > 0, total, 1)
        return sparse.csr_array(found)


def _refined(grid: Grid, cells: IntArray) -> tuple[Grid, IntArray]:
    """A finer grid over some cells, and the cell that holds each of its own."""
    rows, columns = np.divmod(cells, grid.nx)
    left, below, nx, ny = int(columns.min()), int(rows.min()), int(np.ptp(columns)) + 1, int(np.ptp(rows)) + 1
    times = int(np.clip(np.sqrt(_MOST_FINE_CELLS / (nx * ny)), 1, _MOST_REFINEMENT))
    x0, y0 = grid.x0 + left * grid.dx, grid.y0 + below * grid.dy
    fine = replace(grid, x0=x0, y0=y0, dx=grid.dx / times, dy=grid.dy / times, nx=nx * times, ny=ny * times)
    row, column = np.divmod(np.arange(fine.size), fine.nx)
    return fine, (below + row // times) * grid.nx + left + column // times
