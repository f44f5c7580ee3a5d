"""The Earth: map projections as the models describe them, their reference systems, and true distances and areas."""

import re
import warnings
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pyproj

from smokepy.core.arrays import FloatArray

MODEL_EARTH_RADIUS_M = 6_370_000.0  # the sphere of CMAQ, MCIP, WRF and CAMx
LONLAT = "EPSG:4326"
LATLON, LAMBERT, UTM, POLAR, MERCATOR, TRANSVERSE_MERCATOR, ALBERS, AZIMUTHAL = 1, 2, 5, 6, 7, 8, 9, 10

pyproj.network.set_network_enabled(False)  # type: ignore[attr-defined]
EARTH_RADIUS_M = 6_371_007.2  # the sphere with the area of the WGS84 ellipsoid


@dataclass(frozen=True)
class Projection:
    """GDTYP and its five parameters. Projected coordinates are zero at (xcent, ycent)."""

    gdtyp: int
    alpha: float = 0.0
    beta: float = 0.0
    gamma: float = 0.0
    xcent: float = 0.0
    ycent: float = 0.0

    def crs(self) -> str:
        if self.gdtyp == LATLON:
            return LONLAT
        if self.gdtyp == UTM:
            zone = round(self.alpha)
            northing = (1e7 if zone < 0 else 0.0) - self.ycent
            return (
                f"+proj=tmerc +lon_0={abs(zone) * 6 - 183} +k=0.9996 +x_0={5e5 - self.xcent} +y_0={northing} "
                "+datum=WGS84"
            )
        definitions = {
            LAMBERT: f"lcc +lat_1={self.alpha} +lat_2={self.beta} +lat_0={self.ycent}",
            POLAR: f"stere +lat_0={90 if self.alpha > 0 else -90} +lat_ts={self.beta}",
            MERCATOR: f"merc +lat_ts={self.alpha}",
            ALBERS: f"aea +lat_1={self.alpha} +lat_2={self.beta} +lat_0={self.ycent}",
            AZIMUTHAL: f"laea +lat_0={self.alpha}",
        }
        if self.gdtyp not in definitions:
            raise ValueError(f"projection type {self.gdtyp} is not supported; types 1, 2, 5, 6, 7, 9 and 10 are")
        centred = f"+proj={definitions[self.gdtyp]} +lon_0={self.gamma} +R={MODEL_EARTH_RADIUS_M:.0f}"
        x, y = pyproj.Proj(parse_crs(centred))(self.xcent, self.ycent)
        return f"{centred} +x_0={0.0 - round(x, 6)} +y_0={0.0 - round(y, 6)}"


@lru_cache(maxsize=64)
def parse_crs(text: str) -> pyproj.CRS:
    try:
        return pyproj.CRS.from_user_input(text)
    except pyproj.exceptions.CRSError:
        raise ValueError(
            f'"{text[:80]}" is not a coordinate reference system; write one such as EPSG:4326 or a PROJ string'
        ) from None


def on_model_sphere(text: str) -> str:
    """Put a PROJ string of a model projection on the models' sphere, unless it names its own Earth."""
    names_earth = re.search(r"\+(R|a|ellps|datum)=", text)
    if re.search(r"\+proj=(lcc|stere|merc)\b", text) and not names_earth:
        return f"{text} +R={MODEL_EARTH_RADIUS_M:.0f}"
    return text


@lru_cache(maxsize=64)
def _transformer(source: str, target: str) -> pyproj.Transformer:
    return pyproj.Transformer.from_crs(parse_crs(source), parse_crs(target), always_xy=True)


def _is_on_sphere(crs: str) -> bool:
    earth = parse_crs(crs).ellipsoid
    return earth is not None and not earth.inverse_flattening


@lru_cache(maxsize=64)
def _has_own_datum(crs: str) -> bool:
    """Whether its longitudes and latitudes lie more than about 2 m from those of WGS 84."""
    datum = parse_crs(crs).geodetic_crs
    if datum is None or datum.is_derived or _is_on_sphere(crs) or re.search("WGS.?(19)?84|ETRS89|NAD83", datum.name):
        return False
    if parse_crs(crs).is_bound:
        return True
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of a better grid of shifts, which is not downloaded
        shift = pyproj.Transformer.from_crs(datum, LONLAT, always_xy=True)
    known = pyproj.CRS(datum.to_epsg() or datum).area_of_use
    lon, lat = np.mean(np.reshape(known.bounds if known else (0, 0, 0, 0), (2, 2)), axis=0)
    return not np.allclose(shift.transform(lon, lat), (lon, lat), rtol=0, atol=2e-5)


def standard_crs(crs: str) -> str:
    """`LONLAT` for all that amounts to it."""
    return LONLAT if is_plain_lonlat(crs) and not _has_own_datum(crs) else crs


def transform(source: str, target: str, x: FloatArray, y: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The models take WGS 84's longitudes and latitudes for their sphere's, so national datums go through WGS 84."""
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    if source == target or not x.size:
        return x, y
    if any(_is_on_sphere(one) and _has_own_datum(other) for one, other in ((source, target), (target, source))):
        return transform(LONLAT, target, *transform(source, LONLAT, x, y))
    if x.size == 1:  # pyproj would take it for a scalar, with a warning
        new_x, new_y = _transformer(source, target).transform(x.item(), y.item())
        return np.full(x.shape, new_x), np.full(y.shape, new_y)
    new_x, new_y = _transformer(source, target).transform(x, y)
    return np.asarray(new_x), np.asarray(new_y)


def is_plain_lonlat(crs: str) -> bool:
    parsed = parse_crs(crs)
    return parsed.is_geographic and not parsed.is_derived


def model_projection(crs: str) -> tuple[Projection, float, float]:
    """The I/O API's description of a CRS, with the false easting and northing that it lacks."""
    if is_plain_lonlat(crs):
        return Projection(LATLON), 0.0, 0.0
    parsed = parse_crs(crs)
    if parsed.utm_zone:
        return Projection(UTM, int(parsed.utm_zone[:-1]) * (-1 if parsed.utm_zone.endswith("S") else 1)), 0.0, 0.0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a PROJ string holds all that is needed here
        terms = parsed.to_dict()
    name, meridian, latitude = terms.get("proj"), float(terms.get("lon_0", 0)), float(terms.get("lat_0", 0))
    unscaled = terms.get("k", terms.get("k_0", 1)) == 1 and terms.get("units", "m") == "m"
    if name == "lcc" and unscaled:
        lower, upper = sorted([terms["lat_1"], terms.get("lat_2", terms["lat_1"])])
        projection = Projection(LAMBERT, lower, upper, meridian, meridian, latitude)
    elif name == "stere" and abs(latitude) == 90 and unscaled:
        projection = Projection(POLAR, latitude / 90, terms.get("lat_ts", latitude), meridian, meridian, latitude)
    elif name == "merc" and unscaled:
        projection = Projection(MERCATOR, terms.get("lat_ts", 0), 0.0, meridian, meridian, 0.0)
    else:
        raise ValueError("the projection is none of Lambert conformal, polar stereographic, Mercator, UTM, lat-lon")
    earth = parsed.ellipsoid
    if earth is None or {earth.semi_major_metre, earth.semi_minor_metre} != {MODEL_EARTH_RADIUS_M}:
        raise ValueError("the projection is not on the model's sphere (+R=6370000), so cells would be misplaced")
    return projection, float(terms.get("x_0", 0)), float(terms.get("y_0", 0))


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
