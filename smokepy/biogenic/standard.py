"""Standard emissions per cell (Normbeis)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from smokepy.core.arrays import FloatArray, IntArray

VOC = ("isoprene", "monoterpenes", "other_voc")
POLLUTANTS = ("isoprene_as_C", "monoterpenes_as_C", "other_VOC_as_C", "soil_NO_as_N")


@dataclass(frozen=True)
class Standard:
    """In kg/h, on the cells that emit."""

    cells: IntArray
    voc: FloatArray  # (summer or winter, compound, cell)
    leaf_area: FloatArray  # (summer or winter, cell), weighted by isoprene
    no: FloatArray  # (farmland growing, farmland dormant or other land, cell)


def standard_emissions(areas_km2: FloatArray, factors: pd.DataFrame) -> Standard:
    """From (cell, land use) areas, and each land use's factors in g per km² and hour."""

    def total(per_km2: FloatArray) -> FloatArray:
        return np.asarray(areas_km2 @ np.asarray(per_km2) / 1000)

    seasons, farmed = ("", "_winter"), factors["farmland"]
    voc = np.array([[total(factors[name + season]) for name in VOC] for season in seasons])
    leaves = np.array([total(factors["isoprene" + season] * factors["lai" + season]) for season in seasons])
    no = np.array(
        [total(factors["no"] * farmed), total(factors["no_dormant"] * farmed), total(factors["no"] * (1 - farmed))]
    )
    cells = np.flatnonzero(voc.sum(axis=(0, 1)) + no.sum(axis=0) > 0)
    leaf_area = leaves / np.maximum(voc[:, 0], 1e-300)
    return Standard(cells, voc[..., cells], leaf_area[:, cells], no[:, cells])
