"""The annual sums that make a modulation keep the year's mass (Normat; Bieser et al. 2011, equation 6)."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from smokepy.core.allocation import Modulation
from smokepy.core.arrays import BoolArray, FloatArray, IntArray, group_rows
from smokepy.core.errors import InputError, MissingInputError
from smokepy.core.period import Period
from smokepy.io.cache import Arrays, Cache
from smokepy.io.files import file_digest

_VALUES_PER_STEP, _VALUES_KEPT = 4_000_000, 60_000_000


@dataclass(frozen=True)
class ChangeMatrix:
    """C = H + offset x mean(H), on the cells that have modulated emissions."""

    modulation: Modulation
    cells: IntArray
    annual_mean: FloatArray  # of H

    def on(self, day: np.datetime64) -> FloatArray:
        weight = self.modulation.daily(np.array([day], dtype="M8[D]"), self.cells)[0]
        return np.asarray(weight + self.modulation.offset * self.annual_mean)


def normat(
    modulation: Modulation, year: int, weights: sparse.csr_array, daily_shares: FloatArray, time_class: IntArray,
    by_cell: BoolArray, cache: Cache,
) -> tuple[ChangeMatrix, sparse.csr_array, FloatArray]:  # fmt: skip
    """For gridding rows G (``weights``), each with a time class whose ``daily_shares`` are T:

        NORMAT = sum over days of T(day) x sum over cells of G(cell) x C(cell, day)

    Gives C; G, divided by its cell's own annual sum in the rows ``by_cell``; and the inner sum, as (row, day).
    """
    days = Period.of_year(year).days
    try:
        sources = [file_digest(path) for path in modulation.files(days)]
    except MissingInputError as error:
        raise MissingInputError(
            f'modulation "{modulation.name}" needs all of {year} to keep the annual total, but {error.cause}',
            "Add a source that covers the year, with `for: [modulation]`, and give short weather `for: [plume]`; "
            "or use monthly profiles with the rule `{modulation: none}`.",
            error.file,
        ) from None
    cells, position = np.unique(weights.indices, return_inverse=True)
    owner = np.repeat(np.arange(len(time_class)), np.diff(weights.indptr))
    zero = InputError(
        f'modulation "{modulation.name}" is zero on every day of {year} in some place.', "Give it a `floor` above zero."
    )

    def add_up() -> Arrays:
        own = np.flatnonzero(by_cell[owner])
        pair, first = group_rows([time_class[owner[own]], position[own]])
        classes, places = time_class[owner[own[first]]], position[own[first]]
        step = max(1, _VALUES_PER_STEP // max(len(first), len(cells)))
        stretches = [slice(start, start + step) for start in range(0, len(days), step)]
        total, sums, kept = np.zeros(len(cells)), np.zeros(len(first)), {}
        for stretch in stretches:
            change = modulation.daily(days[stretch], cells)
            total += change.sum(axis=0)
            sums += np.einsum("dp,pd->p", change[:, places], daily_shares[classes, stretch])
            if stretch.stop * len(cells) < _VALUES_KEPT:  # else the weather is read a second time
                kept[stretch.start] = change.astype(np.float32)
        offset = modulation.offset * total / len(days)
        sums += offset[places] * daily_shares.sum(axis=1)[classes]
        if not sums.all():
            raise zero
        data = weights.data.copy()
        data[own] /= sums[pair]
        compact = sparse.csr_array((data, position, weights.indptr), shape=(len(time_class), len(cells)))
        changes = (
            kept[each.start] if each.start in kept else modulation.daily(days[each], cells) for each in stretches
        )
        daily = np.hstack([compact @ (change + offset).T for change in changes])
        return {"mean": total / len(days), "data": data, "daily": daily}

    found = cache.fetch(
        "normat", [modulation.settings(), sources, year, weights, daily_shares, time_class, by_cell], add_up
    )
    if not (found["daily"] * daily_shares[time_class]).any(axis=1).all():
        raise zero
    normalised = sparse.csr_array((found["data"], weights.indices, weights.indptr), shape=weights.shape)
    return ChangeMatrix(modulation, cells, found["mean"]), normalised, found["daily"]
