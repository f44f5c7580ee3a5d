"""Whether the polygons under `regions` are the countries that their codes name.

The time zones' own map is the witness: each zone belongs to one country.
"""

from functools import lru_cache

import numpy as np
import shapely

from smokepy.codes.regions import area_kind, country_of
from smokepy.core.errors import listing
from smokepy.core.notes import note
from smokepy.spatial.borders import Borders
from smokepy.temporal.clocks import cities_of, countries_at, places_around

_BEYOND_DEGREES = 0.5  # past generalised coasts and territorial waters
_MOST_BEYOND = 0.2  # of that outline may lie in the country: its waters and small islands


def check_parts(territory: str, borders: Borders) -> bool:
    """Whether a region is made from its parts. An error if they are plainly not all of a country."""
    parts = borders.subregions(territory)
    if territory in borders.shapes or not parts:
        return False
    is_country = country_of(territory) == territory and not any(map(area_kind, parts))
    if is_country and _share_beyond(territory, tuple(borders.shapes[code] for code in parts)) > _MOST_BEYOND:
        raise borders.specs[0].error(
            f"{territory} has no polygon, and {listing(parts)} cover only a part of it, which would get all of "
            "its emissions.",
            "Give the borders of the whole country, also where they lie outside the grid.",
        )
    return True


@lru_cache(maxsize=128)
def _share_beyond(country: str, parts: tuple[shapely.Geometry, ...]) -> float:
    widened = shapely.buffer(shapely.convex_hull(shapely.get_parts(parts)), _BEYOND_DEGREES, quad_segs=2)
    outline = shapely.union_all(widened).boundary
    places = shapely.line_interpolate_point(outline, np.linspace(0, 1, 200), normalized=True)
    return countries_at(*shapely.get_coordinates(places).T).count(country) / len(places)


def country_for_clock(region: str, borders: Borders) -> str | None:
    """The country of a code, unless its polygon lies elsewhere: NI may be Lower Saxony and not Nicaragua."""
    country, shape = country_of(region), borders.shapes.get(region)
    if country != region or shape is None:
        return country
    if shapely.intersects(shapely.envelope(shape), shapely.points(cities_of(region))).any():
        return country
    found = countries_at(*places_around(*shapely.get_coordinates(shapely.point_on_surface(shape)).T))
    if country in found:
        return country
    note(f"The polygon of {region} is far from the country of that code; it takes the clock and holidays of its place.")
    return found[0]
