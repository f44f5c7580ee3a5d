"""The experiments of Clarke et al. (2004), section 3: other stabilities, heavy rain, and processes left out."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from smokepy.impacts.trajectory.meteorology import FIXED_STABILITY
from smokepy.impacts.trajectory.results import FRACTIONS, Trajectories
from smokepy.impacts.trajectory.run import follow_columns

AS_CONFIGURED, HEAVY_RAIN = "as configured", "rain of 10 mm/h"
NO_DEPOSITION, NO_COAGULATION = "no dry deposition", "no coagulation"


def experiments(base: Trajectories) -> dict[str, Trajectories]:
    """The same trajectories with one thing changed at a time."""
    spec = base.spec
    own_turbulence = dict.fromkeys(["friction_velocity_m_s", "inverse_obukhov_length_per_m", "mixing_height_m"])
    has_weather = any("trajectory" in source.roles for source in base.case.config.weather or ())
    stabilities = [*FIXED_STABILITY, *(["weather"] if has_weather else [])]
    changes: dict[str, dict[str, Any]] = {
        **{name.replace("_", " "): own_turbulence | {"stability": name} for name in stabilities},
        HEAVY_RAIN: {"rain_mm_h": 10, "without": [process for process in spec.without if process != "rain"]},
        NO_DEPOSITION: {"without": [*spec.without, "dry_deposition"]},
        NO_COAGULATION: {"without": [*spec.without, "coagulation"]},
    }
    same = dict(spec) | {"shown": str(base.dataset["start"].to_numpy()[base.shown].astype("M8[h]"))}
    return {AS_CONFIGURED: base} | {name: follow_columns(base.case, same | change) for name, change in changes.items()}


def summary(results: Mapping[str, Trajectories]) -> pd.DataFrame:
    """The surface layer of the trajectory that is shown: its greatest gain of PM10, and its values at the end."""
    rows = []
    for name, result in results.items():
        surface = result.dataset.isel(trajectory=result.shown, layer=0)
        end = surface.isel(step=-1)
        row = {"experiment": name, "peak_gain_pm10_ug_m3": float(surface["pm10"].max() - surface["pm10"][0])}
        row |= {f"{fraction}_ug_m3": float(end[fraction]) for fraction in FRACTIONS}
        rows.append(row | {"number_per_cm3": float(end["total_number"])})
    return pd.DataFrame(rows)
