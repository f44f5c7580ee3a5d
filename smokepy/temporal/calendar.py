"""The share of a year's mass that falls in each hour (SMOKE's Temporal)."""

import calendar
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from smokepy.core.arrays import BoolArray, FloatArray, IntArray, TimeArray
from smokepy.core.errors import InputError
from smokepy.core.period import Period
from smokepy.core.profiles import LocalTime, TimeProfile
from smokepy.temporal.clocks import utc_offset_minutes, weekday_of

_DAYS_IN_MONTH = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_CLASSES_PER_BATCH = 256


@dataclass(frozen=True)
class TimeClasses:
    """The distinct ways in which sources run through the year."""

    profiles: Sequence[TimeProfile]
    clocks: Sequence[LocalTime]
    profile: IntArray
    clock: IntArray
    month: IntArray  # 1 to 12 for one month of a monthly inventory, else 0
    modulated: BoolArray  # the weather takes the place of the monthly weights
    window: IntArray | None = None  # a row of ``windows``, outside of which the class emits nothing
    windows: BoolArray | None = None  # by hour of the year; the first is the whole year


@dataclass(frozen=True)
class _WallClock:
    """Each is (clock, hour, 2): the two local hours that a UTC hour overlaps, with their weights."""

    month: IntArray
    day: IntArray
    weekday: IntArray
    hour: IntArray
    weight: FloatArray

    @classmethod
    def of(cls, clocks: Sequence[LocalTime], hours: TimeArray) -> "_WallClock":
        minutes = np.array([utc_offset_minutes(clock, hours) for clock in clocks], dtype=int).reshape(
            len(clocks), len(hours)
        )
        late = minutes % 60 / 60
        parts = 2 if late.any() else 1
        local = (hours + minutes // 60)[..., None] + np.arange(parts)
        days = local.astype("M8[D]")
        weekday = weekday_of(days)
        for position, clock in enumerate(clocks):
            for holiday, counts_as in clock.holidays:
                weekday[position][days[position] == np.datetime64(holiday)] = counts_as
        months = days.astype("M8[M]")
        fields = (months.astype(int) % 12, (days - months).astype(int), weekday, (local - days).astype(int))
        month, day, weekday, hour = (values.astype(np.int8) for values in fields)
        return cls(month, day, weekday, hour, np.stack([1 - late, late], axis=-1)[..., :parts].astype(np.float32))


class Calendar:
    """Hourly shares for one UTC year. They add up to 1, and to each month's mass in a monthly inventory.

    ``compatible`` gives SMOKE's arithmetic instead: monthly weights as daily rates in a year of 365 days, no
    rescaling to the real weekdays, and a monthly value that holds for the whole file of the day it started in.
    """

    def __init__(
        self, classes: TimeClasses, year: int, *, compatible: bool = False, base_year: int | None = None
    ) -> None:
        self.classes, self.year, self.compatible = classes, year, compatible
        self._period = Period.of_year(year)
        self._local = _WallClock.of(classes.clocks, self._period.hours)
        self._utc_month = self._period.hours.astype("M8[M]").astype(int) % 12
        profiles = classes.profiles
        hours = np.array([profile.hours for profile in profiles]).reshape(-1, 7, 24)
        self._hours = _normalised(hours)
        self._weekdays = 7 * _normalised(np.array([profile.weekdays for profile in profiles]).reshape(-1, 7))
        self._by_day = np.array([profile.days is not None for profile in profiles], dtype=bool)
        days = [profile.days or np.zeros((12, 31)) for profile in profiles] if self._by_day.any() else []
        self._days = _normalised(np.array(days).reshape(-1, 12, 31))
        months = np.array([profile.months for profile in profiles]).reshape(-1, 12)[classes.profile]
        months[classes.modulated] = 1.0
        months[classes.month > 0] = np.eye(12)[classes.month[classes.month > 0] - 1]
        # What the weekday and hour weights add up to in each month, and from that the factor of each month.
        self._sums = sums = np.zeros((len(months), 12))
        for batch in self._batches():
            weights, month = self._within_month(batch, slice(None))
            bins = np.arange(len(batch))[:, None, None] * 12 + month
            sums[batch] = np.bincount(bins.ravel(), weights.ravel(), 12 * len(batch)).reshape(-1, 12)
        self._months = (
            self._smoke_months(months, base_year or year) if compatible else self._closing_months(months, sums)
        )
        self.year_totals: FloatArray = (self._months * sums).sum(axis=1)  # 1, unless compatible or in a window
        if classes.window is not None and len(partial := np.flatnonzero(classes.window)):
            self.year_totals[partial] = self.daily_shares(partial).sum(axis=1)

    def __len__(self) -> int:
        return len(self.classes.profile)

    def _batches(self, which: IntArray | None = None) -> Iterator[IntArray]:
        which = np.arange(len(self)) if which is None else which
        return (which[first : first + _CLASSES_PER_BATCH] for first in range(0, len(which), _CLASSES_PER_BATCH))

    def _closing_months(self, months: FloatArray, sums: FloatArray) -> FloatArray:
        classes = self.classes
        as_shares = np.array([profile.months_are == "shares" for profile in classes.profiles], dtype=bool)
        as_shares = (as_shares | self._by_day)[classes.profile] & ~classes.modulated
        factors = np.where(as_shares[:, None], np.divide(months, sums, out=np.zeros_like(sums), where=sums > 0), months)
        totals = (factors * sums).sum(axis=1)
        if not totals.all():
            name = classes.profiles[classes.profile[np.argmin(totals)]].name
            raise InputError(f'time profile "{name}" leaves no hour of {self.year} to emit in.', "Correct its weights.")
        return np.asarray(factors / totals[:, None])

    def _smoke_months(self, months: FloatArray, base_year: int) -> FloatArray:
        by_day = self._by_day[self.classes.profile][:, None]
        annual = np.where(by_day, _normalised(months), months / (months @ _DAYS_IN_MONTH)[:, None])
        days = _DAYS_IN_MONTH + calendar.isleap(base_year) * (np.arange(12) == 1)
        monthly = np.where(by_day, months, months / days * days.sum() / len(self._period.days))
        return np.where((self.classes.month > 0)[:, None], monthly, annual)

    def _within_month(self, which: IntArray, hours: slice | IntArray) -> tuple[FloatArray, IntArray]:
        """Day and hour weights, and the month whose factor applies to them; both (class, hour, part)."""
        profile, clock = self.classes.profile[which][:, None, None], self.classes.clock[which]
        local = self._local
        month, weekday = local.month[:, hours][clock], local.weekday[:, hours][clock]
        day_weight = self._weekdays[profile, weekday]
        if len(self._days):
            day_weight = np.where(
                self._by_day[profile], self._days[profile, month, local.day[:, hours][clock]], day_weight
            )
        weights = (
            day_weight * self._hours[profile, weekday, local.hour[:, hours][clock]] * local.weight[:, hours][clock]
        )
        is_monthly = (self.classes.month[which] > 0)[:, None, None]
        return weights, np.where(is_monthly, self._utc_month[hours, None], month)

    def active_month(self, period: Period, file_day: np.datetime64) -> int:
        """The month whose values of a monthly inventory are emitted in some hours of one day."""
        return int((file_day if self.compatible else period.start).astype("M8[M]").astype(int) % 12 + 1)

    def shares(
        self,
        period: Period,
        file_day: np.datetime64 | None = None,
        which: IntArray | None = None,
        *,
        windowed: bool = True,
    ) -> FloatArray:
        """(class, hour). ``file_day`` is the day that the hours are written with, if not their own."""
        which = np.arange(len(self)) if which is None else which
        first = len(Period(self._period.start, period.start))
        weights, month = self._within_month(which, slice(first, first + len(period)))
        if file_day is not None:
            month[self.classes.month[which] > 0] = self.active_month(period, file_day) - 1
        shares = np.asarray((weights * self._months[which[:, None, None], month]).sum(axis=-1))
        if windowed and self.classes.window is not None and self.classes.windows is not None:
            shares *= self.classes.windows[self.classes.window[which], first : first + len(period)]
        return shares

    def daily_shares(self, which: IntArray, *, windowed: bool = True, hours: BoolArray | bool = True) -> FloatArray:
        """(class, UTC day) for the whole year, or for some of its hours."""
        days = [
            (self.shares(self._period, which=batch, windowed=windowed) * hours).reshape(len(batch), -1, 24).sum(axis=-1)
            for batch in self._batches(which)
        ]
        return np.concatenate(days)

    def totals_beyond(self, covered: BoolArray) -> FloatArray:
        """Each class's share of the year's other hours. Months that no covered hour can fall in are taken whole."""

        def widened(hours: BoolArray) -> BoolArray:
            return np.convolve(np.pad(hours, 24, "wrap"), np.ones(49), "valid") > 0  # by a day, round the year's end

        is_near = np.isin(np.arange(12), self._utc_month[widened(covered)])
        totals = (self._months * self._sums)[:, ~is_near].sum(axis=1)
        hours = np.flatnonzero(widened(is_near[self._utc_month]) & ~covered)
        for batch in self._batches():
            weights, month = self._within_month(batch, hours)
            totals[batch] += (weights * (self._months * is_near)[batch[:, None, None], month]).sum(axis=(1, 2))
        if self.classes.window is not None and len(partial := np.flatnonzero(self.classes.window)):
            totals[partial] = self.daily_shares(partial, hours=~covered).sum(axis=1)
        return np.asarray(totals)


def _normalised(weights: FloatArray) -> FloatArray:
    total = weights.sum(axis=-1, keepdims=True)
    return np.asarray(weights / np.where(total > 0, total, 1))
