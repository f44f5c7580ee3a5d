"""The time that each record of a gridded file stands for: a year or a month."""

import calendar
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from smokepy.core.arrays import TimeArray
from smokepy.inventories.reader import ANY_YEAR

_ASK = "set `time_step: year` or `time_step: month`"


@dataclass(frozen=True)
class RecordSpan:
    year: int = ANY_YEAR
    month: int = 0  # for the whole year

    def days(self, calendar_name: str = "standard") -> tuple[int, int]:
        """Of the record and of its year, as the file counts them."""
        if calendar_name == "360_day":
            return 30 if self.month else 360, 360
        leap = self.year != ANY_YEAR and calendar.isleap(self.year) and calendar_name not in ("365_day", "noleap")
        leap |= calendar_name in ("366_day", "all_leap")
        return calendar.monthrange(2000 if leap else 2001, self.month)[1] if self.month else 365 + leap, 365 + leap


def records_at(times: TimeArray, ends: TimeArray | None, step: str | None) -> list[RecordSpan]:
    """From time stamps, or from the starts and ends of intervals. ValueError if they could mean either step."""
    if ends is not None:
        days = (ends - times) / np.timedelta64(1, "D")
        times = times + (ends - times) // 2
        found = "year" if (np.abs(days - 365) < 32).all() else "month" if (np.abs(days - 30) < 4).all() else None
        if not (step := step or found):
            raise ValueError("the records are neither months nor years; average or sum them by month or by year first")
    months = times.astype("M8[M]").astype(int)
    step = step or _step_of(times, np.diff(np.sort(months)).tolist())
    records = [RecordSpan(int(each // 12 + 1970), int(each % 12 + 1) if step == "month" else 0) for each in months]
    if len(set(records)) < len(records):
        raise ValueError(f"several records lie in one {step}; average or sum them by month or by year first")
    return records


def _step_of(times: TimeArray, gaps: Sequence[int]) -> str:
    if not gaps:
        if str(times[0])[5:10] not in ("01-01", "06-30", "07-01", "07-02", "12-31"):
            raise ValueError(f"the one record, of {str(times[0])[:10]}, may stand for a month or a year; {_ASK}")
        return "year"
    if min(gaps) <= 1:
        return "month"
    if any(gap % 12 for gap in gaps):
        raise ValueError(f"the records are neither a month nor whole years apart; {_ASK}")
    return "year"


def undated_records(count: int, year: int, month: int | None, step: str | None) -> list[RecordSpan]:
    """For records or bands without times: one year, one month named by the file, or January to December."""
    if count == 12 and step != "year":
        return [RecordSpan(year, each) for each in range(1, 13)]
    if count > 1:
        raise ValueError(f"there are {count} records without dates; add a time coordinate, or keep one or twelve")
    if step == "month" and month is None:
        raise ValueError(
            "the file does not say which month it holds; add a time coordinate, or name it like x_2018_01.nc"
        )
    return [RecordSpan(year, month or 0 if step != "year" else 0)]
