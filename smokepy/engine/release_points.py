"""Release points: the distinct pairs of cell and way of release, and their hourly shares by layer."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path

import numpy as np
from scipy import sparse

from smokepy.core.allocation import Allocation
from smokepy.core.arrays import BoolArray, FloatArray, IntArray, TimeArray, codes_of, group_rows
from smokepy.core.grid import Layers
from smokepy.core.inventory import STACK_COLUMNS
from smokepy.core.profiles import HeightProfile, Plume, Release
from smokepy.io.files import digest
from smokepy.vertical.plumes import Plumes, smoke_weather_cells
from smokepy.vertical.shares import LayerShares, profile_shares, stack_top_shares
from smokepy.weather.columns import column_variables, columns, levels_in_column
from smokepy.weather.weather import Weather


class Kind(IntEnum):
    SURFACE, PROFILE, STACK_TOP, PLUME = range(4)


def _kind(release: Release) -> Kind:
    if isinstance(release, Plume):
        return Kind.PLUME if release.rises else Kind.STACK_TOP
    return Kind.PROFILE if isinstance(release, HeightProfile) else Kind.SURFACE


@dataclass(frozen=True)
class Releases:
    """The distinct ways of release. Number 0 is the surface."""

    of_row: IntArray
    kind: IntArray
    profile: IntArray  # a position in ``profiles``
    profiles: Sequence[Release]
    stacks: FloatArray  # (release, 4)
    weather_cell: IntArray  # -1 for the release point's own

    @classmethod
    def of(cls, allocation: Allocation, weather: Weather) -> "Releases":
        inventory = allocation.inventory
        profile, profiles = allocation.vertical.distinct()
        kind = np.array([_kind(each) for each in profiles], dtype=int)[profile]
        rows = np.flatnonzero(kind != Kind.SURFACE)
        stacks = np.column_stack(
            [np.where(kind >= Kind.STACK_TOP, inventory.numbers(name), 0)[rows] for name in STACK_COLUMNS]
        )
        weather_cell = np.full(len(rows), -1)
        if allocation.compatible:
            lon, lat = (inventory.numbers(axis)[rows] for axis in ("longitude", "latitude"))
            placed = np.isfinite(lon)
            weather_cell[placed] = smoke_weather_cells(weather.grid, lon[placed], lat[placed])
        release, first = group_rows([profile[rows], weather_cell + 1, *(codes_of(values) for values in stacks.T)])
        of_row = np.zeros(len(inventory), dtype=np.int64)
        of_row[rows] = release + 1
        return cls(
            of_row,
            np.insert(kind[rows][first], 0, Kind.SURFACE),
            np.insert(profile[rows][first], 0, 0),
            profiles,
            np.insert(stacks[first], 0, 0, axis=0),
            np.insert(weather_cell[first], 0, -1),
        )


class ReleasePoints:
    """The release points of some terms, numbered within each `Kind` by cell and then release."""

    def __init__(
        self, allocation: Allocation, releases: Releases, gridding_rows: sparse.csr_array,
        gridding_row: IntArray, release: IntArray, weather: Weather, layers: Layers,
    ) -> None:  # fmt: skip
        self._weather, self._layers, self._count = weather, layers, len(releases.kind)
        self.grid_size = weather.grid.size
        _, first = group_rows([gridding_row, release])
        self._keys: dict[Kind, IntArray] = {}
        for kind in Kind:
            chosen = first[releases.kind[release[first]] == kind]
            if len(chosen):
                entries = gridding_rows[gridding_row[chosen]]
                keys = self._key(entries.indices, np.repeat(release[chosen], np.diff(entries.indptr)))
                self._keys[kind] = keys[group_rows([keys])[1]]
        self._cells = {kind: keys // self._count for kind, keys in self._keys.items()}
        release_of = {kind: keys % self._count for kind, keys in self._keys.items()}
        self._profiles = [each if isinstance(each, HeightProfile) else None for each in releases.profiles]
        self._profile = releases.profile[release_of.get(Kind.PROFILE, np.zeros(0, dtype=int))]
        self._stack_tops = releases.stacks[release_of.get(Kind.STACK_TOP, np.zeros(0, dtype=int)), 0]
        self._plumes, self._plume_cells = None, np.zeros(0, dtype=int)
        if Kind.PLUME in self._keys:
            own, other = self._cells[Kind.PLUME], releases.weather_cell[release_of[Kind.PLUME]]
            self._plume_cells, column = np.unique([np.where(other < 0, own, other), own], return_inverse=True)
            stacks = releases.stacks[release_of[Kind.PLUME]]
            self._plumes = Plumes(stacks, column[0], column[1], allocation.compatible, allocation.gaussian_spread)
        sources = weather.specs if self._variables() else None
        self.digest = digest(
            list(self._keys.values()), self._profiles, self._profile, self._stack_tops, self._plumes, layers, sources
        )

    def _key(self, cell: IntArray, release: IntArray) -> IntArray:
        return cell.astype(np.int64) * self._count + release

    def find(self, kind: Kind, cell: IntArray, release: IntArray) -> IntArray:
        return np.searchsorted(self._keys[kind], self._key(cell, release))

    def cells(self, kind: Kind) -> IntArray:
        return self._cells[kind]

    @property
    def depth(self) -> int:
        elevated = any(kind != Kind.SURFACE for kind in self._keys)
        return max(levels_in_column(self._weather) if self._plumes else 1, len(self._layers) if elevated else 1)

    def _variables(self) -> list[str]:
        if self._plumes:
            return column_variables(self._weather)
        return ["layer_top"] if any(self.varies(kind) for kind in self._keys) else []

    def varies(self, kind: Kind) -> bool:
        return kind == Kind.PLUME or (kind != Kind.SURFACE and self._layers.follow_weather)

    def files(self, hours: TimeArray) -> list[Path]:
        return self._weather.files(self._variables(), hours)

    def shares(self, kind: Kind, hours: TimeArray) -> LayerShares:
        if kind == Kind.SURFACE:
            return LayerShares.at_surface(len(self._keys[kind]))
        if kind == Kind.PLUME and self._plumes:
            return self._plumes.rise(columns(self._weather, hours, self._plume_cells), self._layers)[0]
        tops: FloatArray = np.array(self._layers.tops_m)[None, :, None]
        if self._layers.follow_weather:
            cells, position = np.unique(self._cells[kind], return_inverse=True)
            tops = self._weather.at("layer_top", hours, cells)[:, : len(self._layers), position]
        if kind == Kind.STACK_TOP:
            return stack_top_shares(self._stack_tops, tops)
        used, profile = np.unique(self._profile, return_inverse=True)
        return profile_shares([each for position in used if (each := self._profiles[position])], profile, tops)


def inline_rows(allocation: Allocation) -> BoolArray:
    """The inventory rows that an inline output takes, if they lie in the grid."""
    return plume_stacks(allocation) if allocation.inline is None else allocation.inline


def plume_stacks(allocation: Allocation) -> BoolArray:
    return allocation.inventory.has("source_type", "point") & allocation.vertical.where(
        lambda each: _kind(each) == Kind.PLUME
    )
