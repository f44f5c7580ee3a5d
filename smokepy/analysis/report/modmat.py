"""What the weather does to a year of emissions, set against the monthly profiles that it replaces."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from smokepy.core.arrays import FloatArray, IntArray, TimeArray, sum_by
from smokepy.core.atmosphere import ZERO_CELSIUS_K
from smokepy.core.period import Period
from smokepy.core.rules import Assignment
from smokepy.engine.factors import SourceFactors, source_factors
from smokepy.engine.mass import MassBySector
from smokepy.temporal.normat import ChangeMatrix
from smokepy.weather.weather import Weather

MOST_CELLS = 500


@dataclass(frozen=True)
class ModulatedYear:
    """One modulation, for the pollutant of which it moves the largest share."""

    name: str
    pollutant: str
    sectors: list[str]
    days: TimeArray
    kg: FloatArray  # by day
    kg_by_profile: FloatArray
    celsius: FloatArray | None  # weighted by the emissions; None without a year of temperatures
    is_sample: bool  # of the cells


def modulated_years(mass: MassBySector, year: int) -> Iterator[ModulatedYear]:
    days = Period.of_year(year).days
    for allocation in mass.allocations(year):
        if not allocation.modulation.where(lambda each: each is not None).any():
            continue
        inventory, weather = allocation.inventory, mass.inputs.weather.weather("modulation", year)
        factors = source_factors(allocation, year, mass.inputs.cache)
        unmodulated = replace(allocation, modulation=Assignment.constant(None, len(inventory)))
        plain = source_factors(unmodulated, year, mass.inputs.cache)  # the same terms, in the same order
        codes, names = inventory.codes("pollutant")
        pollutant, inside = codes[plain.row], plain.kg * plain.tally_weight
        for number, each in enumerate(factors.modulations, start=1):
            own = factors.modulation == number
            shares = sum_by(pollutant, inside * own) / np.maximum(sum_by(pollutant, inside), 1e-300)
            if not shares.any():
                continue
            chosen = np.flatnonzero(own & (pollutant == shares.argmax()) & (inside > 0))
            kg, celsius, is_sample = _by_weather(factors, chosen, each.change, weather, days)
            classes, position = np.unique(plain.time_class[chosen], return_inverse=True)
            yield ModulatedYear(
                each.change.modulation.name,
                names[shares.argmax()],
                inventory.take(factors.row[chosen]).names("sector"),
                days,
                kg,
                sum_by(position, inside[chosen]) @ plain.calendar.daily_shares(classes),
                celsius,
                is_sample,
            )


def _by_weather(
    factors: SourceFactors, chosen: IntArray, change: ChangeMatrix, weather: Weather, days: TimeArray
) -> tuple[FloatArray, FloatArray | None, bool]:
    """The terms' kilograms and temperature by day, and whether they come from a sample of the cells."""
    classes, position = np.unique(factors.time_class[chosen], return_inverse=True)
    by_class = sparse.csr_array((factors.kg[chosen], (position, np.arange(len(chosen)))))
    weights = (by_class @ factors.gridding_rows[factors.gridding_row[chosen]]).tocsc()[:, change.cells]
    by_cell = weights.sum(axis=0) * change.annual_mean
    kept, stands_for = _sample(by_cell)
    cells, modulation = change.cells[kept], change.modulation
    changes = (modulation.daily(days, cells) + modulation.offset * change.annual_mean[kept]) * stands_for
    kg = ((weights[:, kept] @ changes.T) * factors.calendar.daily_shares(classes)).sum(axis=0)
    celsius = None
    moments = weather.field("temperature").moments_of(days).ravel() if weather.has("temperature") else None
    if moments is not None and weather.covers("temperature", moments).all():
        kelvin = weather.daily_mean("temperature", days, cells)
        celsius = np.average(kelvin, axis=1, weights=by_cell[kept] * stands_for) - ZERO_CELSIUS_K
    return kg, celsius, len(kept) < int(np.count_nonzero(by_cell))


def _sample(mass: FloatArray) -> tuple[IntArray, FloatArray]:
    """Cells at equal steps of the cumulated mass, and the factor that makes each stand for its steps."""
    if np.count_nonzero(mass) <= MOST_CELLS:
        return np.flatnonzero(mass), np.ones(np.count_nonzero(mass))
    step = mass.sum() / MOST_CELLS
    kept, hits = np.unique(np.searchsorted(mass.cumsum(), (np.arange(MOST_CELLS) + 0.5) * step), return_counts=True)
    return kept, hits * step / mass[kept]
