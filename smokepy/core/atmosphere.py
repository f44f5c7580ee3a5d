"""Physical constants, and the columns of air that plumes rise through."""

from dataclasses import dataclass

from smokepy.core.arrays import FloatArray

GRAVITY = 9.80665  # m/s²
GAS_CONSTANT = 287.0406  # of dry air, J/(kg K)
HEAT_CAPACITY = 1004.6  # of dry air, J/(kg K)
VON_KARMAN = 0.4
ZERO_CELSIUS_K = 273.15


@dataclass(frozen=True)
class Columns:
    """Hourly air over some cells, in float32. Profiles are (hour, layer, column), the rest (hour, column)."""

    layer_top_m: FloatArray  # above ground
    layer_middle_m: FloatArray
    temperature_k: FloatArray
    mixing_ratio: FloatArray  # of water vapour, kg/kg
    wind_m_s: FloatArray
    surface_pressure_pa: FloatArray
    temperature_2m_k: FloatArray
    heat_flux_w_m2: FloatArray  # sensible, positive upward
    friction_velocity_m_s: FloatArray
    mixing_height_m: FloatArray
    density_kg_m3: FloatArray  # of the lowest layer
    sigma: tuple[float, ...] = ()  # at the interfaces, from the ground; without it pressure is hydrostatic
    top_pressure_pa: float = 0.0
