"""Hourly layer fractions of many plumes at once (SMOKE's Laypoint)."""

from dataclasses import dataclass

import numpy as np

from smokepy.core.arrays import FloatArray, IntArray
from smokepy.core.atmosphere import GRAVITY, HEAT_CAPACITY, Columns
from smokepy.core.grid import Grid, Layers
from smokepy.vertical.briggs import rise_all
from smokepy.vertical.shares import LayerShares


@dataclass(frozen=True)
class Plumes:
    """Stacks, each with its place among the `Columns`. Those of one column should follow each other."""

    stacks: FloatArray  # (plume, 4): height in m, diameter in m, exit temperature in K, exit velocity in m/s
    column: IntArray
    wind_column: IntArray  # differs from ``column`` only in SMOKE's arithmetic
    compatible: bool = False
    gaussian_spread: bool = False

    def rise(self, air: Columns, layers: Layers) -> tuple[LayerShares, FloatArray]:
        """The shares by layer, and the (hour, plume) heights of the plume centres in metres above ground."""
        hours, count = len(air.layer_top_m), len(self.stacks)
        start, centre = np.empty((hours, count + 1), dtype=np.int64), np.empty((hours, count), dtype=np.float32)
        most = hours * count * (air.layer_top_m.shape[1] if layers.follow_weather else len(layers))
        layer, share = np.empty(most, dtype=np.uint8), np.empty(most, dtype=np.float32)  # mostly never touched
        buoyancy = GRAVITY * air.heat_flux_w_m2 / (HEAT_CAPACITY * air.density_kg_m3 * air.temperature_k[:, 0])
        surface = [
            air.surface_pressure_pa,
            air.temperature_2m_k,
            buoyancy,
            air.friction_velocity_m_s,
            air.mixing_height_m,
        ]
        used = rise_all(
            (air.layer_top_m, air.layer_middle_m, air.temperature_k, air.mixing_ratio, air.wind_m_s),
            np.stack(surface, axis=-1, dtype=np.float32),
            np.array(air.sigma, dtype=float),
            air.top_pressure_pa,
            self.stacks,
            self.column,
            self.wind_column,
            np.array([] if layers.follow_weather else [0, *layers.tops_m[:-1], np.inf], dtype=float),
            len(layers),
            self.compatible,
            self.gaussian_spread,
            (start, layer, share, centre),
        )
        return LayerShares(start, layer[:used], share[:used]), centre


def smoke_weather_cells(grid: Grid, lon: FloatArray, lat: FloatArray) -> IntArray:
    """SMOKE takes all weather but the wind from the south-west corner of a stencil that it never applies."""
    column, row = (
        np.clip(np.floor(position - 0.5), 0, max(size - 2, 0)).astype(int)
        for position, size in zip(grid.position(lon, lat), (grid.nx, grid.ny), strict=True)
    )
    return np.asarray(row * grid.nx + column)
