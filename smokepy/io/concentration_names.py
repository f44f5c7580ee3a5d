"""What the models call their concentrations, and the units that they give them in."""

import re
import unicodedata

from smokepy.codes.pollutants import molar_masses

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
_MICROGRAMS = {"ng": 1e-3, "ug": 1.0, "microgram": 1.0, "micrograms": 1.0, "mg": 1e3, "g": 1e6, "kg": 1e9}
_MOLE_FRACTIONS = {"ppm": 1e-6, "ppb": 1e-9, "ppt": 1e-12, "mol/mol": 1.0, "umol/mol": 1e-6, "nmol/mol": 1e-9}
_MOLAR_MASSES = {"O3": 48.00}


def usual_names(pollutant: str) -> tuple[str, ...]:
    name = pollutant.lower()
    return _NAMES.get(pollutant, (f"{name}_conc", name, f"surf_ug_{name}"))


def is_standard_name(text: str, pollutant: str) -> bool:
    kinds = "mass_concentration|mole_fraction|mass_fraction"
    return pollutant in _STANDARD_NAMES and bool(
        re.fullmatch(f"({kinds})_of_{_STANDARD_NAMES[pollutant]}_in_air", text)
    )


def to_micrograms_per_m3(unit: str, pollutant: str) -> tuple[float, bool]:
    """The factor, and whether it rests on the density of standard air."""
    key = re.sub(r"[\s*^.]|-?dry[-_ ]?air", "", unicodedata.normalize("NFKC", unit).lower())
    key = key.replace("μ", "u").replace("−", "-").replace("mole", "mol")
    key = re.sub(r"(kg|mol)-1$", r"/\1", re.sub("m-3$", "/m3", key))
    mass, _, per = key.partition("/")
    if mass in _MICROGRAMS and per in ("m3", "kg"):
        return _MICROGRAMS[mass] * (_AIR_KG_M3 if per == "kg" else 1), per == "kg"
    fraction = _MOLE_FRACTIONS.get(key.removesuffix("v"))
    grams = (molar_masses() | _MOLAR_MASSES).get(pollutant)
    if fraction is None or grams is None:
        cause = f'the unit "{unit}" is not one of a concentration of {pollutant}' if unit else "it has no unit"
        raise ValueError(f"{cause}; set `unit` to one such as ug/m3, or ppb for a gas")
    return fraction * _AIR_MOL_M3 * grams * 1e6, True
