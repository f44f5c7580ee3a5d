"""One column's run: from its path, weather and emissions to its states and its mass budget."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from smokepy.config.mechanisms import bands_of, mixture_in_bands
from smokepy.config.trajectory import TrajectorySpec
from smokepy.core.arrays import FloatArray
from smokepy.impacts.trajectory import physics
from smokepy.impacts.trajectory.coagulation import MASS, collisions
from smokepy.impacts.trajectory.column import FLOWS, Forcing, advance
from smokepy.impacts.trajectory.emissions import SOURCES
from smokepy.impacts.trajectory.meteorology import Air
from smokepy.impacts.trajectory.paths import Legs, ages

BUDGET = ("initial", *SOURCES, *FLOWS, "final")  # all but the last add up to the last


@dataclass(frozen=True)
class ColumnRun:
    states: FloatArray  # (step, layer, mass and number, band), per m³
    depth_m: FloatArray  # (step, layer)
    budget: FloatArray  # kg/m², in the order of `BUDGET`
    track: Mapping[str, FloatArray]  # position and weather at each step


class ColumnModel:
    """What all trajectories of a section share."""

    def __init__(self, spec: TrajectorySpec) -> None:
        self._spec, particles, background = spec, spec.particles, spec.background
        self.bands, self.steps_s = bands_of(particles), ages(spec, spec.step_s)
        self._vehicular, self._other = mixture_in_bands(particles, "vehicular"), mixture_in_bands(particles, "other")
        percent = [100, background.canopy_percent, background.upper_percent, background.reservoir_percent]
        kg_m3 = background.ug_m3 * 1e-9 * np.array(percent) / 100
        self._background = np.multiply.outer(kg_m3, mixture_in_bands(particles, "background"))

    def _on(self, process: str) -> bool:
        return process not in self._spec.without

    def follow(self, pieces: Legs, flux: FloatArray, nodes_s: FloatArray, track: dict[str, FloatArray]) -> ColumnRun:
        """``flux`` is in kg/(m² s) by source and piece; ``track`` has position and `Air` at the nodes."""
        spec, diameters, air = self._spec, self.bands.diameters_m, Air(*(track[name] for name in Air._fields))
        aerosol = physics.Aerosol(
            diameters, self.bands.density_kg_m3, float(air.temperature_k.mean()), float(air.pressure_pa.mean())
        )
        flux = flux * self._on("emission")
        forcing = self._forcing(pieces, flux, nodes_s, air, aerosol)
        kernel = physics.brownian_kernel(aerosol) * self._on("coagulation")
        state, flows, kept = self._background[:3].copy(), np.zeros(len(FLOWS)), np.isin(pieces.ends_s, self.steps_s)
        if not forcing.depth_m[0, 2]:
            state[2] = forcing.reservoir
        states = advance(state, forcing, collisions(diameters, kernel, spec.fractal_dimension), flows, kept)
        if len(states) < len(self.steps_s):
            cause = f"at {state[0, MASS].sum() * 1e9:.3g} µg/m³ the particles coagulate too fast to follow."
            raise spec.error(cause, "Check the units of the inventories and the diameters of the modes.")
        depth = forcing.depth_m[kept]
        initial, final = (states[step, :, MASS].sum(axis=1) @ depth[step] for step in (0, -1))
        emitted = flux @ forcing.seconds * [each[MASS].sum() for each in (self._vehicular, self._other, self._other)]
        at_steps = {name: np.interp(self.steps_s, nodes_s, values) for name, values in track.items()}
        return ColumnRun(states, depth, np.array([initial, *emitted, *flows, final]), at_steps)

    def _forcing(
        self, pieces: Legs, flux: FloatArray, nodes_s: FloatArray, air: Air, aerosol: physics.Aerosol
    ) -> Forcing:
        middles_s = (pieces.ends_s[:-1] + pieces.ends_s[1:]) / 2
        spec, during = self._spec, Air(*(np.interp(middles_s, nodes_s, values) for values in air))
        turbulence = during.friction_velocity_m_s, during.inverse_obukhov_length_per_m
        interfaces = spec.surface_layer_m, spec.surface_layer_m + spec.canopy_layer_m
        top = np.interp(pieces.ends_s * self._on("entrainment"), nodes_s, air.mixing_height_m)
        depths = np.broadcast_arrays(spec.surface_layer_m, spec.canopy_layer_m, np.maximum(top - interfaces[1], 0))
        diffusivities = [physics.eddy_diffusivity(height, *turbulence) for height in interfaces]
        resistance = physics.aerodynamic_resistance(spec.surface_layer_m / 2, spec.roughness_m, *turbulence)
        vehicular, other, stacks = flux[:, :, None, None]
        return Forcing(
            seconds=np.diff(pieces.ends_s),
            depth_m=np.stack(depths, axis=1),
            diffusivity_m2_s=np.stack(diffusivities, axis=1) * self._on("diffusion"),
            deposition_m_s=physics.deposition_velocity(aerosol, turbulence[0], resistance) * self._on("dry_deposition"),
            scavenging_per_s=physics.scavenging_rate(aerosol, during.rain_mm_h),
            settling_m_s=aerosol.settling_m_s * self._on("settling"),
            emission=np.stack([vehicular * self._vehicular + other * self._other, stacks * self._other], axis=1),
            reservoir=self._background[3],
        )
