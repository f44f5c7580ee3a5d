"""Picking values out of big-endian records in one pass. Arrays are (layer, site), the stored ones viewed as uint32."""

import numpy as np

from smokepy.core.arrays import AnyArray, FloatArray, IntArray, compiled


@compiled
def _value(word: np.uint32) -> np.float32:
    swapped = np.uint32(word << 24 | (word & 0xFF00) << 8 | word >> 8 & 0xFF00 | word >> 24)
    return np.float32(swapped.view(np.float32))


@compiled
def pick(stored: AnyArray, sites: IntArray, out: FloatArray) -> None:
    """No ``sites`` stands for all."""
    for layer in range(len(out)):
        source, target = stored[layer], out[layer]
        if len(sites):
            for n in range(len(sites)):
                target[n] = _value(source[sites[n]])
        else:
            for n in range(len(source)):
                target[n] = _value(source[n])


@compiled
def face_speed(u: AnyArray, v: AnyArray, nx: int, sites: IntArray, out: FloatArray) -> None:
    """Wind speed at the centres of ``nx`` columns, from faces that are stored in rows of ``nx`` + 1."""
    width = nx + 1
    plane = np.empty((u.shape[1] // width - 1) * nx, dtype=np.float32)
    for layer in range(len(out)):
        target = plane if len(sites) else out[layer]
        for row in range(len(plane) // nx):  # whole rows go through the processor's vector units
            west, east, south = u[layer, row * width :], u[layer, row * width + 1 :], v[layer, row * width :]
            north, line = v[layer, (row + 1) * width :], target[row * nx :]
            for n in range(nx):
                x, y = _value(west[n]) + _value(east[n]), _value(south[n]) + _value(north[n])
                line[n] = np.sqrt(x * x + y * y) * np.float32(0.5)
        for n in range(len(sites)):
            out[layer, n] = plane[sites[n]]
