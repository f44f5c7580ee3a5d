"""Stretches of whole UTC hours."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Literal, cast

import numpy as np

from smokepy.core.arrays import TimeArray

HOUR = np.timedelta64(1, "h")
DAY = np.timedelta64(1, "D")
_UNITS = {"day": "D", "month": "M", "year": "Y"}
FIRST_YEAR, LAST_YEAR = 1750, 2200

Span = Literal["day", "month", "year", "period"]
Moment = str | date | datetime | np.datetime64


@dataclass(frozen=True)
class Period:
    """The hours from ``start`` up to, and without, ``stop``."""

    start: np.datetime64
    stop: np.datetime64

    @classmethod
    def between(cls, first: Moment, last: Moment) -> "Period":
        """Both ends included: a day stands for its 24 hours, a month or year for all of its days."""
        period = cls(_hours_of(first).start, _hours_of(last).stop)
        if period.stop <= period.start:
            raise ValueError(f"the end ({last}) lies before the start ({first})")
        return period

    @classmethod
    def of_year(cls, year: int) -> "Period":
        return cls(np.datetime64(f"{year}-01-01T00"), np.datetime64(f"{year + 1}-01-01T00"))

    def __len__(self) -> int:
        return max(0, int((self.stop - self.start) // HOUR))

    def __str__(self) -> str:
        return f"{self.start} to {self.stop - HOUR}"

    @property
    def hours(self) -> TimeArray:
        return np.arange(self.start, self.stop, HOUR)

    @property
    def days(self) -> TimeArray:
        return np.arange(self.start.astype("M8[D]"), (self.stop - HOUR).astype("M8[D]") + DAY)

    @property
    def first(self) -> datetime:
        return cast(datetime, self.start.item())

    @property
    def years(self) -> range:
        return range(self.first.year, cast(datetime, (self.stop - HOUR).item()).year + 1)

    @property
    def next_hour(self) -> "Period":
        return Period(self.stop, self.stop + HOUR)

    def overlap(self, other: "Period") -> "Period":
        return Period(max(self.start, other.start), min(self.stop, other.stop))

    def split(self, span: Span) -> Iterator["Period"]:
        """Cut at the ends of UTC days, months or years."""
        start = self.start
        while start < self.stop:
            stop = self.stop
            if span != "period":
                stop = min(stop, (start.astype(f"M8[{_UNITS[span]}]") + 1).astype("M8[h]"))
            yield Period(start, stop)
            start = stop

    def chunks(self, most_hours: int) -> Iterator["Period"]:
        """Cut into pieces that stay within one day."""
        for day in self.split("day"):
            for offset in range(0, len(day), most_hours):
                yield Period(day.start + offset * HOUR, min(day.stop, day.start + (offset + most_hours) * HOUR))


def _hours_of(moment: Moment) -> Period:
    text = moment.isoformat() if isinstance(moment, date) else str(moment).strip()
    try:
        if len(text) == 8 and text.isdigit():
            text = date.fromisoformat(text).isoformat()
        if len(text) > 10:
            parsed = datetime.fromisoformat(text)
            parsed = parsed.astimezone(UTC).replace(tzinfo=None) if parsed.tzinfo else parsed
            value = np.datetime64(parsed, "h")
            whole_hour = value == np.datetime64(parsed)
        else:
            value, whole_hour = np.datetime64(text), text[:4].isdigit()
    except ValueError:
        whole_hour = False
    if not whole_hour:
        raise ValueError(f'"{text}" is not a day or a whole hour; write 2018-01-15 or 2018-01-15T06')
    if not FIRST_YEAR <= int(str(value)[:4]) <= LAST_YEAR or len(str(value.astype("M8[Y]"))) != 4:
        raise ValueError(f'"{text}" is outside the years {FIRST_YEAR} to {LAST_YEAR}')
    return Period(value.astype("M8[h]"), (value + 1).astype("M8[h]"))


def year_weights(year: int, known: Sequence[int], *, interpolate: bool = True) -> dict[int, float]:
    """The known years that stand for a year, with weights. Beyond either end the nearest one is held."""
    before = max((other for other in known if other <= year), default=min(known))
    after = min((other for other in known if other >= year), default=max(known))
    if before == after or not interpolate:
        return {before: 1.0}
    share = (year - before) / (after - before)
    return {before: 1 - share, after: share}


def year_ranges(years: Sequence[int]) -> str:
    """``1990, 1995-2000``."""
    ordered = np.unique(years)
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1) if len(ordered) else []
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def joined(periods: Iterable[Period]) -> list[Period]:
    """In order, with those that follow each other made one."""
    found: list[Period] = []
    for period in sorted(periods, key=lambda each: each.start):
        follows = found and found[-1].stop == period.start
        found.append(Period(found.pop().start, period.stop) if follows else period)
    return found
