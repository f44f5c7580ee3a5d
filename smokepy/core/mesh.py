"""The pixels of a gridded input."""

from dataclasses import dataclass

import numpy as np
import shapely

from smokepy.core.arrays import BoolArray, FloatArray, IntArray
from smokepy.core.grid import Grid, lonlat_bounds
from smokepy.core.projections import LONLAT, band_areas_m2, mesh_areas_m2, parse_crs, standard_crs, transform
from smokepy.core.shapes import on_earth, reproject, valid_polygons

MAX_PIXELS = 50_000_000


@dataclass(frozen=True, eq=False)
class Mesh:
    """The pixels of a field, numbered row by row from the south-west. The edges ascend."""

    crs: str
    x_edges: FloatArray
    y_edges: FloatArray

    def __post_init__(self) -> None:
        if self.size > MAX_PIXELS:
            raise ValueError(f"{self.size:,} cells exceed the limit of {MAX_PIXELS:,}; cut the file into tiles")
        if not all((np.diff(edges) > 0).all() for edges in (self.x_edges, self.y_edges)):
            raise ValueError("the coordinates repeat, are out of order or are not on the Earth; check them and `crs`")

    @classmethod
    def of(cls, crs: str, x_edges: FloatArray, y_edges: FloatArray) -> "Mesh":
        """Outer pixels that reach past a pole, or round the Earth onto each other, are cut back."""
        if parse_crs(crs).is_geographic:
            excess = max(x_edges[-1] - x_edges[0] - 360, 0) / 2
            x_edges = np.clip(x_edges, x_edges[0] + excess, x_edges[-1] - excess)
            y_edges = np.clip(y_edges, -90, 90)
        return cls(standard_crs(crs), np.asarray(x_edges, float), np.asarray(y_edges, float))

    @classmethod
    def of_grid(cls, grid: Grid) -> "Mesh":
        return cls.of(grid.crs, grid.x_edges, grid.y_edges)

    @property
    def nx(self) -> int:
        return len(self.x_edges) - 1

    @property
    def ny(self) -> int:
        return len(self.y_edges) - 1

    @property
    def shape(self) -> tuple[int, int]:
        return self.ny, self.nx

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def in_degrees(self) -> bool:
        return parse_crs(self.crs).is_geographic

    def areas_m2(self) -> FloatArray:
        if self.in_degrees:
            return np.outer(band_areas_m2(self.y_edges, 1.0), np.diff(self.x_edges)).ravel()
        return mesh_areas_m2(*transform(self.crs, LONLAT, *np.meshgrid(self.x_edges, self.y_edges))).ravel()

    def locate(self, lon: FloatArray, lat: FloatArray) -> IntArray:
        x, y = transform(LONLAT, self.crs, lon, lat)
        return self.pixel_at((x - self.x_edges[0]) % 360 + self.x_edges[0] if self.in_degrees else x, y)

    def pixel_at(self, x: FloatArray, y: FloatArray) -> IntArray:
        """The pixel of each point in the mesh's own coordinates; -1 beyond it."""
        column, row = np.searchsorted(self.x_edges, x, "right") - 1, np.searchsorted(self.y_edges, y, "right") - 1
        rows, columns = self.shape
        return np.where((column >= 0) & (column < columns) & (row >= 0) & (row < rows), row * columns + column, -1)

    def corners(self, pixels: IntArray) -> tuple[FloatArray, FloatArray]:
        """Longitude and latitude of the corners of some pixels."""
        row, column = np.divmod(pixels, self.shape[1])
        x, y = self.x_edges[column[:, None] + [0, 1, 1, 0]], self.y_edges[row[:, None] + [0, 0, 1, 1]]
        return transform(self.crs, LONLAT, x.ravel(), y.ravel())

    def outline(self, pixels: BoolArray) -> shapely.Geometry:
        """The area of the marked pixels, in longitude and latitude."""
        steps = np.diff(pixels.reshape(self.shape).astype(np.int8), axis=1, prepend=0, append=0)
        (row, first), (_, last) = np.nonzero(steps > 0), np.nonzero(steps < 0)
        area = shapely.union_all(
            shapely.box(self.x_edges[first], self.y_edges[row], self.x_edges[last], self.y_edges[row + 1])
        )
        if self.crs != LONLAT:
            return valid_polygons(reproject(np.array([area]), self.crs, LONLAT))[0]
        return on_earth(area)

    def lonlat_bounds(self) -> tuple[float, float, float, float]:
        x, y = self.x_edges, self.y_edges
        return lonlat_bounds(Grid(self.crs, x[0], y[0], (x[-1] - x[0]) / 100, (y[-1] - y[0]) / 100, 100, 100))


def position_among(values: FloatArray, edges: FloatArray) -> FloatArray:
    """In pixels, and on at the outer pixels' pace beyond the edges."""
    if edges[0] > edges[-1]:
        values, edges = -values, -edges
    before = np.minimum(values - edges[0], 0) / (edges[1] - edges[0])
    after = np.maximum(values - edges[-1], 0) / (edges[-1] - edges[-2])
    return np.asarray(np.interp(values, edges, np.arange(len(edges))) + before + after)
