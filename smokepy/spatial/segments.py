"""Lines as straight pieces, each within one cell of a grid."""

from dataclasses import dataclass

import numpy as np
import shapely

from smokepy.core.arrays import AnyArray, BoolArray, FloatArray, IntArray, expand_ranges
from smokepy.core.grid import Grid
from smokepy.core.projections import EARTH_RADIUS_M

ENDS = ("x_start", "y_start", "x_end", "y_end")
# Urban models hold UTM coordinates in single precision, to half a metre, and divide by a link's length.
SHORTEST_M = 2.0
_METRES_PER_DEGREE = np.radians(EARTH_RADIUS_M)
_ON_EDGE = 1e-7  # in cells: a line along an edge belongs to the cell east or north of it, even after a projection


@dataclass(frozen=True)
class Segments:
    owner: IntArray  # the line that each piece is of
    ends: FloatArray  # (piece, 4): `ENDS` in the grid's coordinates
    cell: IntArray  # -1 outside the grid
    length_m: FloatArray

    def take(self, which: BoolArray) -> "Segments":
        return Segments(self.owner[which], self.ends[which], self.cell[which], self.length_m[which])


def are_lines(shapes: AnyArray) -> BoolArray:
    kinds = shapely.GeometryType
    return np.isin(shapely.get_type_id(shapes), [kinds.LINESTRING, kinds.LINEARRING, kinds.MULTILINESTRING])


def segments(lines: AnyArray, grid: Grid, tolerance_m: float) -> Segments:
    """Straighten lon-lat lines to within the tolerance, and cut them at the edges of the cells."""
    parts, owner = shapely.get_parts(lines, return_index=True)
    parts = shapely.transform(parts, grid.from_lonlat, interleaved=False)
    parts = shapely.simplify(parts, tolerance_m / (_METRES_PER_DEGREE if grid.in_degrees else 1))
    points, part = shapely.get_coordinates(parts, return_index=True)
    joined = np.flatnonzero(part[:-1] == part[1:])
    origin, size, shape = np.array([[grid.x0, grid.y0], [grid.dx, grid.dy], [grid.nx, grid.ny]])
    start, end = points[joined], points[joined + 1]
    segment, before, after = _cuts((start - origin) / size, (end - origin) / size, shape)
    ends = np.hstack([start[segment] + along[:, None] * (end - start)[segment] for along in (before, after)])
    middle = (ends[:, :2] + ends[:, 2:]) / 2
    place = np.floor((middle - origin) / size + _ON_EDGE)
    cell = np.where(((place >= 0) & (place < shape)).all(axis=1), place @ [1, grid.nx], -1).astype(np.int64)
    east, north = (ends[:, 2:] - ends[:, :2]).T
    if grid.in_degrees:
        east, north = east * _METRES_PER_DEGREE * np.cos(np.radians(middle[:, 1])), north * _METRES_PER_DEGREE
    length = np.hypot(east, north)
    return Segments(owner[part[joined]][segment], ends, cell, length).take(length > 0)


def _cuts(start: FloatArray, end: FloatArray, shape: FloatArray) -> tuple[IntArray, FloatArray, FloatArray]:
    """Of each piece: its segment, and how far along that it begins and ends. Positions are in cells."""
    every = np.arange(len(start))
    segments, shares = [every, every], [np.zeros(len(start)), np.ones(len(start))]
    for begins, stops, count in zip(start.T, end.T, shape, strict=True):
        first = np.clip(np.floor(np.minimum(begins, stops) + _ON_EDGE) + 1, 0, count + 1).astype(np.int64)
        last = np.clip(np.ceil(np.maximum(begins, stops) - _ON_EDGE) - 1, -1, count).astype(np.int64)
        crossings = np.maximum(last - first + 1, 0)
        crossing = np.repeat(every, crossings)
        segments.append(crossing)
        shares.append((expand_ranges(first, crossings) - begins[crossing]) / (stops - begins)[crossing])
    segment, share = np.concatenate(segments), np.concatenate(shares)
    order = np.lexsort([share, segment])
    segment, share = segment[order], share[order]
    same = segment[:-1] == segment[1:]
    return segment[:-1][same], share[:-1][same], share[1:][same]
