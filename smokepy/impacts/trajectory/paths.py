"""Where the columns go, and the pieces of time for which each stays over one cell."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from smokepy.config.trajectory import TrajectorySpec
from smokepy.core.arrays import FloatArray, IntArray, expand_ranges
from smokepy.core.grid import Grid
from smokepy.core.projections import EARTH_RADIUS_M, distance_m
from smokepy.impacts.trajectory.meteorology import Meteorology

_NODE_S = 300  # fixed, so that a path does not depend on the time step; it divides an hour


@dataclass(frozen=True)
class Paths:
    """Straight lines between nodes. Arrays are (trajectory, node); one trajectory starts each hour."""

    age_s: FloatArray  # (node)
    lon: FloatArray
    lat: FloatArray

    @property
    def seconds(self) -> FloatArray:
        """Since the first trajectory started."""
        return 3600.0 * np.arange(len(self.lon))[:, None] + self.age_s

    @property
    def distance_m(self) -> FloatArray:
        legs = distance_m(self.lon[:, :-1], self.lat[:, :-1], self.lon[:, 1:], self.lat[:, 1:])
        return np.pad(np.cumsum(legs, axis=1), ((0, 0), (1, 0)))


@dataclass(frozen=True)
class Legs:
    """One trajectory, cut at each step, node and cell edge."""

    ends_s: FloatArray  # one more than there are pieces
    cell: IntArray  # -1 outside the grid


def ages(spec: TrajectorySpec, interval_s: int) -> FloatArray:
    """Regular times along a trajectory, with its end and the moment at the receptor."""
    return np.union1d(np.arange(0, spec.duration_s, interval_s), [spec.anchor_s, spec.duration_s]).astype(float)


def trace(spec: TrajectorySpec, meteorology: Meteorology, count: int) -> Paths:
    """Backward and forward from the receptor or origin, by the midpoint rule."""
    age = ages(spec, _NODE_S)
    lon, lat = positions = np.multiply.outer(spec.anchor, np.ones((count, len(age))))
    paths = Paths(age, lon, lat)
    seconds = paths.seconds
    if spec.course == "straight":
        wind = meteorology.wind(seconds, lon, lat)
        bearing = np.arctan2(*wind.mean(axis=2, keepdims=True))
        along = np.hypot(*wind) * np.stack([np.sin(bearing), np.cos(bearing)])
    anchor = int(np.searchsorted(age, spec.anchor_s))
    for node, following in [*pairwise(range(anchor, len(age))), *pairwise(range(anchor, -1, -1))]:
        here, span = positions[:, :, node], age[following] - age[node]
        if spec.course == "straight":
            velocity = (along[:, :, node] + along[:, :, following]) / 2
        else:
            halfway = _moved(here, meteorology.wind(seconds[:, node], *here) * span / 2)
            velocity = meteorology.wind(seconds[:, node] + span / 2, *halfway)
        positions[:, :, following] = _moved(here, velocity * span)
    return paths


def _moved(position: FloatArray, metres: FloatArray) -> FloatArray:
    east, north = np.degrees(metres / EARTH_RADIUS_M)
    lat = np.clip(position[1] + north, -89.9, 89.9)
    return np.stack([position[0] + east / np.cos(np.radians((position[1] + lat) / 2)), lat])


def cut(paths: Paths, grid: Grid, steps_s: FloatArray) -> list[Legs]:
    """Cutting at cell edges makes the emission exact: no step jumps over a cell or stays in it too long."""
    found = []
    for column, row in zip(*grid.position(paths.lon, paths.lat), strict=True):
        if grid.in_degrees:
            column = np.unwrap(column, period=360 / grid.dx)
        crossings = [_crossings(paths.age_s, column, grid.nx), _crossings(paths.age_s, row, grid.ny)]
        ends = np.unique(np.concatenate([paths.age_s, steps_s, *crossings]))
        x, y = (np.interp((ends[:-1] + ends[1:]) / 2, paths.age_s, each) for each in (column, row))
        # The small offset keeps a path along an edge in the cell to its east or north.
        x, y = np.floor((x + 1e-9) % (360 / grid.dx) if grid.in_degrees else x + 1e-9), np.floor(y + 1e-9)
        inside = (x >= 0) & (x < grid.nx) & (y >= 0) & (y < grid.ny)
        found.append(Legs(ends, np.where(inside, y * grid.nx + x, -1).astype(int)))
    return found


def _crossings(age_s: FloatArray, position: FloatArray, cells: int) -> FloatArray:
    """When a position, counted in cells, passes a whole number."""
    near = np.clip(np.nan_to_num(position, nan=-1), -cells - 1, 2 * cells + 1)
    first = np.floor(np.minimum(near[:-1], near[1:])) + 1
    counts = np.maximum(np.ceil(np.maximum(near[:-1], near[1:])) - first, 0).astype(int)
    leg = np.repeat(np.arange(len(counts)), counts)
    edge = expand_ranges(first.astype(int), counts)
    times = age_s[leg] + (edge - position[leg]) / np.diff(position)[leg] * np.diff(age_s)[leg]
    return np.asarray(times[(times > 0) & (times < age_s[-1])])
