"""The weather variables that smokepy knows, and their units."""

import re

from smokepy.core.atmosphere import ZERO_CELSIUS_K
from smokepy.core.units import parse_unit, unit_factor

# Each with its SI unit and the range outside which a value must be a wrong unit or a mark for missing data.
VARIABLES: dict[str, tuple[str, float, float]] = {
    "temperature": ("K", 170, 345),  # at 2 m
    "wind_speed": ("m/s", 0, 150),  # at 10 m
    "u_wind": ("m/s", -150, 150),
    "v_wind": ("m/s", -150, 150),
    "u_wind_100m": ("m/s", -150, 150),
    "v_wind_100m": ("m/s", -150, 150),
    "surface_pressure": ("Pa", 25_000, 115_000),
    "heat_flux": ("W/m2", -1500, 2000),  # sensible, upward
    "friction_velocity": ("m/s", 0, 15),
    "mixing_height": ("m", 0, 10_000),
    "cloud_cover": ("1", -0.01, 1.01),
    "solar_radiation": ("W/m2", -20, 1600),  # global, on the ground
    "direct_radiation": ("W/m2", -20, 1600),  # on a level surface
    "diffuse_radiation": ("W/m2", -20, 1600),
    "precipitation": ("mm/h", 0, 500),  # over the interval that ends at, or holds, the moment
    "soil_temperature": ("K", 170, 360),  # of the top layer
    "soil_moisture": ("m3/m3", -0.05, 1.01),
    "soil_type": ("class", 1, 19),  # WRF's: 1 sand to 12 clay, 13 organic, 14 water, 15 rock, 16 ice
    "field": ("", -1e30, 1e30),  # any other quantity, in the file's own unit
    "surface_density": ("kg/m3", 0.3, 2),
    "layer_top": ("m", 0, 150_000),  # this and the rest have layers; heights are above ground
    "layer_middle": ("m", 0, 150_000),
    "temperature_3d": ("K", 100, 400),
    "mixing_ratio_3d": ("kg/kg", -0.01, 0.1),
    "wind_speed_3d": ("m/s", 0, 300),
    "level_temperature": ("K", 100, 400),  # these have pressure levels, from the ground up
    "level_u_wind": ("m/s", -300, 300),
    "level_v_wind": ("m/s", -300, 300),
    "level_humidity": ("kg/kg", -0.01, 0.1),  # specific
}
SURFACE_VARIABLES = [name for name in VARIABLES if not name.startswith(("layer_", "level_")) and "_3d" not in name]

# For each unit above: the kinds of unit that can stand for it, and how many of it they are.
_CONVERSIONS: dict[str, dict[str, float]] = {
    "K": {"K": 1, "°C": 1},
    "mm/h": {"m/s": 3.6e6, "kg/m2/s": 3600},
    "m3/m3": {"m3/m3": 1, "1": 1},
    "kg/kg": {"kg/kg": 1, "1": 1},
    **{unit: {unit: 1} for unit in ("m/s", "Pa", "W/m2", "m", "1")},
}
# Amounts that add up over time, each with the factor to the variable's unit times seconds.
_AMOUNTS: dict[str, dict[str, float]] = {"W/m2": {"J/m2": 1, "W s/m2": 1}, "mm/h": {"m": 3.6e6, "kg/m2": 3600}}
_EXTREME_NAME = re.compile(r"t[nx]|m[nx]2t\d*|t(as|2m|emp)?(min|max)|(.*[\W_])?t?(min|max)(imum)?([\W_].*)?")


def to_si(variable: str, unit: str) -> tuple[float, float]:
    """The factor and offset that turn ``unit`` into the variable's SI unit."""
    wanted = VARIABLES[variable][0]
    if wanted not in _CONVERSIONS:
        return 1.0, 0.0
    if (factor := unit_factor(unit, _CONVERSIONS[wanted])) is None:
        raise ValueError(f'the unit "{unit}" is not one of {variable}; give the variable a unit such as "{wanted}"')
    return factor, ZERO_CELSIUS_K * (parse_unit(unit).kind == "°C")


def amount_factor(variable: str, unit: str) -> float | None:
    """From an accumulated amount, such as J/m², to the variable's unit times seconds. None for other units."""
    return unit_factor(unit, _AMOUNTS.get(VARIABLES[variable][0], {}))


def names_an_extreme(name: str) -> bool:
    """Whether a variable's or column's name is that of a minimum or maximum."""
    return bool(_EXTREME_NAME.fullmatch(name.lower()))
