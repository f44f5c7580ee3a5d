"""True distances and areas from longitudes and latitudes."""

import numpy as np

from smokepy.core.arrays import FloatArray

EARTH_RADIUS_M = 6_371_007.2  # the sphere with the area of the WGS84 ellipsoid


def unit_vectors(lon: FloatArray, lat: FloatArray) -> FloatArray:
    """Points on the unit sphere, along a new last axis. Their straight distances order as true ones do."""
    lon, lat = np.radians(lon), np.radians(lat)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def chord_to_metres(chord: FloatArray) -> FloatArray:
    return np.asarray(2 * EARTH_RADIUS_M * np.arcsin(np.minimum(chord / 2, 1)))


def distance_m(lon1: FloatArray, lat1: FloatArray, lon2: FloatArray, lat2: FloatArray) -> FloatArray:
    return chord_to_metres(np.linalg.norm(unit_vectors(lon1, lat1) - unit_vectors(lon2, lat2), axis=-1))


def mesh_areas_m2(lon: FloatArray, lat: FloatArray, radius_m: float = EARTH_RADIUS_M) -> FloatArray:
    """Areas of the quadrilaterals of a mesh of corners, each as two spherical triangles."""
    corner = unit_vectors(lon, lat)
    south_west, south_east, north_east, north_west = corner[:-1, :-1], corner[:-1, 1:], corner[1:, 1:], corner[1:, :-1]
    angle = _solid_angle(south_west, south_east, north_east) + _solid_angle(south_west, north_east, north_west)
    return np.asarray(angle * radius_m**2)


def _solid_angle(a: FloatArray, b: FloatArray, c: FloatArray) -> FloatArray:
    volume = np.abs((a * np.cross(b - a, c - a)).sum(axis=-1))
    return np.asarray(2 * np.arctan2(volume, 1 + (a * b + b * c + c * a).sum(axis=-1)))


def band_areas_m2(lat_edges: FloatArray, width_degrees: float, radius_m: float = EARTH_RADIUS_M) -> FloatArray:
    """Area of one lon-lat cell in each band of latitude."""
    heights = np.abs(np.diff(np.sin(np.radians(np.clip(lat_edges, -90, 90)))))
    return np.asarray(heights * np.radians(abs(width_degrees)) * radius_m**2)
