"""Map projections as the I/O API and WRF describe them, and their coordinate reference systems."""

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
