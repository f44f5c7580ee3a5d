"""The amount of a proxy in each region and cell."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from smokepy.core.types import FloatArray
from smokepy.io.cache import Arrays, pack_matrix, unpack_matrix
from smokepy.spatial.pieces import Pieces


@dataclass(frozen=True)
class Weights:
    inside: sparse.csr_array  # regions by cells
    total: FloatArray  # of each whole region, outside the grid too

    @classmethod
    def none(cls, regions: int, cells: int) -> "Weights":
        return cls(sparse.csr_array((regions, cells)), np.zeros(regions))

    @classmethod
    def of_pieces(cls, pieces: Pieces, amounts: FloatArray, whole: FloatArray) -> "Weights":
        """``whole`` is needed only for the regions that reach beyond the grid."""
        inside = pieces.by_cell(amounts)
        within = inside.sum(axis=1)
        return cls(inside, np.where(pieces.beyond, np.maximum(whole, within), within))

    @classmethod
    def unpacked(cls, arrays: Arrays, prefix: str = "") -> "Weights":
        own = {name.removeprefix(prefix): values for name, values in arrays.items() if name.startswith(prefix)}
        return cls(unpack_matrix(own), own["total"])

    def packed(self, prefix: str = "") -> Arrays:
        return {prefix + name: values for name, values in (pack_matrix(self.inside) | {"total": self.total}).items()}

    def __add__(self, other: "Weights") -> "Weights":
        return Weights(self.inside + other.inside, self.total + other.total)

    def __getitem__(self, regions: slice) -> "Weights":
        return Weights(self.inside[regions], self.total[regions])

    def scaled(self, factors: FloatArray) -> "Weights":
        """With a factor for each region."""
        return Weights(sparse.csr_array(sparse.diags_array(factors) @ self.inside), factors * self.total)

    @property
    def shares(self) -> sparse.csr_array:
        """Normalised over each whole region."""
        return self.scaled(reciprocal(self.total)).inside


def reciprocal(values: FloatArray) -> FloatArray:
    """One over each value, and zero for zero."""
    return np.asarray(np.divide(1.0, values, out=np.zeros(len(values)), where=values > 0))


def area_weights(pieces: Pieces) -> Weights:
    return Weights.of_pieces(pieces, pieces.areas_m2, pieces.region_areas_m2)
