"""The rise of plumes through columns of air (Briggs 1984, layer by layer, as in SMOKE's Laypoint).

``air`` has a row for each of the quantities named below and a column per layer. Layers count from 1; column 0
holds the ground. Every ``if smoke`` marks a place where SMOKE's own arithmetic differs from ours.
All steps are in this one file because numba renews its cache only when the file of `rise_all` changes.
"""

import numpy as np

from smokepy.core.arrays import FloatArray, IntArray, compiled, inlined
from smokepy.core.atmosphere import GAS_CONSTANT, GRAVITY, VON_KARMAN

TOP, MIDDLE, TEMPERATURE, WIND, VIRTUAL_TEMPERATURE, PRESSURE, GRADIENT = range(7)
QUANTITIES = 7
Profiles = tuple[FloatArray, FloatArray, FloatArray, FloatArray, FloatArray]
_UNSTABLE, _NEUTRAL, _STABLE, _MOMENTUM = range(4)
_LEAST_STABILITY = 3e-5  # 1/s²
_STABLE_GRADIENT = 0.001  # K/m


@inlined
def add_gradients(air: FloatArray, layers: int, temperature_2m: float, hydrostatic: bool, smoke: bool) -> None:
    """Fill in the gradient of virtual potential temperature, and on request the pressures above the ground."""
    below = temperature_2m * air[VIRTUAL_TEMPERATURE, 1] / air[TEMPERATURE, 1] * (1e5 / air[PRESSURE, 0]) ** 0.286
    for layer in range(1, layers + 1):
        depth = air[TOP, layer] - air[TOP, layer - 1]
        if hydrostatic:
            scale_height = GAS_CONSTANT * air[VIRTUAL_TEMPERATURE, layer] / GRAVITY
            air[PRESSURE, layer] = air[PRESSURE, layer - 1] * np.exp(-depth / scale_height)
        low = max(min(layer, layers - 1), 1)
        high = min(low + 1, layers)
        slope = (air[VIRTUAL_TEMPERATURE, high] - air[VIRTUAL_TEMPERATURE, low]) / max(
            air[MIDDLE, high] - air[MIDDLE, low], 1e-6
        )
        at_top = air[VIRTUAL_TEMPERATURE, low] + slope * (air[TOP, layer] - air[MIDDLE, low])
        theta = at_top * (1e5 / air[PRESSURE, layer]) ** 0.286
        air[GRADIENT, layer] = (theta - below) / (depth if layer > 1 else max(depth - 2, 1))
        below = theta
    if smoke:
        air[GRADIENT, 1] = air[GRADIENT, min(2, layers)]


@inlined
def layer_at(air: FloatArray, layers: int, height: float) -> int:
    layer = 1
    while layer < layers and air[TOP, layer] < height:
        layer += 1
    return layer


@inlined
def _at_stack_top(air: FloatArray, layers: int, layer: int, height: float) -> tuple[float, float]:
    """Temperature and wind speed, from cubics through four layers."""
    first = max(1, min(layer - 2, layers - 3))
    last = min(first + 3, layers)
    temperature = wind = 0.0
    for node in range(first, last + 1):
        above = below = 1.0
        for other in range(first, last + 1):
            if other != node:
                above *= height - air[MIDDLE, other]
                below *= air[MIDDLE, node] - air[MIDDLE, other]
        temperature += above / below * air[TEMPERATURE, node]
        wind += above / below * air[WIND, node]
    return temperature, max(wind, 1.0)


@inlined
def _limited_rise(
    regime: int, flux: float, wind: float, stability: float, friction: float, height: float
) -> tuple[float, int]:
    """The rise in a regime, or the neutral rise where that is smaller; and which of the two it is."""
    length = flux / (wind * friction**2)
    neutral = min(10 * height, 1.2 * length * (height / length + 1.3) ** 0.4)
    if regime == _NEUTRAL:
        return neutral, _NEUTRAL
    rise = 2.6 * (flux / (wind * stability)) ** (1 / 3) if regime == _STABLE else 30 * (flux / wind) ** 0.6
    return (rise, regime) if rise <= neutral else (neutral, _NEUTRAL)


@inlined
def _flux_left(regime: int, overshoot: float, wind: float, stability: float, friction: float, centre: float) -> float:
    """The buoyancy flux that would carry a plume top this far beyond a ceiling."""
    if regime == _STABLE:
        return wind * stability * overshoot**3 / 59.319
    if regime == _UNSTABLE:
        return float(wind * (overshoot / 45) ** (5 / 3))
    return float(wind * friction**2 * overshoot * (overshoot / centre) ** (2 / 3) / 2.664)


@inlined
def plume_rise(
    air: FloatArray, layers: int, stack: tuple[float, float, float, float],
    surface_buoyancy: float, friction: float, mixing_height: float, smoke: bool,
) -> float:  # fmt: skip
    """Metres from the stack top to the plume's centre. ``stack`` is height, diameter, temperature and velocity."""
    height, diameter, exhaust, velocity = stack
    layer = layer_at(air, layers, height)
    temperature, wind = _at_stack_top(air, layers, layer, height)
    friction, gradient = max(friction, 0.1), air[GRADIENT, layer]
    flux = GRAVITY * velocity * diameter**2 * (exhaust - temperature) / (4 * exhaust)
    jet = 3 * diameter * velocity / wind
    if smoke and flux <= 0:
        return max(jet, 2.0)

    # We call the air neutral where the mixed layer is shallower than the Obukhov length.
    threshold = 3e-6 if smoke else friction**3 / (VON_KARMAN * max(mixing_height, 1.0))
    heated = surface_buoyancy > threshold
    if heated and height < mixing_height:
        regime = _UNSTABLE
    elif heated or surface_buoyancy < -threshold or gradient > _STABLE_GRADIENT:
        regime = _STABLE
    else:
        regime = _NEUTRAL
    damped = regime == _STABLE and gradient > _STABLE_GRADIENT
    stability, rise = max(GRAVITY * gradient / temperature, _LEAST_STABILITY), 0.0
    if flux > 0:
        rise, regime = _limited_rise(regime, flux, wind, stability, friction, height)
    if damped and jet > min(rise, air[TOP, layer] - height) / 1.5:  # otherwise the buoyant rise wins anyway
        momentum = (velocity * diameter) ** 2 / (exhaust * wind)
        jet = min(jet, 0.646 * np.sqrt(temperature) * (momentum**2 / gradient) ** (1 / 6))
    if flux <= 0:
        return max(jet, 2.0)
    if smoke and heated and jet > rise and wind > 1:
        rise, regime = jet, _MOMENTUM
    top = height + 1.5 * rise
    lid = mixing_height if heated and height < mixing_height and not smoke else np.inf
    above_lid = False
    while regime != _MOMENTUM and top > min(air[TOP, layer], lid):
        ceiling = min(air[TOP, layer], lid)
        if layer == layers and ceiling < lid:
            top = max(ceiling, height)
            break
        flux = _flux_left(regime, top - ceiling, wind, stability, friction, height + (top - height) / 1.5)
        if ceiling == lid:  # the rest of this layer lies above the mixed layer, and is as stable as the next
            gradient, lid, above_lid = max(air[GRADIENT, layer], air[GRADIENT, min(layer + 1, layers)]), np.inf, True
        else:
            layer += 1
            gradient = air[GRADIENT, layer]
        wind = air[WIND, layer] if air[WIND, layer] > 0 else 1.0
        stability = GRAVITY * gradient / air[TEMPERATURE, layer]
        regime = _STABLE if stability > _LEAST_STABILITY or above_lid else _UNSTABLE
        stability = max(stability, _LEAST_STABILITY)
        rise, regime = _limited_rise(regime, flux, wind, stability, friction, height)
        top = ceiling + 1.5 * rise
    rise = (top - height) / 1.5
    if not smoke:
        return max(rise, jet, 2.0)
    if height + rise <= air[TOP, 1] and exhaust > air[TEMPERATURE, 1]:
        return float(air[MIDDLE, min(2, layers)] / 1.5)
    return rise


@inlined
def plume_extent(air: FloatArray, layers: int, height: float, rise: float, gaussian: bool) -> tuple[float, float]:
    """Bottom and top: as deep as the plume has risen, or by its vertical spread (SMOKE's VERTICAL_SPREAD=1)."""
    centre = height + rise
    if not gaussian:
        return centre - rise / 2, centre + rise / 2
    half = 1.7725 * max(10.0, 15 * np.exp(-117 * (air[GRADIENT, layer_at(air, layers, centre)] - 0.0098)))
    return min(max(centre - half, 0.0), air[TOP, layers] - 1), min(centre + half, air[TOP, layers])


@inlined
def pressure_within(air: FloatArray, layers: int, layer: int, height: float, interface: int) -> float:
    """The pressure at a height in a layer, reckoned from one of that layer's interfaces."""
    in_lower_half = air[TOP, layer - 1] < height < air[MIDDLE, layer]
    neighbour = max(layer - 1, 1) if in_lower_half else min(layer + 1, layers)
    scale_height = GAS_CONSTANT * (air[TEMPERATURE, layer] + air[TEMPERATURE, neighbour]) / (2 * GRAVITY)
    return float(air[PRESSURE, interface] * np.exp((air[TOP, interface] - height) / scale_height))


@compiled
def rise_all(
    profiles: Profiles, surface: FloatArray, sigma: FloatArray, top_pressure: float,
    stacks: FloatArray, column: IntArray, wind_column: IntArray,
    fixed_edges: FloatArray, output_layers: int, smoke: bool, gaussian: bool,
    results: tuple[IntArray, IntArray, FloatArray, FloatArray],
) -> int:  # fmt: skip
    top, middle, temperature, mixing_ratio, wind = profiles
    start, layer, share, centre = results
    hours, layers, _ = top.shape
    air = np.zeros((QUANTITIES, layers + 1))
    used = 0
    for hour in range(hours):
        for n in range(len(stacks)):
            here = column[n]
            if n == 0 or here != column[n - 1] or wind_column[n] != wind_column[n - 1]:
                air[PRESSURE, 0] = surface[hour, here, 0]
                for k in range(layers):
                    humidity = mixing_ratio[hour, k, here] / (1.0 + mixing_ratio[hour, k, here])
                    air[TOP, k + 1], air[MIDDLE, k + 1] = top[hour, k, here], middle[hour, k, here]
                    air[TEMPERATURE, k + 1], air[WIND, k + 1] = (
                        temperature[hour, k, here],
                        wind[hour, k, wind_column[n]],
                    )
                    air[VIRTUAL_TEMPERATURE, k + 1] = air[TEMPERATURE, k + 1] * (
                        1 + (0.622 if smoke else 0.608) * humidity
                    )
                    if len(sigma):
                        air[PRESSURE, k + 1] = top_pressure + sigma[k + 1] * (air[PRESSURE, 0] - top_pressure)
                add_gradients(air, layers, surface[hour, here, 1], len(sigma) == 0, smoke)
            stack = (stacks[n, 0], stacks[n, 1], stacks[n, 2], stacks[n, 3])
            rise = plume_rise(
                air, layers, stack, surface[hour, here, 2], surface[hour, here, 3], surface[hour, here, 4], smoke
            )
            low, high = plume_extent(air, layers, stack[0], rise, gaussian)
            start[hour, n], centre[hour, n] = used, stack[0] + rise
            if len(fixed_edges):
                used = _spread_by_height(fixed_edges, low, high, layer, share, used)
            else:
                used = _spread_by_pressure(air, layers, output_layers, low, high, layer, share, used)
        start[hour, len(stacks)] = used
    return used


@inlined
def _spread_by_height(edges: FloatArray, low: float, high: float, layer: IntArray, share: FloatArray, used: int) -> int:
    high = max(high, low + 0.01)  # a stack above the top of the weather has no rise
    for k in range(len(edges) - 1):
        overlap = min(high, edges[k + 1]) - max(low, edges[k])
        if overlap > 0:
            layer[used], share[used] = k, overlap / (high - low)
            used += 1
    return used


@inlined
def _spread_by_pressure(
    air: FloatArray,
    layers: int,
    output_layers: int,
    low: float,
    high: float,
    layer: IntArray,
    share: FloatArray,
    used: int,
) -> int:
    first, last = layer_at(air, layers, low), layer_at(air, layers, high)
    if first == last:
        layer[used], share[used] = min(first, output_layers) - 1, 1.0
        return used + 1
    bottom = pressure_within(air, layers, first, low, first)
    top = pressure_within(air, layers, last, high, last - 1)
    for k in range(first, last + 1):
        depth = (bottom if k == first else air[PRESSURE, k - 1]) - (top if k == last else air[PRESSURE, k])
        layer[used], share[used] = min(k, output_layers) - 1, depth / (bottom - top)
        used += 1
    return used
