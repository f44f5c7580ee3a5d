"""The column: a surface, a canopy and an upper layer under a reservoir; its run along a path, and its mass budget."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from smokepy.config.mechanisms import bands_of, mixture_in_bands
from smokepy.config.trajectory import TrajectorySpec
from smokepy.core.arrays import BoolArray, FloatArray, compiled
from smokepy.impacts.trajectory import physics
from smokepy.impacts.trajectory.coagulation import MASS, Collisions, coagulate, collisions
from smokepy.impacts.trajectory.emissions import SOURCES
from smokepy.impacts.trajectory.meteorology import Air
from smokepy.impacts.trajectory.paths import Legs, ages

LAYERS = ("surface", "canopy", "upper")
FLOWS = ("entrained", "detrained", "dry_deposition", "wet_deposition")
BUDGET = ("initial", *SOURCES, *FLOWS, "final")  # all but the last add up to the last


class Forcing(NamedTuple):
    """What acts on the column. It is steady within a piece, except that the upper layer's depth changes evenly."""

    seconds: FloatArray  # (piece)
    depth_m: FloatArray  # (piece + 1, layer), at the ends of the pieces
    diffusivity_m2_s: FloatArray  # (piece, interface)
    deposition_m_s: FloatArray  # (piece, band)
    scavenging_per_s: FloatArray  # (piece, band)
    settling_m_s: FloatArray  # (band)
    emission: FloatArray  # (piece, surface and canopy, mass and number, band), per m² and second
    reservoir: FloatArray  # (mass and number, band), per m³


@compiled
def _weight_of_end(depth_m: float, outflow_m: float) -> float:
    """One half (Crank-Nicolson), or as much more as keeps a layer that is flushed in one piece positive."""
    return 0.5 if outflow_m <= depth_m else 1 - 0.5 * depth_m / outflow_m


@compiled
def _exchange(state: FloatArray, forcing: Forcing, piece: int, flows: FloatArray) -> None:
    """All but coagulation, for one piece. Transfers are in metres of air: a velocity times the piece's length."""
    seconds = forcing.seconds[piece]
    surface, canopy, before = forcing.depth_m[piece, 0], forcing.depth_m[piece, 1], forcing.depth_m[piece, 2]
    after = forcing.depth_m[piece + 1, 2]
    upper, drawn_in, left_behind = (before + after) / 2, max(after - before, 0.0), max(before - after, 0.0)
    up0 = seconds * forcing.diffusivity_m2_s[piece, 0] / ((surface + canopy) / 2)
    up1 = seconds * forcing.diffusivity_m2_s[piece, 1] / ((canopy + upper) / 2) if upper > 0 else 0.0
    for band in range(state.shape[2]):
        fall, dry = seconds * forcing.settling_m_s[band], seconds * forcing.deposition_m_s[piece, band]
        washed = seconds * forcing.scavenging_per_s[piece, band]
        down1, down2 = up0 + fall, up1 + fall if upper > 0 else 0.0
        out0, out1 = up0 + dry + washed * surface, up1 + down1 + washed * canopy
        out2 = down2 + left_behind + washed * upper
        end0, end1, end2 = _weight_of_end(surface, out0), _weight_of_end(canopy, out1), _weight_of_end(before, out2)
        own0, own2 = surface + end0 * out0, after + end2 * out2 if upper > 0 else 1.0
        own1 = canopy + end1 * (out1 - up0 * end0 * down1 / own0 - down2 * end2 * up1 / own2)
        for moment in range(2):
            old0, old1, old2 = state[0, moment, band], state[1, moment, band], state[2, moment, band]
            early0, early1, early2 = (1 - end0) * old0, (1 - end1) * old1, (1 - end2) * old2
            entrained = drawn_in * forcing.reservoir[moment, band]
            known0 = surface * old0 - out0 * early0 + down1 * early1
            known0 += seconds * forcing.emission[piece, 0, moment, band]
            known1 = canopy * old1 - out1 * early1 + up0 * early0 + down2 * early2
            known1 += seconds * forcing.emission[piece, 1, moment, band]
            known2 = before * old2 - out2 * early2 + up1 * early1 + entrained
            new1 = (known1 + up0 * end0 * known0 / own0 + down2 * end2 * known2 / own2) / own1
            new0, new2 = (known0 + down1 * end1 * new1) / own0, (known2 + up1 * end1 * new1) / own2
            state[0, moment, band], state[1, moment, band] = new0, new1
            state[2, moment, band] = new2 if after > 0 else forcing.reservoir[moment, band]
            if moment == MASS:
                mean0, mean1, mean2 = early0 + end0 * new0, early1 + end1 * new1, early2 + end2 * new2
                flows[0] += entrained
                flows[1] -= left_behind * mean2
                flows[2] -= dry * mean0
                flows[3] -= washed * (surface * mean0 + canopy * mean1 + upper * mean2)


@compiled
def advance(state: FloatArray, forcing: Forcing, pairs: Collisions, flows: FloatArray, kept: BoolArray) -> FloatArray:
    """Advance (layer, mass and number, band), and add the `FLOWS` of mass per m² to ``flows``.

    Returns the states at those ends of pieces that are ``kept``; fewer if coagulation was too fast to follow.
    """
    states = np.empty((kept.sum(), *state.shape))
    count = 0
    for end in range(len(kept)):
        if end > 0:
            _exchange(state, forcing, end - 1, flows)
            if not coagulate(state[0], pairs, forcing.seconds[end - 1]):
                break
        if kept[end]:
            for layer, moment, band in np.ndindex(state.shape):
                states[count, layer, moment, band] = state[layer, moment, band]
            count += 1
    return states[:count]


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
