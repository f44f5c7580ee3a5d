from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from smokepy.core.period import Period
from smokepy.core.profiles import LocalTime, TimeProfile
from smokepy.temporal.calendar import Calendar, TimeClasses
from smokepy.temporal.clocks import holidays_as_sundays, utc_offset_minutes

ZONES = ["Europe/Berlin", "Atlantic/Azores", "Europe/Moscow", "Asia/Kolkata", "America/Los_Angeles", "Pacific/Auckland"]


def random_profile(seed, **keys):
    random = np.random.default_rng(seed)
    hours = tuple(map(tuple, random.uniform(0, 2, (7, 24))))
    return TimeProfile("random", tuple(random.uniform(0.1, 2, 12)), tuple(random.uniform(0.1, 2, 7)), hours, **keys)


def shares(profile, clock, year, month=0):
    zero = np.zeros(1, dtype=int)
    return Calendar(TimeClasses([profile], [clock], zero, zero, zero + month, zero > 0), year).shares(
        Period.of_year(year)
    )[0]


@pytest.mark.parametrize("seed", range(12))
def test_the_hours_of_a_year_add_up_to_one(seed):
    profile = random_profile(seed, months_are=["rates", "shares"][seed % 2])
    year = 2017 + seed % 4
    found = shares(profile, LocalTime(ZONES[seed // 2], holidays=holidays_as_sundays("DE", year)), year)
    assert found.sum() == pytest.approx(1, abs=1e-12)
    assert found.min() >= 0


@pytest.mark.parametrize("zone", ZONES[:3])
def test_against_a_loop_over_local_times(zone):
    profile, weights = random_profile(1), []
    for hour in range(8784):
        local = (datetime(2020, 1, 1, tzinfo=UTC) + timedelta(hours=hour)).astimezone(ZoneInfo(zone))
        day = 6 if (local.month, local.day) == (5, 1) else local.weekday()
        weights.append(
            profile.months[local.month - 1]
            * profile.weekdays[day]
            * profile.hours[day][local.hour]
            / sum(profile.hours[day])
        )
    found = shares(profile, LocalTime(zone, holidays=(("2020-05-01", 6),)), 2020)
    np.testing.assert_allclose(found, np.array(weights) / sum(weights), rtol=1e-12)


def test_flat_is_constant_through_daylight_saving():
    np.testing.assert_allclose(shares(TimeProfile("flat"), LocalTime("Europe/Berlin"), 2018), 1 / 8760, rtol=1e-12)


def test_a_half_hour_zone_splits_a_local_hour():
    at_noon = TimeProfile("noon", hours=(tuple(float(hour == 12) for hour in range(24)),) * 7)
    day = shares(at_noon, LocalTime("Asia/Kolkata"), 2018)[:24] * 365
    assert day[5:9] == pytest.approx([0, 0.5, 0.5, 0])  # 12:00 to 13:00 is 06:30 to 07:30 UTC


def test_monthly_shares_and_monthly_inventories_add_up_in_each_month():
    month = Period.of_year(2020).hours.astype("M8[M]").astype(int) % 12
    profile = random_profile(3, months_are="shares")
    by_month = np.bincount(month, shares(profile, LocalTime("UTC"), 2020))
    np.testing.assert_allclose(by_month, np.array(profile.months) / sum(profile.months))
    np.testing.assert_allclose(
        np.bincount(month, shares(profile, LocalTime("Europe/Moscow"), 2020, month=2)), np.eye(12)[1]
    )


@pytest.mark.parametrize(("rule", "offset", "zone"), [("EU", 1, "Europe/Berlin"), ("US", -5, "America/New_York")])
def test_summer_time_rules_agree_with_the_zone_database(rule, offset, zone):
    hours = Period.between("1990", "2024").hours
    np.testing.assert_array_equal(
        utc_offset_minutes(LocalTime("", offset, rule), hours), utc_offset_minutes(LocalTime(zone), hours)
    )


def test_a_zone_at_45_minutes_past_splits_a_local_hour_unevenly():
    noon = TimeProfile("noon", hours=(tuple(float(hour == 12) for hour in range(24)),) * 7)
    day = 365 * shares(noon, LocalTime("Asia/Kathmandu"), 2018)[240:264]
    assert day[5:9] == pytest.approx([0, 0.75, 0.25, 0])  # 12:00 to 13:00 is 06:15 to 07:15 UTC


@pytest.mark.parametrize("seed", range(12))
def test_the_share_beyond_some_hours_is_the_sum_of_all_other_hours(seed):
    random, year = np.random.default_rng(seed), Period.of_year(2018)
    clocks = [LocalTime(zone) for zone in ("Pacific/Kiritimati", "Pacific/Pago_Pago", "Asia/Kathmandu")]
    zeros, months = np.zeros(6, dtype=int), np.array([0, 0, 0, 1, 2, 12])
    calendar = Calendar(TimeClasses([random_profile(seed)], clocks, zeros, np.arange(6) % 3, months, zeros > 0), 2018)
    first = [0, 8750, 740, random.integers(8760)][seed % 4]
    covered = np.isin(np.arange(8760), first + np.arange(random.integers(1, [10, 2000][seed % 3 == 0])))
    assert calendar.totals_beyond(covered) == pytest.approx(calendar.shares(year)[:, ~covered].sum(axis=1))
