"""Summer and winter of each cell, from its frosts (Metscan)."""

from dataclasses import dataclass

import numpy as np

from smokepy.core.atmosphere import ZERO_CELSIUS_K
from smokepy.core.errors import MissingInputError
from smokepy.core.period import Period
from smokepy.core.types import BoolArray, IntArray, TimeArray
from smokepy.io.cache import Arrays, Cache
from smokepy.io.files import file_digest
from smokepy.weather.weather import Weather

_VALUES_PER_READ = 4_000_000


@dataclass(frozen=True)
class Seasons:
    """Each cell has one season between two days, both left out, and the other season for the rest of the year."""

    after: TimeArray
    before: TimeArray
    winter_between: BoolArray

    @classmethod
    def constant(cls, winter: bool) -> "Seasons":
        return cls(np.array(["1000"], dtype="M8[D]"), np.array(["3000"], dtype="M8[D]"), np.array([winter]))

    @classmethod
    def from_frosts(cls, frost: BoolArray, days: TimeArray, southern: BoolArray) -> "Seasons":
        """In the north, summer lies between the frosts on either side of 31 July. In the south, frosts bound winter."""
        midsummer = days[0].astype("M8[M]") + 7 - np.timedelta64(1, "D")
        numbers, early = np.arange(len(days), dtype=np.int16)[:, None], (days < midsummer)[:, None]
        never = len(days)
        after = np.where(
            southern, np.where(frost, numbers, never).min(axis=0) - 1, np.where(frost & early, numbers, -1).max(axis=0)
        )
        before = np.where(
            southern, np.where(frost, numbers, -1).max(axis=0) + 1, np.where(frost & ~early, numbers, never).min(axis=0)
        )
        return cls(days[0] + after, days[0] + before, southern)

    def is_winter(self, day: np.datetime64) -> BoolArray:
        day = day.astype("M8[D]")
        return np.asarray(((self.after < day) & (day < self.before)) == self.winter_between)


def frost_seasons(weather: Weather, year: int, cells: IntArray, cache: Cache) -> Seasons:
    days = Period.of_year(year).days
    try:
        sources = [file_digest(path) for path in weather.files(["temperature"], days)]
    except MissingInputError as error:
        raise MissingInputError(
            f"the frost seasons of plants need all of {year}, but {error.cause}",
            "Supply the whole year, or set `season: summer` or `season: winter` under `biogenic`.",
            error.file,
        ) from None

    def scan() -> Arrays:
        moments = weather.field("temperature").moments_of(days)
        step = max(1, _VALUES_PER_READ // (moments.shape[1] * len(cells)))
        batches = [moments[first : first + step] for first in range(0, len(days), step)]
        coldest = (
            weather.at("temperature", batch.ravel(), cells).reshape(*batch.shape, -1).min(axis=1) for batch in batches
        )
        frost = np.concatenate([values <= np.float32(ZERO_CELSIUS_K) for values in coldest])
        return vars(Seasons.from_frosts(frost, days, weather.grid.centres[1][cells] < 0)).copy()

    found = cache.fetch("frost", [weather.specs, weather.grid, sources, year, cells], scan)
    return Seasons(found["after"], found["before"], found["winter_between"])
