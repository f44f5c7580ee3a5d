"""Amounts by region and cell, and beyond the grid: of a proxy, or as the shares of gridding rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from smokepy.core.arrays import FloatArray, IntArray, stack_rows
from smokepy.core.postings import require_whole
from smokepy.io.cache import Arrays
from smokepy.spatial.coverage import Outlines
from smokepy.spatial.pieces import Pieces

_PACKED = ("data", "indices", "indptr", "shape", "outside")
_SLIVERS = 0.01  # what drawing a curved edge twice may leave, on the coarsest grids


@dataclass(frozen=True)
class Weights:
    inside: sparse.csr_array  # regions by cells
    outside: FloatArray  # by region, as measured beyond the grid

    @cached_property
    def total(self) -> FloatArray:
        return np.asarray(self.inside.sum(axis=1) + self.outside)

    @classmethod
    def none(cls, regions: int, cells: int) -> "Weights":
        return cls(sparse.csr_array((regions, cells)), np.zeros(regions))

    @classmethod
    def of_cells(cls, cells: IntArray, grid_size: int) -> "Weights":
        """Rows that each fill one cell, or lie outside for -1."""
        inside = cells >= 0
        entries = np.ones(int(inside.sum())), cells[inside], np.concatenate([[0], np.cumsum(inside)])
        return cls(sparse.csr_array(entries, shape=(len(cells), grid_size)), 1.0 * ~inside)

    @classmethod
    def stacked(cls, parts: Sequence["Weights"]) -> "Weights":
        return cls(stack_rows([each.inside for each in parts]), np.concatenate([each.outside for each in parts]))

    def __len__(self) -> int:
        return len(self.outside)

    @classmethod
    def unpacked(cls, arrays: Arrays, prefix: str = "") -> "Weights":
        *matrix, shape, outside = (arrays[prefix + name] for name in _PACKED)
        return cls(sparse.csr_array(tuple(matrix), shape=tuple(shape)), outside)

    def packed(self, prefix: str = "") -> Arrays:
        values = self.inside.data, self.inside.indices, self.inside.indptr, np.array(self.inside.shape), self.outside
        return {prefix + name: each for name, each in zip(_PACKED, values, strict=True)}

    def __add__(self, other: "Weights") -> "Weights":
        return Weights(self.inside + other.inside, self.outside + other.outside)

    def __getitem__(self, regions: slice | IntArray) -> "Weights":
        return Weights(self.inside[regions], self.outside[regions])

    def scaled(self, factors: FloatArray) -> "Weights":
        """With a factor for each region."""
        return Weights(sparse.csr_array(sparse.diags_array(factors) @ self.inside), factors * self.outside)


def reciprocal(values: FloatArray) -> FloatArray:
    """One over each value, and zero for zero."""
    return np.asarray(np.divide(1.0, values, out=np.zeros(len(values)), where=values > 0))


def area_weights(pieces: Pieces) -> Weights:
    """The pieces and the parts beyond the grid are cut apart from each other, so together they test the cutting."""
    found, needed = Weights(pieces.by_cell(pieces.areas_m2), Outlines.of(pieces.outside).areas_m2()), pieces.needed
    whole = pieces.region_areas_m2[needed]
    slivers = _SLIVERS * (whole + min(pieces.grid.cell_areas_m2.max(), 1e10))
    require_whole(found.total[needed], whole, "cutting the regions along the grid", slivers)
    return found


@dataclass(frozen=True)
class Measure:
    """What a surrogate sums of a file."""

    values: str | None = None  # "count" or "density": what a pixel's value or a feature's weight is
    classes: Mapping[Any, float] | None = None  # weights, by a pixel's value or the text in ``field``
    field: str | None = None
    weight: str | None = None  # the field that holds it
    keeps_coasts: bool = False  # all of a coastal pixel's count is on its land
