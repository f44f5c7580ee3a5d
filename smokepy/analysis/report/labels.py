"""Names, numbers and colours, as the page and the pictures show them."""

from collections.abc import Mapping, Sequence
from datetime import timedelta

import numpy as np
import pycountry

from smokepy.codes.sectors import sector_label
from smokepy.core.grid import Grid
from smokepy.core.period import Period
from smokepy.engine.mass import OTHER_SECTORS

GREY = "#b9c0c9"
_UNITS = (("Mt", 1e9), ("kt", 1e6), ("t", 1e3), ("kg", 1.0), ("g", 1e-3), ("mg", 1e-6))
_PALETTE = (
    "#3b6ea8", "#e8923a", "#c8524f", "#4c9f8b", "#8d6bb0", "#e3c24f", "#7fb9dd",
    "#7a9a3d", "#96664a", "#e79bb8", "#27496d", "#a9d19a", "#7d3550", "#f2c49b",
)  # fmt: skip


def number(value: float) -> str:
    """Three significant digits, and all those before the point."""
    size = abs(value)
    layout = ",.0f" if size >= 99.95 or size == 0 else "#.3g" if size >= 1e-3 else ".1e"
    text = format(size, layout)
    return "−" + text if value < 0 else text


def mass_unit(kg: float) -> tuple[str, float]:
    """The largest unit of which this is at least one, and its kilograms."""
    return next((unit for unit in _UNITS if abs(kg) >= unit[1]), _UNITS[-1] if kg else ("kg", 1.0))


def mass(kg: float) -> str:
    unit, size = mass_unit(kg)
    return f"{number(kg / size)} {unit}"


def percent(share: float) -> str:
    return "<0.1%" if 0 < share < 0.001 else f"{share:.1%}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def duration(hours: int) -> str:
    return counted(hours, "hour") if hours % 24 else counted(hours // 24, "day")


def dates(period: Period) -> str:
    whole_days = period.first.hour == 0 and len(period) % 24 == 0
    ends = [period.first, period.first + timedelta(hours=len(period) - 1)]
    return " to ".join(dict.fromkeys(f"{end.day} {end:%b %Y}" + ("" if whole_days else f" {end:%H} h") for end in ends))


def cells(grid: Grid) -> str:
    unit, size = ("°", 1) if grid.in_degrees else (" km", 1000) if min(grid.dx, grid.dy) >= 1000 else (" m", 1)
    sides = " × ".join(dict.fromkeys(f"{side / size:.4g}" for side in (grid.dx, grid.dy)))
    return f"{grid.nx} × {grid.ny} cells of {sides}{unit}"


def sector_name(code: str) -> str:
    label = sector_label(code)
    return (code or "no sector") if label == code else f"{label} ({code})"


def region_name(code: str) -> str:
    country = pycountry.countries.get(alpha_2=code) if code.isupper() else None
    return f"{getattr(country, 'common_name', country.name)} ({code})" if country else code or "no region"


def sector_colours(sectors: Mapping[str, Sequence[str]]) -> dict[str, dict[str, str]]:
    """By pollutant and sector. A sector keeps its colour across pollutants as long as there are enough."""
    order = list(dict.fromkeys(name for own in sectors.values() for name in own if name != OTHER_SECTORS))
    colours: dict[str, dict[str, str]] = {}
    for pollutant, own in sectors.items():
        given = colours[pollutant] = {OTHER_SECTORS: GREY}
        for name in sorted(set(own) - {OTHER_SECTORS}, key=order.index):
            preferred = np.roll(_PALETTE, -order.index(name)).tolist()
            given[name] = next(colour for colour in preferred if colour not in given.values())
    return colours
