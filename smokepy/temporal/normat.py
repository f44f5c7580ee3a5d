"""The annual sums that make a modulation keep the year's mass (Normat; Bieser et al. 2011, equation 6)."""

from dataclasses import dataclass

import numpy as np

from smokepy.core.allocation import Modulation
from smokepy.core.errors import MissingInputError
from smokepy.core.period import Period
from smokepy.core.types import FloatArray, IntArray
from smokepy.io.cache import Arrays, Cache
from smokepy.io.files import file_digest

_VALUES_PER_STEP = 4_000_000


@dataclass(frozen=True)
class ChangeMatrix:
    """C = H + offset x mean(H), on the cells that have modulated emissions."""

    modulation: Modulation
    cells: IntArray
    annual_mean: FloatArray  # of H

    def on(self, day: np.datetime64) -> FloatArray:
        weight = self.modulation.daily(np.array([day], dtype="M8[D]"), self.cells)[0]
        return np.asarray(weight + self.modulation.offset * self.annual_mean)


def annual_sums(
    modulation: Modulation, year: int, daily_shares: FloatArray, time_class: IntArray, cell: IntArray, cache: Cache
) -> tuple[ChangeMatrix, FloatArray]:
    """For pairs of time class and cell: the sum over the year's days of C times the class's share of the day."""
    days = Period.of_year(year).days
    cells, position = np.unique(cell, return_inverse=True)
    try:
        sources = [file_digest(path) for path in modulation.files(days)]
    except MissingInputError as error:
        raise MissingInputError(
            f'modulation "{modulation.name}" needs all of {year} to keep the annual total, but {error.cause}',
            "Add a source that covers the year, with `for: [modulation]`, and give short weather `for: [plume]`; "
            "or use monthly profiles with the rule `{modulation: none}`.",
            error.file,
        ) from None

    def add_up() -> Arrays:
        total, weighted = np.zeros(len(cells)), np.zeros(len(cell))
        step = max(1, _VALUES_PER_STEP // len(cell))
        for first in range(0, len(days), step):
            weights = modulation.daily(days[first : first + step], cells)
            total += weights.sum(axis=0)
            weighted += np.einsum("dp,pd->p", weights[:, position], daily_shares[time_class, first : first + step])
        return {"mean": total / len(days), "weighted": weighted}

    sums = cache.fetch("normat", [modulation.settings(), sources, year, daily_shares, time_class, cell], add_up)
    offset = modulation.offset * sums["mean"][position] * daily_shares.sum(axis=1)[time_class]
    return ChangeMatrix(modulation, cells, sums["mean"]), sums["weighted"] + offset
