"""An inventory with everything assigned to it: what YAML rules and SMOKE's files both come down to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np
from scipy import sparse

from smokepy.core.inventory import Inventory
from smokepy.core.profiles import LocalTime, Release, SpeciationProfile, Species, TimeProfile
from smokepy.core.rules import Assignment
from smokepy.core.types import BoolArray, FloatArray, IntArray, TimeArray


class Modulation(Protocol):
    """Modmat's change matrix: C = H + offset x (the cell's annual mean of H). Hashable and picklable."""

    @property
    def name(self) -> str: ...

    @property
    def offset(self) -> float: ...

    def daily(self, days: TimeArray, cells: IntArray) -> FloatArray:
        """H as (day, cell), never negative. MissingInputError if a day is not covered."""

    def files(self, days: TimeArray) -> Sequence[Path]:
        """The files that H comes from on these days."""

    def settings(self) -> object:
        """All else that H depends on, for `files.digest`."""


@dataclass(frozen=True)
class GriddingMatrix:
    """Where the rows of an inventory lie, and on which clock (SMOKE's gridding matrix, Grdmat).

    A gridding row is a row of shares by cell; what it lacks to 1 lies outside the domain. A *term* is an inventory
    row on one gridding row and clock: most rows have one, and a row that spans time zones has one per zone.
    """

    gridding_rows: sparse.csr_array
    clocks: Sequence[LocalTime]
    row: IntArray
    gridding_row: IntArray
    clock: IntArray

    @property
    def inside(self) -> FloatArray:
        """Each term's share of its row that lies in the domain."""
        return np.asarray(self.gridding_rows.sum(axis=1)[self.gridding_row])


def cell_rows(cells: IntArray, grid_size: int) -> sparse.csr_array:
    """GriddingRows that each fill one cell; empty for -1."""
    inside = cells >= 0
    starts = np.concatenate([[0], np.cumsum(inside)])
    return sparse.csr_array((np.ones(int(inside.sum())), cells[inside], starts), shape=(len(cells), grid_size))


@dataclass(frozen=True)
class Speciation:
    """One mechanism applied to an inventory (Spcmat)."""

    species: Sequence[Species]  # in the order of the output
    splits: Assignment[SpeciationProfile]


@dataclass(frozen=True)
class Windows:
    """Rows that emit in a part of the year only, as the steps of a scenario with dates leave them."""

    hours: BoolArray  # (window, hour of the year); the first window is the whole year
    of_row: IntArray
    share: FloatArray  # by row: how much of a whole year's mass its profiles put in the window. Its kg is that part.


@dataclass(frozen=True)
class Allocation:
    """Each `Assignment` is by row of the inventory. Rows that are plumes or inline have all four stack columns."""

    inventory: Inventory
    gridding: GriddingMatrix
    surrogate: Assignment[str]  # its name, for `explain`
    temporal: Assignment[TimeProfile]
    vertical: Assignment[Release]
    modulation: Assignment[Modulation | None]
    speciation: Mapping[str, Speciation]  # by mechanism
    keeps_cell_totals: BoolArray | None = None  # rows whose modulation is normalised per cell, not per region
    inline: BoolArray | None = None  # stacks that an inline output takes; by default all that rise as a plume
    other_stacks_at_surface: bool = False  # in such an output, as SMOKE has it
    compatible: bool = False  # SMOKE's own calendar and plume rise
    gaussian_spread: bool = False  # SMOKE's VERTICAL_SPREAD=1
    base_year: int | None = None  # of a SMOKE inventory, whose calendar its monthly values follow
    inputs: Sequence[Path] = ()  # files that were read although the config does not name them
    windows: Windows | None = None
