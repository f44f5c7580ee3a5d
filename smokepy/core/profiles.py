"""The things that rules hand out: time profiles, clocks, release heights and species splits."""

from dataclasses import dataclass, field
from typing import Literal

SUNDAY = 6


@dataclass(frozen=True)
class TimeProfile:
    """Weights in local time. Their scale does not matter."""

    name: str
    months: tuple[float, ...] = (1.0,) * 12
    weekdays: tuple[float, ...] = (1.0,) * 7  # from Monday
    hours: tuple[tuple[float, ...], ...] = ((1.0,) * 24,) * 7  # for each weekday, from 00:00-01:00
    months_are: Literal["rates", "shares"] = "rates"  # of a day in that month, or of the year
    days: tuple[tuple[float, ...], ...] | None = None  # 31 weights for each month, in place of ``weekdays``


@dataclass(frozen=True)
class LocalTime:
    """Local time and holidays.

    ``zone`` is an IANA name. Without one, local time is UTC plus ``offset_h``, plus one hour in the summer of
    ``summer_time``: the rule of ``"US"`` or ``"EU"``, or SMOKE's reading of the former.
    """

    zone: str = ""
    offset_h: float = 0.0
    summer_time: Literal["", "US", "EU", "SMOKE"] = ""
    holidays: tuple[tuple[str, int], ...] = ()  # local date (ISO) and the weekday that it counts as, Monday 0


@dataclass(frozen=True)
class HeightProfile:
    """Shares of the mass, each spread evenly between two heights above ground."""

    name: str
    bands: tuple[tuple[float, float, float], ...]  # bottom in m, top in m, share


@dataclass(frozen=True)
class Plume:
    """Release from the stack given in the inventory's stack columns."""

    name: str = "plume"
    rises: bool = True  # false without wind data: the mass leaves at the stack top


@dataclass(frozen=True)
class Surface:
    """Release into the lowest layer."""

    name: str = "surface"


Release = Surface | HeightProfile | Plume


@dataclass(frozen=True)
class Species:
    """A variable of the output, counted in moles (gases), grams (particles, unspeciated mass) or particles."""

    name: str
    unit: Literal["mol", "g", "particles"]
    molar_mass: float | None = field(default=None, compare=False)  # g/mol, where the species has one


@dataclass(frozen=True)
class SpeciationProfile:
    """What one kilogram of a pollutant becomes, in each species' own unit."""

    name: str
    amounts: tuple[tuple[str, float], ...]
