"""First-order conservative remapping: each pixel's mass goes to the cells that it overlaps, by exact area."""

from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy import sparse

from smokepy.core.arrays import AnyArray, BoolArray, FloatArray, IntArray, sum_by
from smokepy.core.errors import InputError
from smokepy.core.grid import Grid, Mesh, position_among
from smokepy.core.postings import require_whole
from smokepy.core.projections import LONLAT, transform
from smokepy.core.shapes import densified, on_earth
from smokepy.spatial.coverage import Lattice, Outlines
from smokepy.spatial.pieces import Pieces, lonlat_outline

OUTSIDE = -1
_SEGMENT_M, _MOST_SEGMENTS = 6000.0, 16  # a cell's edge, cut this short, keeps its course to about a metre
_SLIVER = 1e-3  # of an overlap: what two drawings of one curved edge may leave between them
_WIDEST_BLOCK_M = 5e6  # one that winds round a pole must lie in that pole's hemisphere
_NOISE = 1e-9  # of a pixel


def pixel_cover(mesh: Mesh, outlines: Outlines) -> sparse.csr_array:
    """Shapes by pixels: the share of each pixel's area within each shape, which is in the mesh's CRS."""
    if mesh.in_degrees:  # true area is even in the sine of latitude
        y = position_among(np.sin(np.radians(outlines.y)), np.sin(np.radians(mesh.y_edges)))
    else:
        y = position_among(outlines.y, mesh.y_edges)
    matrix = sparse.csr_array((len(outlines), mesh.size))
    for turn in (0, 360, -360) if mesh.in_degrees else (0,):
        x = outlines.x + turn
        if (x > mesh.x_edges[0]).any() and (x < mesh.x_edges[-1]).any():
            matrix += Lattice(outlines.moved(position_among(x, mesh.x_edges), y)).coverage(0, 0, *mesh.shape[::-1])
    return matrix


def polygon_pixel_cover(mesh: Mesh, shapes: AnyArray) -> sparse.csr_array:
    """The same for lon-lat polygons."""
    parts = [shapes]
    if mesh.crs != LONLAT:  # the projection may fail far from the mesh, which may lie across 180°
        west, south, east, north = mesh.lonlat_bounds()
        near = shapely.get_parts(on_earth(shapely.box(west - 1, south - 1, east + 1, north + 1)))
        parts = [shapely.clip_by_rect(shapes, *box.bounds) for box in near]
    covers = [pixel_cover(mesh, Outlines.of(densified(part, LONLAT, 5)).projected(LONLAT, mesh.crs)) for part in parts]
    return sum(covers[1:], covers[0])


class _CellEdges:
    """The edges of a grid's cells in the CRS of a mesh. Neighbours share their points, so no mass falls between."""

    def __init__(self, grid: Grid, mesh: Mesh) -> None:
        self._size_m = size_m = max(grid.dx, grid.dy) * (111_195 if grid.in_degrees else 1)
        straight = grid.crs == mesh.crs or (grid.is_lonlat and mesh.crs == LONLAT)
        self._grid, self._mesh, self._may_wrap = grid, mesh, mesh.in_degrees and not straight
        self._steps = steps = 1 if straight else min(int(np.ceil(size_m / _SEGMENT_M)), _MOST_SEGMENTS)
        y_edges = np.clip(grid.y_edges, -90, 90) if grid.in_degrees else grid.y_edges
        fine_x, fine_y = (
            np.interp(np.arange((len(edges) - 1) * steps + 1) / steps, np.arange(len(edges)), edges)
            for edges in (grid.x_edges, y_edges)
        )
        self._across = np.stack(transform(grid.crs, mesh.crs, *np.meshgrid(fine_x, y_edges)))
        self._up = np.stack(transform(grid.crs, mesh.crs, *np.meshgrid(grid.x_edges, fine_y)))
        x, y = self._rings(*np.divmod(np.arange(grid.size), grid.nx), 1, 1)
        if not straight and mesh.crs != LONLAT:  # cells on the far side of the Earth may turn inside out
            west, south, east, north = mesh.lonlat_bounds()
            (lon, lat), reach = grid.centres, size_m / 111_195
            off_centre = np.abs((lon - (west + east) / 2 + 180) % 360 - 180) - (east - west) / 2
            x[(lat < south - reach) | (lat > north + reach) | (off_centre * np.cos(np.radians(lat)) > reach)] = np.nan
        self._is_drawn = np.isfinite(x + y).all(axis=1)
        is_torn = self._is_drawn & _are_torn(grid, mesh, x)
        self._is_drawn &= ~is_torn
        x[~self._is_drawn] = np.nan
        self._torn = _torn_cover(grid, mesh, np.flatnonzero(is_torn))
        self.weights = pixel_cover(mesh, self._outlines(x, y)) + self._torn

    def _rings(self, rows: IntArray, columns: IntArray, height: int, width: int) -> tuple[FloatArray, FloatArray]:
        """(block, point) coordinates of closed rings around blocks of cells, given by their first row and column."""
        row, column, steps = rows[:, None], columns[:, None], self._steps
        east, north = np.arange(width * steps), np.arange(height * steps)
        sides = [
            self._across[:, row, column * steps + east],
            self._up[:, row * steps + north, column + width],
            self._across[:, row + height, (column + width) * steps - east],
            self._up[:, (row + height) * steps - north, column],
            self._across[:, row, column * steps],
        ]
        x, y = np.concatenate(sides, axis=-1)
        return x, y

    def _outlines(self, x: FloatArray, y: FloatArray) -> Outlines:
        if self._may_wrap:
            x = np.unwrap(x, period=360)
            x -= 360 * np.round((x[:, :1] + x[:, -1:] - self._mesh.x_edges[[0, -1]].sum()) / 720)
            if (round_pole := np.abs(x[:, -1:] - x[:, :1]) > 180).any():
                pole = np.where(round_pole, 90 * np.sign(y.mean(axis=1, keepdims=True)), y[:, :1])
                x, y = np.hstack([x, x[:, [-1, 0, 0]]]), np.hstack([y, pole, pole, y[:, :1]])
        rings = np.arange(len(x) + 1)
        return Outlines(x.ravel(), y.ravel(), rings * x.shape[1], np.zeros(len(x), dtype=bool), rings)

    def outside(self) -> FloatArray:
        """The share of each pixel that lies beyond the grid's outline, which is measured apart from its cells."""
        drawn, beyond = self._is_drawn.reshape(self._grid.ny, -1), 1 - self._torn.sum(axis=0)
        blocks = [(0, 0, *drawn.shape)]
        for row, column, height, width in blocks:
            own = drawn[row : row + height, column : column + width]
            is_wide = self._may_wrap and max(width, height) * self._size_m > _WIDEST_BLOCK_M
            if own.size == own.sum() == 1 or (own.all() and not is_wide):
                ring = self._rings(np.array([row]), np.array([column]), height, width)
                cover = pixel_cover(self._mesh, self._outlines(*ring))
                beyond[cover.indices] -= cover.data
            elif own.any() and height > width:
                blocks += [(row, column, height // 2, width), (row + height // 2, column, height - height // 2, width)]
            elif own.any():
                blocks += [(row, column, height, width // 2), (row, column + width // 2, height, width - width // 2)]
        return np.asarray(beyond)


def _are_torn(grid: Grid, mesh: Mesh, x: FloatArray) -> BoolArray:
    """The cells that the edge of a world map runs through, from the x of their rings in it."""
    jumps = np.abs(np.diff(x)).max(axis=1) > 2 * _WIDEST_BLOCK_M
    if not np.ptp(transform(LONLAT, mesh.crs, np.array([-179.9, 179.9]), np.zeros(2))[0]) > _WIDEST_BLOCK_M:
        return np.asarray(jumps)
    lon = (grid.corners[0] + 180) % 360 - 180  # near the poles a jump may be short
    return np.asarray(jumps | (np.ptp([lon[1:, 1:], lon[1:, :-1], lon[:-1, 1:], lon[:-1, :-1]], axis=0).ravel() > 180))


def _torn_cover(grid: Grid, mesh: Mesh, cells: IntArray) -> sparse.csr_array:
    """They are cut in two at 180°, before they are projected."""
    shapes = np.full(grid.size if len(cells) else 0, None, dtype=object)
    for cell in cells:
        x0, y0 = grid.x_edges[cell % grid.nx], grid.y_edges[cell // grid.nx]
        shapes[cell] = lonlat_outline(replace(grid, x0=x0, y0=y0, nx=1, ny=1))
        if np.abs(shapes[cell].bounds).max() < 179.9:
            raise InputError(
                "the grid crosses the edge of a world map that is not cut at 180°.", "Warp it to EPSG:4326."
            )
    return polygon_pixel_cover(mesh, shapes) if len(cells) else sparse.csr_array((grid.size, mesh.size))


def remapping_weights(mesh: Mesh, grid: Grid) -> sparse.csr_array:
    """Cells by pixels: the share of each pixel that lies in each cell."""
    return _CellEdges(grid, mesh).weights


@dataclass(frozen=True)
class Overlap:
    """The fragments of the pixels: each lies in one cell (or `OUTSIDE`) and one shape (or none, -1).

    The shares of a pixel add up to 1.
    """

    pixel: IntArray
    cell: IntArray
    shape: IntArray
    share: FloatArray

    @classmethod
    def of(cls, mesh: Mesh, grid: Grid, shapes: AnyArray) -> "Overlap":
        """``shapes`` are lon-lat polygons that do not overlap each other."""
        edges = _CellEdges(grid, mesh)
        weights, outside = edges.weights, edges.outside()
        weights.sort_indices()
        inside = sum_by(weights.indices, weights.data, mesh.size)
        require_whole(inside + outside, 1.0, "laying a gridded inventory over the grid")
        outer = np.flatnonzero(outside > _NOISE)
        share = weights.data / np.where(outside > _NOISE, 1, inside)[weights.indices]
        cell = np.repeat(np.arange(grid.size, dtype=np.int32), np.diff(weights.indptr))
        whole = cls(
            np.concatenate([outer, weights.indices], dtype=np.int32),
            np.concatenate([np.full(len(outer), OUTSIDE), cell], dtype=np.int32),
            np.full(len(outer) + len(cell), -1, dtype=np.int32),
            np.concatenate([outside[outer], share]),
        )
        return whole._cut(_fragments(mesh, grid, shapes), mesh.size) if len(shapes) else whole

    def _cut(self, parts: "Overlap", pixels: int) -> "Overlap":
        """Divide these fragments, which are sorted by cell and pixel, among the shapes. Their sums stay exact."""
        own, wanted = ((each.cell.astype(np.int64) + 1) * pixels + each.pixel for each in (self, parts))
        holder = np.minimum(np.searchsorted(own, wanted), len(own) - 1)
        found = (own[holder] == wanted) & (parts.share > _NOISE)
        holder, shape, share = holder[found], parts.shape[found], parts.share[found]
        covered = sum_by(holder, share, len(own))
        has_rest = covered < self.share * (1 - _SLIVER)
        share = share * np.where(has_rest[holder], 1, self.share[holder] / covered[holder])
        each = np.concatenate([holder, np.flatnonzero(has_rest)])
        return Overlap(
            self.pixel[each],
            self.cell[each],
            np.concatenate([shape, self.shape[has_rest]], dtype=np.int32),
            np.concatenate([share, (self.share - covered)[has_rest]]),
        )


def _fragments(mesh: Mesh, grid: Grid, shapes: AnyArray) -> Overlap:
    """Of the shapes alone, each measured by itself."""
    pieces = Pieces.cut([""] * len(shapes), shapes, grid)
    inside = pixel_cover(mesh, pieces.outlines(mesh.crs)).tocoo()
    shape = pieces.region[inside.row]
    partly_out = pieces.beyond | ~pieces.present
    within = sparse.csr_array((inside.data * partly_out[shape], (shape, inside.col)), shape=(len(shapes), mesh.size))
    outside = (polygon_pixel_cover(mesh, pieces.whole(partly_out)) - within).tocoo()
    return Overlap(
        np.concatenate([inside.col, outside.col]),
        np.concatenate([pieces.cell[inside.row], np.full(outside.nnz, OUTSIDE)]),
        np.concatenate([shape, outside.row]),
        np.concatenate([inside.data, outside.data]),
    )
