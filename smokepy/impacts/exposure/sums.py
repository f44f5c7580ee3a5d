"""Equations 3 and 4 for every microenvironment, from one pass over the concentrations.

A cell's population is a fixed map times an hourly head count, and infiltration changes only with the season. So
the sum over hours needs only each season's sum of head count x concentration, for five head counts. Every approach,
modal split and set of factors follows from those ten maps.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from smokepy.config.impacts import Approach
from smokepy.core.arrays import BoolArray, FloatArray
from smokepy.core.grid import Grid
from smokepy.core.period import Period
from smokepy.impacts.concentration_sums import weighted_sums
from smokepy.impacts.exposure.tables import MICROENVIRONMENTS
from smokepy.impacts.exposure.timeline import CROWDS, RESIDENTS
from smokepy.io.concentrations import Series

ALL = "all"


@dataclass(frozen=True)
class ExposureSums:
    exposure: FloatArray  # (season, crowd, cell): head count x outdoor concentration
    person_hours: FloatArray  # (crowd, cell): head count, in the hours that have a concentration
    possible: FloatArray  # (crowd,): head count, in all hours

    @classmethod
    def of(cls, series: Series, weights: FloatArray, counted: BoolArray, period: Period, grid: Grid) -> "ExposureSums":
        sums, met = weighted_sums(series, (weights * counted).reshape(-1, len(period)), period, grid)
        shape = (*weights.shape[:2], grid.size)
        return cls(sums.reshape(shape), met.reshape(shape).sum(axis=0), weights.sum(axis=(0, 2)))

    def mean(self, factors: FloatArray | None = None) -> FloatArray:
        """The concentration of each cell over time: outdoors, or with the factors of winter and summer."""
        factors = np.ones(2) if factors is None else factors
        return ratio(factors @ self.exposure[:, 0], self.person_hours[0])


@dataclass(frozen=True)
class Microenvironment:
    name: str
    crowd: str  # whose head count it follows
    shares: FloatArray  # of that crowd, in each cell


def microenvironments(
    approach: Approach, maps: Mapping[str, FloatArray], split: Mapping[str, float]
) -> list[Microenvironment]:
    if approach == "static":
        return [Microenvironment("home", RESIDENTS, maps["home"])]
    whole = [Microenvironment(name, name, maps[name]) for name in MICROENVIRONMENTS]
    if approach == "dynamic":
        return whole
    return [*whole[:-1], *(Microenvironment(mode, "transport", share * maps[mode]) for mode, share in split.items())]


def exposures(
    sums: ExposureSums, environments: Sequence[Microenvironment], factors: Mapping[str, FloatArray]
) -> Iterator[tuple[str, FloatArray]]:
    """For each microenvironment, the modes together and `ALL`, three maps: total exposure (equation 3), the
    person-hours that have a concentration, and all person-hours. The first over the second is equation 4.
    """
    everywhere, in_modes = np.zeros((2, 3, sums.exposure.shape[-1]))
    for each in environments:
        crowd = CROWDS.index(each.crowd)
        exposure = factors[each.name] @ sums.exposure[:, crowd]
        maps = np.stack(np.broadcast_arrays(exposure, sums.person_hours[crowd], sums.possible[crowd]))
        maps *= each.shares
        everywhere += maps
        if each.name not in MICROENVIRONMENTS:
            in_modes += maps
        yield each.name, maps
    if environments[-1].name not in MICROENVIRONMENTS:
        yield "transport", in_modes
    yield ALL, everywhere


def ratio(part: FloatArray, whole: FloatArray) -> FloatArray:
    """NaN where the whole is nothing."""
    return np.asarray(part / np.where(whole > 0, whole, np.nan))
