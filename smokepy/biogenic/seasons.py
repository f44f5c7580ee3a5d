"""Summer and winter of each cell, from its frosts (Metscan)."""

from dataclasses import dataclass

import numpy as np

from smokepy.core.arrays import BoolArray, TimeArray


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
