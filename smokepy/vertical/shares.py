"""The vertical matrix: for each hour and release point, the layers that its mass goes into."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from smokepy.core.arrays import FloatArray, IntArray, compiled
from smokepy.core.profiles import HeightProfile


@dataclass(frozen=True)
class LayerShares:
    """Release point n has the entries ``start[h, n]`` to ``start[h, n + 1]`` in hour h. One h may serve all."""

    start: IntArray
    layer: IntArray
    share: FloatArray

    @classmethod
    def from_dense(cls, shares: FloatArray) -> "LayerShares":
        """From (hour, release point, layer)."""
        used = shares > 0
        ends = np.cumsum(used.sum(axis=2).ravel()).reshape(shares.shape[:2])
        start = np.column_stack([np.concatenate([[0], ends[:-1, -1]]), ends])
        return cls(start, np.nonzero(used)[2].astype(np.uint8), shares[used].astype(np.float32))

    @classmethod
    def at_surface(cls, points: int) -> "LayerShares":
        return cls.from_dense(np.ones((1, points, 1)))

    def dense(self, layers: int) -> FloatArray:
        """As (hour, release point, layer)."""
        counts = np.diff(self.start, axis=1)
        shares = np.zeros((counts.size, layers))
        np.add.at(shares, (np.repeat(np.arange(counts.size), counts.ravel()), self.layer), self.share)
        return shares.reshape(*counts.shape, layers)

    def scatter(self, points: IntArray, cells: IntArray, grid_size: int) -> "Scatter":
        """The entries of some release points, which lie in these cells."""
        ends, source, target, share = _select(self.start, self.layer, self.share, points, cells, grid_size)
        return Scatter(ends, source, target, share, int(target.max(initial=0)) // grid_size + 1)


@dataclass(frozen=True)
class Scatter:
    """`LayerShares` as one flat list per hour, which the processor runs through without guessing at branches."""

    start: IntArray  # of each hour's entries, with one more at the end
    source: IntArray  # a position among the chosen release points
    target: IntArray  # layer * grid size + cell
    share: FloatArray
    layers_used: int

    def deposit(self, rates: FloatArray, into: FloatArray) -> None:
        """Add (release point, hour) rates to an (hour, layer, cell) array."""
        _deposit(self.start, self.source, self.target, self.share, rates, into.reshape(len(into), -1))


@compiled
def _select(
    start: IntArray, layer: IntArray, share: FloatArray, points: IntArray, cells: IntArray, grid_size: int
) -> tuple[IntArray, IntArray, IntArray, FloatArray]:
    ends, count = np.zeros(len(start) + 1, dtype=np.int64), 0
    for hour in range(len(start)):
        for point in points:
            count += start[hour, point + 1] - start[hour, point]
        ends[hour + 1] = count
    source, target = np.empty(count, dtype=np.uint32), np.empty(count, dtype=np.uint32)
    chosen, used = np.empty(count, dtype=np.float32), 0
    for hour in range(len(start)):
        for n in range(len(points)):
            for entry in range(start[hour, points[n]], start[hour, points[n] + 1]):
                source[used], target[used], chosen[used] = n, layer[entry] * grid_size + cells[n], share[entry]
                used += 1
    return ends, source, target, chosen


@compiled
def _deposit(
    start: IntArray, source: IntArray, target: IntArray, share: FloatArray, rates: FloatArray, into: FloatArray
) -> None:
    for hour in range(len(into)):
        first, last = (start[hour], start[hour + 1]) if len(start) > 2 else (start[0], start[1])
        sources, targets, shares = source[first:last], target[first:last], share[first:last]
        for entry in range(last - first):
            into[hour, targets[entry]] += rates[sources[entry], hour] * shares[entry]


def profile_shares(profiles: Sequence[HeightProfile], profile: IntArray, layer_tops_m: FloatArray) -> LayerShares:
    """For fixed height profiles. The tops are (hour, layer, release point); the highest layer takes all above."""
    hours, layers, _ = layer_tops_m.shape
    tops = np.broadcast_to(layer_tops_m, (hours, layers, len(profile))).transpose(0, 2, 1)
    highest = max(top for each in profiles for _, top, _ in each.bands)
    layers = min(layers, int((layer_tops_m.min(axis=(0, 2)) <= highest).sum()) + 1)
    below = np.zeros((hours, len(profile), layers))  # the share that is released below each top
    for position, each in enumerate(profiles):
        points = np.flatnonzero(profile == position)
        heights, total = tops[:, points, :layers].astype(float), sum(share for _, _, share in each.bands)
        below[:, points] = (
            sum(share * np.clip((heights - low) / (high - low), 0, 1) for low, high, share in each.bands) / total
        )
    below[..., -1] = 1
    return LayerShares.from_dense(np.diff(below, axis=2, prepend=0))


def stack_top_shares(height_m: FloatArray, layer_tops_m: FloatArray) -> LayerShares:
    """Points that release at one height. The tops are (hour, layer, release point)."""
    layer = (layer_tops_m[:, :-1] < height_m).sum(axis=1)
    return LayerShares.from_dense((layer[..., None] == np.arange(layer.max() + 1)).astype(float))
