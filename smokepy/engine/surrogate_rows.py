"""Gridding rows for totals by region, and their parts within the areas of nests and scenario steps."""

from dataclasses import replace

import numpy as np
import shapely
from scipy import sparse

from smokepy.core.arrays import AnyArray, BoolArray, FloatArray, IntArray, sum_by
from smokepy.core.errors import collecting
from smokepy.core.grid import Grid
from smokepy.core.inventory import Inventory
from smokepy.core.mesh import Mesh
from smokepy.core.rules import Assignment
from smokepy.engine.inputs import Inputs
from smokepy.engine.sources import Sources
from smokepy.spatial.areas import Partition
from smokepy.spatial.borders import Borders
from smokepy.spatial.remap import polygon_pixel_cover
from smokepy.spatial.surrogates import Surrogates
from smokepy.spatial.weights import Weights, reciprocal

# Where an area's edge crosses a cell, the surrogate is looked at on a finer grid of at most these sizes.
_MOST_FINE_CELLS, _MOST_REFINEMENT = 60_000, 20
_NOISE = 1e-9


def territories_of(inventory: Inventory, borders: Borders) -> dict[str, str]:
    """For each region with totals, the code whose shape stands for it."""
    regions = inventory.take(inventory.has("source_type", "area")).names("region")
    return {name: borders.territory(name) or name for name in regions}


def surrogate_rows(
    surrogate: Assignment[str], territory: IntArray, has_mass: BoolArray, source: Surrogates, year: int
) -> tuple[Weights, IntArray, list[str]]:
    """For totals by territory: gridding rows, the one of each total, and what each was made from."""
    parts, labels, which = list[Weights](), list[str](), np.zeros(len(territory), dtype=np.int64)
    for name in dict.fromkeys(surrogate.values):
        if (rows := surrogate.where(name.__eq__)).any():
            shares, got = source.shares(name, year, sum_by(territory, rows & has_mass, len(source.territories)) > 0)
            which[rows] = len(labels) + territory[rows]
            parts.append(shares)
            labels += [each if each == name else f"{each}, in place of {name}" for each in got]
    return Weights.stacked(parts), which, labels


def cut_by_areas(
    sources: Sources, surrogate: Assignment[str], territory: AnyArray, inputs: Inputs, year: int
) -> Sources:
    """Each total that reaches into an area becomes a row for each part, with that part of its gridding row."""
    totals = np.flatnonzero(sources.inventory.has("source_type", "area"))
    used, first, kind = np.unique(sources.gridding_row[totals], return_index=True, return_inverse=True)
    whole, samples, atoms = sources.gridding[used], totals[first], Partition.empty().divided_by(inputs.areas.shapes)
    parts = [
        whole.inside * _within(shape, surrogate.take(samples), territory[samples], inputs, year)
        for shape in atoms.shapes
    ]
    rest = sparse.csr_array(whole.inside - sum(parts[1:], parts[0])) if parts else whole.inside
    rest.data[rest.data < _NOISE * whole.inside.data.min(initial=1)] = 0
    pieces = Weights.stacked([Weights(rest, whole.outside), *(Weights(part, np.zeros(len(used))) for part in parts)])
    shares = pieces.total.reshape(1 + len(parts), len(used))
    is_cut = shares[1:].sum(axis=0)[kind] > 0
    part, row = np.nonzero(shares[:, kind[is_cut]] > _NOISE * (np.arange(len(shares)) == 0)[:, None])
    position, cut = part * len(used) + kind[is_cut][row], sources.take(totals[is_cut][row])
    cut = cut.with_columns(kg=cut.inventory.kg * pieces.total[position], areas=np.append(0, atoms.areas)[part])
    names = [sources.surrogates[each] for each in used] * len(shares)
    cut = cut.gridded(slice(None), pieces.scaled(reciprocal(pieces.total)), position, names)
    return sources.take(~np.isin(np.arange(len(sources.inventory)), totals[is_cut])).with_rows(cut)


def _within(
    shape: shapely.Geometry, surrogate: Assignment[str], territory: AnyArray, inputs: Inputs, year: int
) -> sparse.csr_array:
    """Totals by cells: the share of a total's mass in a cell that lies within the shape."""
    found = sparse.lil_array((len(territory), inputs.grid.size))
    cells = polygon_pixel_cover(Mesh.of_grid(inputs.grid), np.array([shape])).indices
    if not len(cells):
        return sparse.csr_array(found)
    fine, parent = _refined(inputs.grid, cells)
    covers: dict[str, tuple[FloatArray, FloatArray]] = {}
    for code in sorted(set(territory)):
        land = inputs.borders.shape(code)
        if (shared := land.intersection(shape)).area > 0:
            shapes = np.array([land, shared.buffer(0), shape])
            of_land, of_shared, of_shape = polygon_pixel_cover(Mesh.of_grid(fine), shapes).toarray()
            covers[code] = of_land, np.minimum(np.divide(of_shared, of_land, out=of_shape, where=of_land > _NOISE), 1)
    if len(near := np.flatnonzero(np.isin(territory, list(covers)))):
        source = Surrogates(inputs.config.surrogates, inputs.borders, list(covers), fine, inputs.cache)
        with collecting(pass_on=False):  # the run's own grid has said it all
            number = np.searchsorted(list(covers), territory[near].astype(str))
            shares, which, _ = surrogate_rows(surrogate.take(near), number, near >= 0, source, year)
        for row, each in zip(near, which, strict=True):
            (of_land, within), weight = covers[territory[row]], shares.inside[[each]].toarray()[0]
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
