"""The one table of sources as it goes through the stages."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from smokepy.core.arrays import AnyArray, BoolArray, FloatArray, IntArray
from smokepy.core.inventory import Inventory
from smokepy.core.period import Period
from smokepy.spatial.weights import Weights

OWN_POSITION = "its own position"
_BY_ROW = ("kind", "gridding_row", "coarse_gridding_row", "window", "window_share")


@dataclass(frozen=True)
class Sources:
    """An inventory, and for each of its rows what the stages have given it so far.

    A row in a window of dates keeps the kg of a whole year at that window's level, until `with_profiles`.
    """

    inventory: Inventory
    kind: IntArray  # of source, for which `Rules` has the answers
    gridding_row: IntArray  # in ``gridding``; -1 for a row that is still one cell of a gridded inventory
    coarse_gridding_row: IntArray  # the one that its coarse PM takes, which may have another surrogate
    window: IntArray  # in ``windows``
    window_share: FloatArray  # of a whole year's mass, which its profiles put in the window
    gridding: Weights  # each gridding row's shares by cell, and its share beyond the grid
    surrogates: Sequence[str]  # what each gridding row was made from
    windows: BoolArray  # (window, hour of the year); the first is the whole year

    @classmethod
    def of(cls, inventory: Inventory, kind: IntArray, cells: int, year: int) -> "Sources":
        nowhere, whole_year = np.full(len(inventory), -1), np.ones((1, len(Period.of_year(year))), dtype=bool)
        window, share = np.zeros(len(inventory), dtype=np.int64), np.ones(len(inventory))
        return cls(inventory, kind, nowhere, nowhere, window, share, Weights.none(0, cells), (), whole_year)

    def take(self, rows: BoolArray | IntArray) -> "Sources":
        by_row = {name: getattr(self, name)[rows] for name in _BY_ROW}
        return replace(self, inventory=self.inventory.take(rows), **by_row)

    def with_columns(self, **columns: AnyArray | str) -> "Sources":
        return replace(self, inventory=self.inventory.with_columns(**columns))

    def with_rows(self, more: "Sources") -> "Sources":
        """``more`` was made from these, and has all their gridding rows."""
        by_row: dict[str, Any] = {name: np.append(getattr(self, name), getattr(more, name)) for name in _BY_ROW}
        return replace(more, inventory=self.inventory.with_rows(more.inventory), **by_row)

    def gridded(
        self, rows: BoolArray | slice, shares: Weights, which: IntArray, names: Sequence[str] = ()
    ) -> "Sources":
        """With further gridding rows, ``which`` of them for each of these rows."""
        own, coarse = self.gridding_row.copy(), self.coarse_gridding_row.copy()
        own[rows] = coarse[rows] = len(self.gridding) + which
        gridding, surrogates = (
            Weights.stacked([self.gridding, shares]),
            [*self.surrogates, *(names or [OWN_POSITION] * len(shares))],
        )
        return replace(self, gridding_row=own, coarse_gridding_row=coarse, gridding=gridding, surrogates=surrogates)
