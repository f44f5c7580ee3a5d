"""Local time, time zones and public holidays."""

import re
import warnings
from functools import cache
from importlib.resources import files
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from smokepy.core.arrays import AnyArray, FloatArray, IntArray, TimeArray
from smokepy.core.errors import note
from smokepy.core.period import HOUR, Period
from smokepy.core.profiles import SUNDAY, LocalTime

_MINUTE = np.timedelta64(1, "m")


def weekday_of(days: TimeArray) -> IntArray:
    """Monday is 0."""
    return (days.astype("M8[D]").astype(np.int64) + 3) % 7


def utc_offset_minutes(clock: LocalTime, hours: TimeArray) -> IntArray:
    if clock.zone:
        utc = pd.DatetimeIndex(hours.astype("M8[s]"), tz="UTC")
        return np.asarray((utc.tz_convert(ZoneInfo(clock.zone)).tz_localize(None).to_numpy() - hours) // _MINUTE)
    standard = round(clock.offset_h * 60)
    if not clock.summer_time:
        return np.full(len(hours), standard)
    year = hours.astype("M8[Y]")

    def sunday(month: int, not_before_day: int) -> TimeArray:
        earliest = (year.astype("M8[M]") + month - 1).astype("M8[D]") + not_before_day - 1
        return np.asarray(earliest + (SUNDAY - weekday_of(earliest)))

    number = year.astype(int) + 1970
    start: AnyArray
    end: AnyArray
    if clock.summer_time == "EU":
        start, end = sunday(3, 25) + HOUR, np.where(number < 1996, sunday(9, 24), sunday(10, 25)) + HOUR
    else:
        start = np.where(number < 2007, sunday(4, 1), sunday(3, 8))
        end = np.where(number < 2007, sunday(10, 25), sunday(11, 1))
        if clock.summer_time == "US":  # at 02:00 on the wall clock; SMOKE switches at 00:00 UTC
            start, end = start + (120 - standard) * _MINUTE, end + (60 - standard) * _MINUTE
    return np.asarray(standard + 60 * ((hours >= start) & (hours < end)))


@cache
def _zone_table() -> list[list[str]]:
    """Country, position and name of each zone."""
    lines = files("tzdata").joinpath("zoneinfo/zone.tab").read_text(encoding="utf-8").splitlines()
    return [["XK", "+4240+02110", "Europe/Belgrade"], *(line.split("\t")[:3] for line in lines if line[0] != "#")]


@cache
def _zones_by_country() -> dict[str, list[str]]:
    zones: dict[str, list[str]] = {}
    for country, _, zone in _zone_table():
        zones.setdefault(country, []).append(zone)
    return zones


def cities_of(country: str) -> FloatArray:
    """Longitude and latitude of the cities that a country's zones are named after."""
    found = [
        re.findall(r"([+-])(\d{2,3}?)(\d\d)(?:\d\d)?(?!\d)", at) for code, at, _ in _zone_table() if code == country
    ]
    degrees = [[float(f"{sign}1") * (int(whole) + int(minutes) / 60) for sign, whole, minutes in at] for at in found]
    return np.array(degrees).reshape(-1, 2)[:, ::-1]


def countries_at(lon: FloatArray, lat: FloatArray) -> list[str | None]:
    """None on the high seas."""
    countries = {zone: country for country, _, zone in _zone_table()}
    return [countries.get(zone) for zone in _zones_at(lon, lat)]


def places_around(lon: FloatArray, lat: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The places, then rings of up to 3 degrees around the first."""
    around = np.outer([0.1, 0.3, 1, 3], np.exp(2j * np.pi * np.arange(12) / 12)).ravel()
    return np.append(lon, lon[0] + around.real), np.append(lat, np.clip(lat[0] + around.imag, -90, 90))


def _zones_at(lon: FloatArray, lat: FloatArray) -> list[str]:
    import tzfpy

    return [tzfpy.get_tz((x + 180) % 360 - 180, y) or "UTC" for x, y in zip(lon.tolist(), lat.tolist(), strict=True)]


@cache
def _offsets_of(zone: str, year: int) -> bytes:
    return utc_offset_minutes(LocalTime(zone), Period.of_year(year).hours).tobytes()


def only_zone(country: str | None, year: int) -> str | None:
    """The time zone of a country whose clocks all agree that year."""
    zones = _zones_by_country().get(country or "", [])
    return zones[0] if len({_offsets_of(zone, year) for zone in zones}) == 1 else None


def zones_at(lon: FloatArray, lat: FloatArray, country: str | None) -> list[str]:
    """The zone of each place. One just across the border or off the coast takes the nearest of its own country."""
    from scipy.spatial import KDTree

    count = len(lon)
    lon, lat = places_around(lon, lat)  # a country may have only a corner of each of its cells
    zones = np.array(_zones_at(lon, lat))
    foreign = ~np.isin(zones, _zones_by_country().get(country or "", []))
    if foreign.any() and not foreign.all():
        places = np.column_stack([lon, lat])
        zones[foreign] = zones[~foreign][KDTree(places[~foreign]).query(places[foreign])[1]]
    return list(map(str, zones[:count]))


def holidays_as_sundays(country: str | None, year: int) -> tuple[tuple[str, int], ...]:
    """A country's nationwide public holidays, in a year and the local days that reach into it."""
    if country is None:
        return ()
    days = _holidays(country, year)
    if not days:
        note(f"No public holidays are known for {country} in {year}; its days follow the weekday alone.")
    edges = {f"{year - 1}-12-31", f"{year + 1}-01-01"} & {*_holidays(country, year - 1), *_holidays(country, year + 1)}
    return tuple((day, SUNDAY) for day in sorted({*days, *edges}))


@cache
def _holidays(country: str, year: int) -> tuple[str, ...]:
    import holidays

    if not hasattr(holidays, country):
        return ()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # an uncovered year is reported as a note
        return tuple(day.isoformat() for day in holidays.country_holidays(country, years=year))
