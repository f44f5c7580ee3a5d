"""What the models call their concentrations, and the units that they give them in."""

import re

from smokepy.codes.pollutants import molar_masses
from smokepy.core.units import parse_unit

# Variable names in lower case, best first: CAMS, CMAQ (`combine`, ELMO), WRF-Chem and EMEP.
_NAMES = {
    "PM2.5": ("pm2p5_conc", "pm2p5", "pm25_tot", "pm25", "pm2_5_dry", "pm2_5", "pm2.5", "surf_ug_pm25_rh50", "atotij"),
    "PM10": ("pm10_conc", "pm10", "surf_ug_pm10_rh50"),
    "SOx": ("so2_conc", "so2", "surf_ug_so2"),
    "O3": ("o3_conc", "o3", "go3", "surf_ppb_o3"),
}
_STANDARD_NAMES = {
    "PM2.5": "pm2p5_(ambient|dry)_aerosol(_particles)?",
    "PM10": "pm10_(ambient|dry)_aerosol(_particles)?",
    "NO2": "nitrogen_dioxide",
    "NO": "nitrogen_monoxide",
    "O3": "ozone",
    "SOx": "sulfur_dioxide",
    "CO": "carbon_monoxide",
    "NH3": "ammonia",
}
# Air at 293.15 K and 101.325 kPa, to which the EU's limit values for gases refer.
_AIR_MOL_M3 = 101_325 / (8.314462618 * 293.15)
_AIR_KG_M3 = _AIR_MOL_M3 * 0.028965
_MOLAR_MASSES = {"O3": 48.00, "SO4": 96.06, "NO3": 62.00, "NH4": 18.04}
_ELEMENTS = {"N": 14.01, "S": 32.06}


def usual_names(pollutant: str) -> tuple[str, ...]:
    name = pollutant.lower()
    return _NAMES.get(pollutant, (f"{name}_conc", name, f"surf_ug_{name}"))


def is_standard_name(text: str, pollutant: str) -> bool:
    kinds = "mass_concentration|mole_fraction|mass_fraction"
    return pollutant in _STANDARD_NAMES and bool(
        re.fullmatch(f"({kinds})_of_{_STANDARD_NAMES[pollutant]}_in_air", text)
    )


def to_micrograms_per_m3(text: str, pollutant: str) -> tuple[float, bool]:
    """The factor, also from a mass of nitrogen or sulphur ("ug N/m3"); and whether it rests on standard air."""
    unit, grams = parse_unit(re.sub("(?i)^mg", "mg", text)), (molar_masses() | _MOLAR_MASSES).get(pollutant)
    by_kind = {"kg/m3": 1e9, "kg/kg": 1e9 * _AIR_KG_M3} | ({"mol/mol": 1e6 * _AIR_MOL_M3 * grams} if grams else {})
    factor, element = unit.factor(by_kind), unit.counted_as
    if factor and element not in ("", pollutant):
        factor = (
            factor * grams / _ELEMENTS[element] if grams and element in _ELEMENTS and element in pollutant else None
        )
    if factor is None:
        cause = f'the unit "{text}" is not one of a concentration of {pollutant}' if text else "it has no unit"
        raise ValueError(f"{cause}; set `unit` to one such as ug/m3, or ppb for a gas")
    return factor, unit.kind != "kg/m3"
