"""The horizontal grid and the layers of a run, and the pixels of a gridded input."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import shapely

from smokepy.core import projections
from smokepy.core.arrays import BoolArray, FloatArray, IntArray
from smokepy.core.projections import EARTH_RADIUS_M, LONLAT, Projection, parse_crs, transform
from smokepy.core.shapes import on_earth, reproject, valid_polygons

MAX_CELLS = 25_000_000
MAX_CELLS_TIMES_LAYERS = 200_000_000
_EDGE_TOLERANCE = 1e-9  # in cells: (5.8 - 5.5) / 0.1 must count as 3
MAX_PIXELS = 50_000_000


@dataclass(frozen=True)
class Grid:
    """A regular grid in any CRS. Cell number = row * nx + column, from the south-west corner (x0, y0)."""

    crs: str
    x0: float
    y0: float
    dx: float
    dy: float
    nx: int
    ny: int
    name: str = "SMOKEPY"
    projection: Projection | None = None  # kept as read, so that a header is copied and never re-derived
    attributes: dict[str, object] = field(default_factory=dict, compare=False, repr=False)  # of a WRF file

    def __post_init__(self) -> None:
        if not (
            np.isfinite([self.x0, self.y0, self.dx, self.dy]).all() and min(self.dx, self.dy, self.nx, self.ny) > 0
        ):
            raise ValueError("the cell size and the numbers of columns and rows must be positive")
        if self.size > MAX_CELLS:
            raise ValueError(f"{self.size:,} cells exceed the limit of {MAX_CELLS:,}; split the domain")
        north = self.y0 + self.ny * self.dy
        if self.in_degrees and (max(-self.y0, north) > 90 + self.dy / 2 or self.nx * self.dx > 360 + 1e-6):
            raise ValueError("the grid is in degrees but reaches past a pole or round the Earth; check origin and cell")

    def __str__(self) -> str:
        unit = "°" if self.in_degrees else " m"
        return f"{self.nx} x {self.ny} cells of {self.dx:g} x {self.dy:g}{unit}"

    @property
    def size(self) -> int:
        return self.nx * self.ny

    @property
    def in_degrees(self) -> bool:
        return parse_crs(self.crs).is_geographic

    @property
    def is_lonlat(self) -> bool:
        """True for plain longitude and latitude, false for a rotated pole or a projection."""
        return projections.is_plain_lonlat(self.crs)

    @property
    def x_edges(self) -> FloatArray:
        return self.x0 + self.dx * np.arange(self.nx + 1)

    @property
    def y_edges(self) -> FloatArray:
        return self.y0 + self.dy * np.arange(self.ny + 1)

    @property
    def x(self) -> FloatArray:
        return self.x0 + self.dx * (np.arange(self.nx) + 0.5)

    @property
    def y(self) -> FloatArray:
        return self.y0 + self.dy * (np.arange(self.ny) + 0.5)

    @cached_property
    def centres(self) -> tuple[FloatArray, FloatArray]:
        """Longitude and latitude of each cell's centre, by cell number."""
        x, y = np.meshgrid(self.x, self.y)
        return self.to_lonlat(x.ravel(), y.ravel())

    @property
    def corners(self) -> tuple[FloatArray, FloatArray]:
        """Longitude and latitude of the (ny + 1, nx + 1) corners."""
        x, y = np.meshgrid(self.x_edges, np.clip(self.y_edges, -90, 90) if self.in_degrees else self.y_edges)
        return self.to_lonlat(x, y)

    @cached_property
    def cell_areas_m2(self) -> FloatArray:
        """True area of each cell, (ny, nx), on the grid's own sphere if it has one."""
        earth = parse_crs(self.crs).ellipsoid
        radius = earth.semi_major_metre if earth and not earth.inverse_flattening else EARTH_RADIUS_M
        if self.in_degrees:
            return np.repeat(projections.band_areas_m2(self.y_edges, self.dx, radius)[:, None], self.nx, axis=1)
        return projections.mesh_areas_m2(*self.corners, radius)

    def to_lonlat(self, x: FloatArray, y: FloatArray) -> tuple[FloatArray, FloatArray]:
        return transform(self.crs, LONLAT, x, y)

    def from_lonlat(self, lon: FloatArray, lat: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Grid coordinates; longitudes are wrapped to the turn nearest the grid's middle."""
        x, y = transform(LONLAT, self.crs, lon, lat)
        if self.in_degrees:
            x = x - 360 * np.floor((x - self.x0 - self.nx * self.dx / 2) / 360 + 0.5)
        return x, y

    def position(self, lon: FloatArray, lat: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Distance from the south-west corner, in columns and rows."""
        x, y = self.from_lonlat(lon, lat)
        return (x - self.x0) / self.dx, (y - self.y0) / self.dy

    def locate(self, lon: FloatArray, lat: FloatArray) -> IntArray:
        """The cell whose west and south edges each point is on or beyond; -1 outside the grid."""
        column, row = (np.floor(value + _EDGE_TOLERANCE) for value in self.position(lon, lat))
        inside = (column >= 0) & (column < self.nx) & (row >= 0) & (row < self.ny)
        cell = np.full(inside.shape, -1, dtype=np.int64)
        cell[inside] = row[inside] * self.nx + column[inside]
        return cell

    def as_ioapi(self) -> tuple[Projection, float, float]:
        """The projection and south-west corner that an I/O API header holds. ValueError if there is none."""
        if self.projection:
            return self.projection, self.x0, self.y0
        projection, easting, northing = projections.model_projection(self.crs)
        return projection, self.x0 - easting, self.y0 - northing


@dataclass(frozen=True)
class Layers:
    """Model layers: fixed heights, or those of the weather, whose heights vary by cell and hour."""

    tops_m: tuple[float, ...]  # above ground; a typical value where the layers follow the weather
    follow_weather: bool = False
    vgtyp: int = 6  # the I/O API's code for the vertical coordinate; 6 is metres above ground
    vgtop: float = 0.0
    vglvls: tuple[float, ...] = ()

    def __len__(self) -> int:
        return len(self.tops_m)

    @property
    def levels(self) -> tuple[float, ...]:
        """The interfaces in the vertical coordinate, from the ground up."""
        return self.vglvls or (0.0, *self.tops_m)

    def lowest(self, count: int) -> "Layers":
        return Layers(self.tops_m[:count], self.follow_weather, self.vgtyp, self.vgtop, self.vglvls[: count + 1])


def lonlat_bounds(grid: Grid) -> tuple[float, float, float, float]:
    """West, south, east and north of a box that holds the grid. East may exceed 180."""
    if grid.is_lonlat:
        return grid.x0, grid.y0, float(grid.x_edges[-1]), float(grid.y_edges[-1])
    x, y = np.meshgrid(*(np.linspace(edges[0], edges[-1], 101) for edges in (grid.x_edges, grid.y_edges)))
    lon, lat = grid.to_lonlat(x, y)
    if not np.isfinite(lon).all():
        return -180.0, -90.0, 180.0, 90.0
    south_pole, north_pole = grid.locate(np.zeros(2), np.array([-89.999, 89.999])) >= 0
    lon = (lon - lon[50, 50] + 180) % 360 - 180 + lon[50, 50]
    margin = 0.01 * np.ptp(lat)
    south, north = max(lat.min() - margin, -89.999), min(lat.max() + margin, 89.999)
    if south_pole or north_pole:
        return -180.0, -90.0 if south_pole else float(south), 180.0, 90.0 if north_pole else float(north)
    if np.ptp(lon) + 2 * margin >= 360:
        return -180.0, float(south), 180.0, float(north)
    return float(lon.min() - margin), float(south), float(lon.max() + margin), float(north)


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
        return cls(projections.standard_crs(crs), np.asarray(x_edges, float), np.asarray(y_edges, float))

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
            return np.outer(projections.band_areas_m2(self.y_edges, 1.0), np.diff(self.x_edges)).ravel()
        return projections.mesh_areas_m2(*transform(self.crs, LONLAT, *np.meshgrid(self.x_edges, self.y_edges))).ravel()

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
