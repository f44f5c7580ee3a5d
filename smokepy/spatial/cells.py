"""Rasters, shapes and other grids on the cells of a grid, by exact area or length.

Unlike a surrogate, these know no regions, so the cells never have to become shapes of their own.
"""

from collections.abc import Callable, Iterator
from itertools import product

import numpy as np
import shapely
from scipy import sparse

from smokepy.core.arrays import AnyArray, BoolArray, FloatArray, IntArray, sum_by
from smokepy.core.grid import Grid, Mesh, lonlat_bounds, position_among
from smokepy.core.projections import EARTH_RADIUS_M, LONLAT, parse_crs, transform
from smokepy.core.shapes import densified
from smokepy.io.rasters import Raster, Window
from smokepy.spatial.coverage import Lattice, Outlines
from smokepy.spatial.remap import remapping_weights
from smokepy.spatial.segments import segments

_BLOCK_CELLS, _TILE_PIXELS = 400, 2048

# From a window, its values and where they are valid, to the amounts of each pixel as (pixel, kind).
Amounts = Callable[[Window, AnyArray, BoolArray], FloatArray]


def cell_size_m(grid: Grid) -> tuple[float, float]:
    """Width and height of a cell in the middle of the grid."""
    if not grid.in_degrees:
        metres = float(parse_crs(grid.crs).axis_info[0].unit_conversion_factor)
        return grid.dx * metres, grid.dy * metres
    degree = EARTH_RADIUS_M * np.pi / 180
    return grid.dx * degree * float(np.cos(np.radians(grid.y.mean()))), grid.dy * degree


def regridded(grid: Grid, nx: int, ny: int) -> Grid:
    """The same domain with other numbers of columns and rows."""
    return Grid(grid.crs, grid.x0, grid.y0, grid.dx * grid.nx / nx, grid.dy * grid.ny / ny, nx, ny)


def raster_overlaps(raster: Raster, grid: Grid) -> Iterator[tuple[Window, IntArray, sparse.csr_array]]:
    """Windows under the grid, each with some cells and the share of each of its pixels that lies in them."""
    numbers = np.arange(grid.size).reshape(grid.ny, grid.nx)
    across, up = (1 if edges[1] > edges[0] else -1 for edges in (raster.x_edges, raster.y_edges))
    for row, column in product(range(0, grid.ny, _BLOCK_CELLS), range(0, grid.nx, _BLOCK_CELLS)):
        cells = numbers[row : row + _BLOCK_CELLS, column : column + _BLOCK_CELLS]
        block = Grid(grid.crs, grid.x_edges[column], grid.y_edges[row], grid.dx, grid.dy, cells.shape[1], len(cells))
        for window in _windows_under(block, raster):
            left, top, width, height = window
            x, y = raster.x_edges[left : left + width + 1], raster.y_edges[top : top + height + 1]
            shares = remapping_weights(Mesh.of(raster.crs, x[::across], y[::up]), block)
            as_read = np.arange(width * height).reshape(height, width)[::up, ::across].ravel()
            yield (
                window,
                cells.ravel(),
                sparse.csr_array((shares.data, as_read[shares.indices], shares.indptr), shares.shape),
            )


def raster_sums(raster: Raster, grid: Grid, amounts: Amounts, kinds: int = 1) -> FloatArray:
    """The amounts within each cell, as (cell, kind)."""
    sums = np.zeros((grid.size, kinds))
    for window, cells, shares in raster_overlaps(raster, grid):
        sums[cells] += shares @ amounts(window, *raster.read(window)).reshape(-1, kinds)
    return sums


def _windows_under(grid: Grid, raster: Raster) -> Iterator[Window]:
    points = np.meshgrid(*(np.linspace(edges[0], edges[-1], 101) for edges in (grid.x_edges, grid.y_edges)))
    x, y = transform(grid.crs, raster.crs, *points)
    turns = (0, -360, 360) if parse_crs(raster.crs).is_geographic else (0,)
    columns = _span([position_among(x + turn, raster.x_edges) for turn in turns], raster.width)
    rows = _span([position_among(y, raster.y_edges)], raster.height)
    for top, left in product(rows[::_TILE_PIXELS], columns[::_TILE_PIXELS]):
        yield left, top, min(_TILE_PIXELS, columns.stop - left), min(_TILE_PIXELS, rows.stop - top)


def _span(samples: list[FloatArray], size: int) -> range:
    """The pixels along one axis that some sets of sampled positions reach, with room for the gaps between samples."""
    ends = []
    for positions in samples:
        if len(finite := positions[np.isfinite(positions)]):
            margin = 1 + 0.03 * np.ptp(finite)
            ends.append((int(max(finite.min() - margin, 0)), int(min(finite.max() + margin + 1, size))))
    ends = [(first, stop) for first, stop in ends if first < stop]
    return range(min(first for first, _ in ends), max(stop for _, stop in ends)) if ends else range(0)


def grid_shares(source: Grid | Mesh, target: Grid) -> sparse.csr_array:
    """The share of each target cell that lies in each source cell, as (target, source)."""
    if source == target:
        return sparse.eye_array(target.size, format="csr")
    mesh, areas = (
        (source, source.areas_m2()) if isinstance(source, Mesh) else (Mesh.of_grid(source), source.cell_areas_m2)
    )
    overlaps = remapping_weights(mesh, target) @ sparse.diags_array(areas.ravel())
    covered, whole = overlaps.sum(axis=1), target.cell_areas_m2.ravel()
    # A cell that is wholly covered must add up to exactly 1, though its area is reckoned in another way.
    return sparse.csr_array(sparse.diags_array(1 / np.where(covered > 0.99 * whole, covered, whole)) @ overlaps)


def _near(shapes: AnyArray, grid: Grid) -> AnyArray:
    """Lon-lat shapes, ready to be projected. Those far from the grid, where its projection may fail, become None."""
    west, south, east, north = lonlat_bounds(grid)
    left, bottom, right, top = shapely.bounds(shapes).T
    beside = [(left + turn <= east) & (right + turn >= west) for turn in (0, -360, 360)]
    near = np.any(beside, axis=0) & (bottom <= north) & (top >= south)
    moved = np.full(len(shapes), None, dtype=object)
    moved[near] = densified(shapes[near], LONLAT)
    return moved


def polygon_cover(shapes: AnyArray, grid: Grid) -> tuple[sparse.csr_array, FloatArray]:
    """The share of each cell that each lon-lat polygon covers, as (polygon, cell); and its whole area, in cells."""
    moved = shapely.transform(_near(shapes, grid), grid.position, interleaved=False)
    return Lattice(Outlines.of(moved)).coverage(0, 0, grid.nx, grid.ny), np.nan_to_num(shapely.area(moved))


def line_lengths_m(shapes: AnyArray, grid: Grid) -> sparse.csr_array:
    """The length of each lon-lat line in each cell, as (line, cell)."""
    cut = segments(_near(shapes, grid), grid, 0.0)
    cut = cut.take(cut.cell >= 0)
    metres = 1 if grid.in_degrees else cell_size_m(grid)[0] / grid.dx
    return sparse.csr_array((cut.length_m * metres, (cut.owner, cut.cell)), shape=(len(shapes), grid.size))


def point_sums(shapes: AnyArray, weight: FloatArray, grid: Grid) -> FloatArray:
    points, owner = shapely.get_coordinates(shapes, return_index=True)
    cell = grid.locate(points[:, 0], points[:, 1])
    return sum_by(cell[cell >= 0], (weight[owner] / np.bincount(owner)[owner])[cell >= 0], grid.size)
