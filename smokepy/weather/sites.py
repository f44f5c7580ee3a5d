"""Where weather values stand, and how they are carried to the cells of a grid."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from smokepy.core.arrays import BoolArray, FloatArray, IntArray
from smokepy.core.grid import Grid
from smokepy.core.projections import LONLAT, chord_to_metres, parse_crs, transform, unit_vectors

_NEIGHBOURS = 4
_SAME_POINT = 0.01  # of a cell: headers are rounded


@dataclass(frozen=True)
class Axes:
    """A rectilinear mesh in any CRS. Site number = position in y * len(x) + position in x."""

    crs: str
    x: FloatArray
    y: FloatArray

    @classmethod
    def of_grid(cls, grid: Grid) -> "Axes":
        return cls(grid.crs, grid.x, grid.y)

    def __len__(self) -> int:
        return len(self.x) * len(self.y)

    def lonlat(self) -> tuple[FloatArray, FloatArray]:
        x, y = np.meshgrid(self.x, self.y)
        return transform(self.crs, LONLAT, x.ravel(), y.ravel())

    def weights(self, lon: FloatArray, lat: FloatArray, reach_m: float) -> sparse.csr_array:
        """Bilinear, and constant over the outer half of the edge cells."""
        x, y = transform(LONLAT, self.crs, lon, lat)
        if parse_crs(self.crs).is_geographic:
            middle = (self.x.min() + self.x.max()) / 2
            x = (x - middle + 180) % 360 - 180 + middle
        (columns, across), (rows, up) = self._weights_across(x), _linear_weights(self.y, y)
        sites = (rows[:, :, None] * len(self.x) + columns[:, None, :]).reshape(len(x), -1)
        return _matrix((up[:, :, None] * across[:, None, :]).reshape(sites.shape), sites, len(self))

    def _weights_across(self, x: FloatArray) -> tuple[IntArray, FloatArray]:
        count, west = len(self.x), self.x.min()
        if count < 2 or not parse_crs(self.crs).is_geographic or abs(np.ptp(self.x) * count / (count - 1) - 360) > 0.01:
            return _linear_weights(self.x, x)
        columns, weights = _linear_weights(np.append(self.x, west + 360), (x - west) % 360 + west)  # round the Earth
        return np.where(columns == count, self.x.argmin(), columns), weights


def _linear_weights(axis: FloatArray, at: FloatArray) -> tuple[IntArray, FloatArray]:
    order = np.argsort(axis)
    nodes = axis[order]
    position = np.interp(at, nodes, np.arange(len(nodes)))
    position = np.nan_to_num(np.where(np.abs(position - position.round()) < _SAME_POINT, position.round(), position))
    low, high = (np.diff(nodes)[[0, -1]] * 0.501) if len(nodes) > 1 else (1e-4, 1e-4)
    inside = (at >= nodes[0] - low) & (at <= nodes[-1] + high)
    below = position.astype(int)
    weights = np.stack([1 - (position - below), position - below], axis=1) * inside[:, None]
    return order[np.stack([below, np.minimum(below + 1, len(nodes) - 1)], axis=1)], weights


@dataclass(frozen=True)
class Points:
    """Stations, or the cells of a curvilinear mesh."""

    lon: FloatArray
    lat: FloatArray

    def __len__(self) -> int:
        return len(self.lon)

    def lonlat(self) -> tuple[FloatArray, FloatArray]:
        return self.lon, self.lat

    def weights(self, lon: FloatArray, lat: FloatArray, reach_m: float) -> sparse.csr_array:
        """Inverse squared distance, over the nearest four within reach."""
        distance, sites = _nearest(self.lon, self.lat, lon, lat, min(_NEIGHBOURS, len(self.lon)))
        return _matrix((distance <= reach_m) / np.maximum(distance, 1.0) ** 2, sites, len(self.lon))


Sites = Axes | Points


def same_sites(one: Sites, other: Sites) -> bool:
    """To within the rounding that differs between downloads of one area."""
    if isinstance(one, Axes) and isinstance(other, Axes) and one.crs == other.crs:
        pairs = (one.x, other.x), (one.y, other.y)
    elif isinstance(one, Points) and isinstance(other, Points):
        pairs = (one.lon, other.lon), (one.lat, other.lat)
    else:
        return False
    return all(a.shape == b.shape and bool((np.abs(a - b) < 1e-4).all()) for a, b in pairs)


def _nearest(
    lon: FloatArray, lat: FloatArray, at_lon: FloatArray, at_lat: FloatArray, count: int
) -> tuple[FloatArray, IntArray]:
    from scipy.spatial import KDTree

    chord, sites = KDTree(unit_vectors(lon, lat)).query(unit_vectors(at_lon, at_lat), k=list(range(1, count + 1)))
    return chord_to_metres(chord), sites


def _matrix(weights: FloatArray, sites: IntArray, site_count: int) -> sparse.csr_array:
    total = weights.sum(axis=1, keepdims=True)
    starts = np.arange(len(sites) + 1) * sites.shape[1]
    shares = (weights / np.where(total > 0, total, 1)).astype(np.float32)
    matrix = sparse.csr_array((shares.ravel(), sites.ravel(), starts), shape=(len(sites), site_count))
    matrix.eliminate_zeros()
    return matrix


class Sampler:
    """Carries records to some places. A place without data takes the nearest valid site."""

    def __init__(self, sites: Sites, lon: FloatArray, lat: FloatArray, reach_m: float, blend: bool = True) -> None:
        """Without ``blend``, as for classes, each place takes its nearest site alone."""
        self.lon, self.lat, self._sites = lon, lat, sites
        weights = sites.weights(lon, lat, reach_m)
        counts = np.diff(weights.indptr)
        outside = np.flatnonzero(counts == 0)
        self.distance_m: FloatArray = np.zeros(len(lon))  # from a place that the sites do not cover to the nearest
        if len(outside) or not blend:
            nearest = np.asarray(weights.argmax(axis=1)).ravel()
            if len(outside):
                metres, found = _nearest(*self.site_lonlat, lon[outside], lat[outside], 1)
                self.distance_m[outside], nearest[outside] = metres[:, 0], found[:, 0]
            alone = _matrix(((counts == 0) | (not blend))[:, None] * 1.0, nearest[:, None], len(sites))
            weights = weights + alone if blend else alone
        self._weights, blends = weights, weights.nnz > len(lon)
        self.used: IntArray = np.unique(weights.indices) if blends else weights.indices
        self._of_used = weights[:, self.used] if blends else None
        self._last_fill: tuple[bytes, FloatArray, IntArray] | None = None

    @cached_property
    def site_lonlat(self) -> tuple[FloatArray, FloatArray]:
        return self._sites.lonlat()

    def carry(self, values: FloatArray) -> FloatArray:
        """From the sites that are `used`, on the last axis, to the places."""
        if self._of_used is None:
            return values
        flat = values.reshape(-1, values.shape[-1])
        return np.ascontiguousarray((self._of_used @ flat.T).T).reshape(*values.shape[:-1], -1)

    def carry_and_fill(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """From all sites, with gaps; also gives how far each place had to look."""
        flat = values.reshape(-1, values.shape[-1])
        sampled, distance = self.carry(flat.take(self.used, axis=1)), self.distance_m.copy()
        for record in np.flatnonzero(np.isnan(sampled).any(axis=1)):
            self._fill(flat[record], sampled[record], distance)
        return sampled.reshape(*values.shape[:-1], -1), distance

    def _fill(self, values: FloatArray, sampled: FloatArray, distance: FloatArray) -> None:
        valid = ~np.isnan(values)
        weight = self._weights @ valid.astype(np.float32)
        gaps = weight < 1e-6
        np.divide(self._weights @ np.where(valid, values, 0), weight, out=sampled, where=~gaps & np.isnan(sampled))
        if not valid.any():
            distance[:] = np.inf
        elif gaps.any():
            metres, sites = self._nearest_valid(valid, gaps)
            sampled[gaps] = values[sites]
            distance[gaps] = np.maximum(distance[gaps], metres)

    def _nearest_valid(self, valid: BoolArray, gaps: BoolArray) -> tuple[FloatArray, IntArray]:
        if self._last_fill is None or self._last_fill[0] != valid.tobytes():
            lon, lat = self.site_lonlat
            metres, sites = _nearest(lon[valid], lat[valid], self.lon[gaps], self.lat[gaps], 1)
            self._last_fill = valid.tobytes(), metres[:, 0], np.flatnonzero(valid)[sites[:, 0]]
        return self._last_fill[1:]
